"""The `basins`, `terrain` and `grid` blocks."""

from hydro_est.config.base import Positive, Settings
from hydro_est.config.source import Source


class Basins(Source):
    """Outlines to average over."""

    name: str | None = None
    """The attribute that names each basin."""


class Terrain(Source):
    """A GeoTIFF of elevations."""


class Grid(Settings):
    """The cells of the maps."""

    cell_km: Positive | None = None
    """Side of a cell. By default it follows the size of the area and the terrain's detail."""
    reach_km: Positive = 75.0
    """Cells farther than this from every site are left off the maps."""
