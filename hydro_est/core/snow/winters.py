"""Weekly readings as the plain arrays that the seasonal models work on, and their climatology."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask, mean_of_known

_FEWEST_YEARS = 3
_SMALLEST_SD = 0.05  # of the network's median


def is_course(values: Array) -> Mask:
    """Which sites of (years, weeks, sites) values are read by hand: seldom two weeks running."""
    read = np.isfinite(values)
    return 2 * (read[:, 1:] & read[:, :-1]).sum(axis=(0, 1)) < read.sum(axis=(0, 1))


@dataclass(frozen=True)
class Winters:
    values: Array
    """(years, weeks, sites) in mm, over the whole winter."""
    season: range
    """The weeks that are the season."""
    xy: Array
    """(sites, 2) in km."""
    elevation: Array | None
    """In metres. A site without one takes the median; None if most sites have none."""
    since_solstice: Array
    """(weeks,) days since the winter solstice, from -182 to 183."""

    @property
    def in_season(self) -> Array:
        return self.values[:, self.season.start : self.season.stop]

    @property
    def last_week(self) -> int:
        return self.season[-1]

    @property
    def is_course(self) -> Mask:
        return is_course(self.values)

    def in_years(self, years: Mask | Indices | slice | list[int]) -> Self:
        return replace(self, values=self.values[years])

    def at_sites(self, sites: Mask) -> Self:
        elevation = None if self.elevation is None else self.elevation[sites]
        return replace(self, values=self.values[..., sites], xy=self.xy[sites], elevation=elevation)

    def until(self, week: int) -> Self:
        """What was known by a week of the winter: every later reading is removed."""
        values = self.values.copy()
        values[:, week + 1 :] = np.nan
        return replace(self, values=values)


@dataclass(frozen=True)
class Climatology:
    """mu and sigma of (2.1), as (weeks, sites); NaN where a record is too short to tell."""

    mean: Array
    sd: Array

    @classmethod
    def of(cls, values: Array) -> Self:
        """From the (years, weeks, sites) readings of the fitting years."""
        count = np.isfinite(values).sum(axis=0)
        enough = count >= max(min(_FEWEST_YEARS, np.isfinite(values).any(axis=(1, 2)).sum()), 2)
        mean = np.where(enough, mean_of_known(values, 0), np.nan)
        sd = np.sqrt(mean_of_known((values - mean) ** 2, 0) * count / np.maximum(count - 1, 1))
        sd[sd < 1e-9 * np.abs(mean)] = 0.0
        return cls(mean, sd)

    def floored(self) -> Self:
        """For the models: a site that once saw a trace would read real snow as hundreds of sd."""
        varies = self.sd > 0
        floor = _SMALLEST_SD * np.median(self.sd[varies]) if varies.any() else 0.0
        return replace(self, sd=np.maximum(self.sd, floor * varies))

    def standardize(self, values: Array) -> Array:
        """NaN where sd is zero: a site that is always bare says nothing about the year."""
        return (values - self.mean) / np.where(self.sd > 0, self.sd, np.nan)
