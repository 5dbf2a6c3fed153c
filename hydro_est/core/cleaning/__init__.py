"""Correcting a sensor's drift, and filling its short gaps."""
