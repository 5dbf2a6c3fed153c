"""Stage 1: users' files to readings in the package's units."""
