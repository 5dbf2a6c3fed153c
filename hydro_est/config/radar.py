"""The `radar` block: gridded rain."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, field_validator

from hydro_est.config.base import Duration
from hydro_est.config.observations import Zone
from hydro_est.config.source import RasterSource
from hydro_est.config.units import Rate, conversion, rate_of


def rain_units(units: str) -> tuple[float, bool] | None:
    """The factor to mm, or to mm an hour, and whether it is the latter."""
    rate = rate_of(units)
    depth, hours = rate or Rate(units, 1.0)
    found = conversion(depth, "mm")
    return (found.scale / hours, rate is not None) if found else None


def _as_list(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


class RadarSource(RasterSource):
    """Gridded rain in CF NetCDF or GeoTIFF. Only `path` is needed if the files say the rest."""

    download: None = None
    """No service offers this. Give a `path`."""
    path: str = ""
    """A file, or a pattern with `*`, relative to the working directory."""
    variable: str | None = None
    """Of a NetCDF file that has several grids."""
    units: str | None = None
    """An amount such as mm or 0.1 mm, or a rate such as mm/h."""
    crs: str | None = None
    """The grid's coordinate system, such as EPSG:3035."""
    timezone: Zone | None = None
    """The zone of times that carry none: a name or an offset. UTC by default."""
    stamp: Literal["start", "middle", "end"] | None = None
    """Where a frame's time lies in its span. By default `end`, or for rates `middle`."""
    interval: Duration | None = None
    """The span of a frame, such as 5min. By default, the usual time between frames."""
    time_format: str | None = None
    """How file names or band descriptions spell the time, such as "%y%m%d%H%M"."""
    missing: Annotated[list[float], BeforeValidator(_as_list)] = []
    """Values that stand for a gap, beside the files' own fill value."""

    @field_validator("download", mode="before")
    @classmethod
    def _refuse_download(cls, download: Any) -> None:
        if download is not None:
            raise ValueError("no service offers the radar. Give a 'path' instead.")

    @field_validator("units")
    @classmethod
    def _check_units(cls, units: str | None) -> str | None:
        if units is not None and rain_units(units) is None:
            raise ValueError(f"'{units}' is not a unit of rain. Write one such as mm or mm/h.")
        return units
