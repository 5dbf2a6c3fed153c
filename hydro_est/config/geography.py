"""The `basins`, `terrain` and `grid` blocks."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from hydro_est.config.base import Positive, Settings
from hydro_est.config.source import Source

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")


class Basins(Source):
    """Outlines to average over: GeoJSON, a shapefile (zipped or not) or a GeoPackage."""

    name: str | None = None
    """The attribute that names each basin. By default, the likeliest one."""
    include: list[str] | None = Field(default=None, min_length=1)
    """Use the basins of these names only."""
    layer: str | None = None
    """Which layer of a GeoPackage, or shapefile of an archive, where there are several."""
    crs: str | None = None
    """The outlines' coordinate system, such as EPSG:32632, if the file omits or misstates it."""

    def outline_files(self) -> list[str]:
        return [file for file in super().files() if Path(file).suffix.lower() not in _SIDECARS]

    def files(self) -> list[str]:
        """A shapefile's names and coordinate system are in files beside it, which count too."""
        named = super().files()
        shapefiles = [Path(file) for file in named if file.lower().endswith(".shp")]
        beside = (
            file.with_suffix(suffix.upper() if file.suffix.isupper() else suffix)
            for file in shapefiles
            for suffix in _SIDECARS
        )
        return list(dict.fromkeys([*named, *(str(file) for file in beside if file.is_file())]))


class Terrain(Source):
    """A GeoTIFF of elevations, or a pattern that matches several tiles."""

    units: Literal["m", "ft"] | None = None
    """Of the elevations. By default those that the file states, or else metres."""


class Grid(Settings):
    """The cells of the maps."""

    cell_km: Positive | None = None
    """Side of a cell. By default it follows the size of the area and the terrain's detail."""
    reach_km: Positive = 75.0
    """How far a site speaks for. Without basins, cells beyond it are left off the maps."""
