"""The hourly gauges around each site of series.nc."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from hydro_est.core.areal.auto.model import Sources
from hydro_est.core.areal.auto.neighbours import MOST
from hydro_est.core.arrays import Array, Indices
from hydro_est.standardize.station_rain.periods import CALIBRATION

BY_NEIGHBOURS = "by_neighbours"
"""Marks the hours that were split with them, in estimates and in held-out splits."""
REACH_KM = 50.0
REPEATS_WITHIN_KM = 1.0
_FEWEST_TO_TELL_A_COPY, _EQUAL_IN_A_COPY = 20, 0.9
_ROUNDING_MM = 0.06


@dataclass(frozen=True)
class Network:
    xy: Array
    """NaN for a site with no position."""
    rain: Array
    """(sites, hours), of the hours that were read singly."""

    @classmethod
    def of(cls, series: xr.Dataset, *, for_calibration: bool = False) -> Self:
        read = series["hours"].data == 1
        if for_calibration:
            read &= series["period"].data == CALIBRATION
        return cls(_positions(series), np.where(read, series["precipitation"].data, np.nan))

    @cached_property
    def hourly(self) -> Indices:
        """The sites that have a position and any hour."""
        return np.flatnonzero(np.isfinite(self.xy).all(axis=1) & np.isfinite(self.rain).any(axis=1))

    def sources(self) -> Sources:
        return Sources(self.xy[self.hourly], self.rain[self.hourly].T)

    def around(self, site: int, *, hidden: bool) -> Sources:
        """The nearest other gauges, with the site at the origin.

        While the site's hours are `hidden`, so are those of any gauge that may be the same one.
        """
        km = np.linalg.norm(self.xy[self.hourly] - self.xy[site], axis=1)
        usable = (self.hourly != site) & (km <= REACH_KM) & ~(hidden & (km <= REPEATS_WITHIN_KM))
        near = self.hourly[usable][np.argsort(km[usable], kind="stable")[:MOST]]
        if hidden:
            near = near[[not _is_copy(self.rain[other], self.rain[site]) for other in near]]
        return Sources(self.xy[near] - self.xy[site], self.rain[near].T)


def has_neighbours(series: xr.Dataset) -> bool:
    """Whether any site has another's hours within reach."""
    xy, hourly = _positions(series), np.flatnonzero((series["hours"].data == 1).any(axis=1))
    return any((np.linalg.norm(xy - xy[site], axis=1) <= REACH_KM).sum() > 1 for site in hourly)


def _positions(series: xr.Dataset) -> Array:
    return np.column_stack([series["x_km"], series["y_km"]]).astype(float)


def _is_copy(one: Array, other: Array) -> bool:
    """Two lists may place one gauge kilometres apart."""
    wet = one + other > 0
    equal = np.abs(one[wet] - other[wet]) <= _ROUNDING_MM
    return len(equal) >= _FEWEST_TO_TELL_A_COPY and bool(equal.mean() >= _EQUAL_IN_A_COPY)
