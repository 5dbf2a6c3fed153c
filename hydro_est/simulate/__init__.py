"""Seeded, simulated raw files for the bundled examples."""
