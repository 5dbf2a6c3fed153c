"""Reproducible hydrologic estimation: kriging and four Kalman filters, honestly validated."""

__version__ = "0.1.0"
