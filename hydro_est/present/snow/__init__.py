"""The tables, rasters and report of a snow study."""
