"""Part of a series as the arrays that the models take."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from hydro_est.core.areal.blocks import Points
from hydro_est.core.arrays import Array, Indices
from hydro_est.errors import InputError, listing
from hydro_est.standardize.areal_rain.stuck import StuckTest
from hydro_est.store.flags import Flag


@dataclass(frozen=True)
class GaugeRecord:
    """The gauges that report in a period.

    One gauge's flags come from other gauges and other times. So they are judged afresh from what a
    fit or a prediction is allowed to see.
    """

    names: np.ndarray
    gauges: Points
    unscreened: Array
    """(steps, gauges), with the zeros of stuck gauges still in."""
    step_seconds: float

    @classmethod
    def of(cls, series: xr.Dataset, with_elevation: bool = False) -> Self:
        values = with_stuck_zeros(series)
        reports = np.isfinite(values).any(axis=1)
        sites = series["site"][reports]
        elevation = sites["elevation"].to_numpy().astype(float) if with_elevation else None
        if elevation is not None and np.isnan(elevation).any():
            raise InputError(
                "an elevation drift needs every gauge's elevation, and there is none for "
                f"{listing(sites.to_numpy()[np.isnan(elevation)])}. Add it to the sites' file."
            )
        places = np.column_stack([sites["x_km"], sites["y_km"]])
        return cls(
            sites.to_numpy(), Points(places, elevation), values[reports].T, series.step_seconds
        )

    @cached_property
    def readings(self) -> Array:
        return np.ascontiguousarray(np.where(self._test.stuck, np.nan, self.unscreened))

    def without(self, hidden: int, others: Indices) -> Array:
        """The readings of `others`, as they would be had the hidden gauge never existed."""
        return np.where(self._test.without(hidden, others), np.nan, self.unscreened[:, others])

    @cached_property
    def _test(self) -> StuckTest:
        return StuckTest(self.unscreened, self.gauges.coordinates, self.step_seconds)


def with_stuck_zeros(series: xr.Dataset) -> Array:
    """The (sites, steps) totals as they were before any gauge was judged by its neighbours."""
    stuck = (series["flag"].to_numpy() & Flag.STUCK.value) != 0
    return np.where(stuck, 0.0, series["precipitation"].to_numpy())
