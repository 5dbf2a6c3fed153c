"""Rain from every source at once: gauges of any interval, and radar."""
