"""What a file of gridded rain says of itself, in any format."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass

from hydro_est.config.radar import RadarSource, rain_units
from hydro_est.core.arrays import Array, Indices
from hydro_est.errors import InputError
from hydro_est.read.radar.grids import Grid
from hydro_est.read.tables.times import Times

Window = tuple[slice, slice]
"""Rows and columns."""


@dataclass(frozen=True)
class Stamps:
    times: Times
    in_utc: bool = False
    """The file states its zone."""
    seconds: Array | None = None
    """Where the file gives each frame's span. `times` are then the ends."""
    dated: bool = False
    """The times are dates alone."""


@dataclass(frozen=True)
class RadarFile:
    path: str
    stamps: Stamps
    scale: float
    """To mm, or for rates to mm an hour."""
    is_rate: bool
    is_snapshot: bool
    """A rate at an instant, as against a mean."""
    grid_key: Hashable
    """Equal for files on one grid, which then is worked out once."""
    grid: Callable[[], Grid]
    read: Callable[[Iterable[Indices], Window], Iterator[Array]]
    """(frames, rows, columns) for each of some lists of frames, with NaN for fill values."""


def units_of(path: str, stated: str | None, source: RadarSource) -> tuple[float, bool]:
    """As `rain_units`, from the file or else the study."""
    if stated and "dbz" in stated.lower():
        raise InputError(f"{path}: holds reflectivity ({stated}). Convert it to rain in mm/h.")
    own, declared = (rain_units(units) if units else None for units in (stated, source.units))
    if own and declared and not (own[1] == declared[1] and math.isclose(own[0], declared[0])):
        raise InputError(
            f"{path}: is in {stated}, but radar.units is {source.units}. Remove the key, or "
            "correct the file."
        )
    if found := own or declared:
        return found
    problem = f"its units, '{stated}', are not those of rain" if stated else "states no units"
    raise InputError(f"{path}: {problem}. Set radar.units, such as mm for amounts or mm/h.")
