"""Stage 4: fitted models to values at sites, on grids and over basins."""
