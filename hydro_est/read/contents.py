"""What a format is asked for, and what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_est.config.observations import Observations
from hydro_est.read.files import InputFile
from hydro_est.read.roster import Roster
from hydro_est.read.tables.grid import Grid, Mask
from hydro_est.read.tables.times import Stamps, Times
from hydro_est.store.flags import FLAG_DTYPE, Flag

Flags = NDArray[np.int16]


@dataclass(frozen=True)
class Request:
    file: InputFile
    source: Observations
    wanted: Mapping[str, bool] | None
    roster: Roster
    named_site: str | None
    """The site that the file's name stands for, if any."""
    default_site: str
    """For readings that name no site."""

    def by_site(self, grid: Grid, column: int | None) -> tuple[Grid, pd.Categorical | str]:
        """The rows of the sites in use, and each row's site."""
        if column is None:
            return grid, self.default_site
        sites = grid.texts(column)
        if "" in sites.categories:
            problem = "names no site. Fill it in on every row."
            raise grid.damage or grid.error(np.asarray(sites == ""), column, problem)
        used = np.array(self.roster.in_use(sites.categories), dtype=bool)[sites.codes]
        return grid.where(used), sites[used]


@dataclass(frozen=True)
class Rows:
    """Readings of one variable in the file's order, units and clock."""

    site: pd.Categorical | str
    stamps: Stamps
    value: NDArray[np.float64]
    lines: NDArray[np.int32] | None = None
    flag: Flags | None = None
    start: Times | None = None
    """When each total began, on the clock of `stamps`."""

    def where(self, kept: Mask) -> "Rows":
        def part(column: NDArray | None) -> NDArray | None:
            return None if column is None else column[kept]

        site = self.site
        site = site if isinstance(site, str) else site[kept].remove_unused_categories()
        others = (part(column) for column in (self.lines, self.flag, self.start))
        return Rows(site, self.stamps[kept], self.value[kept], *others)


@dataclass(frozen=True)
class Channel:
    """One series that a file offers. It is only parsed if the study uses it."""

    names: tuple[str, ...]
    """What the file calls it; the first is unique."""
    load: Callable[[], Rows]
    variable: str | None = None
    """What it is, if the format says."""
    units: str | None = None
    site: str | None = None
    """Set if it covers one of the file's several sites."""
    cumulative: bool | None = None
    """Whether it is a running counter, if the format says."""
    part: bool = False
    """It has those rows of its series that are in its units; others of its name have the rest."""
    by_default: bool = False
    """It is only taken for its variable because the table has no other."""
    has_numbers: Callable[[], bool] | None = None
    """Given if a note should name it when it has numbers and is not read."""


@dataclass(frozen=True)
class Contents:
    channels: list[Channel]
    sites: pd.DataFrame | None = None
    """By site, any of the columns `name`, `lat`, `lon`, `x`, `y` and `elevation` (m)."""
    standard_time: bool = False
    """The clock is local, and ignores daylight saving."""
    stacked: bool = False
    """The channels share one column of values, and are named by another."""
    none_chosen: bool = False
    """There are no channels because the study uses none of the file's sites."""
    places: pd.DataFrame | None = None
    """Where rows carry positions: `site`, and the `line` from which it has each."""


def flags_where(**conditions: Mask) -> Flags:
    """Bits from masks that are named for them, as in `flags_where(trace=...)`."""
    bits = (np.asarray(mask) * int(Flag[name.upper()]) for name, mask in conditions.items())
    return np.bitwise_or.reduce(list(bits)).astype(FLAG_DTYPE)
