"""Stage 2: readings to checked series, weekly cubes and the mapped area."""
