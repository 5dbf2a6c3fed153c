"""Part of a series as the arrays that the models take."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from hydro_est.core.areal.blocks import Points
from hydro_est.core.arrays import Array
from hydro_est.errors import InputError, listing
from hydro_est.store.folds import before_context, in_fold


@dataclass(frozen=True)
class GaugeRecord:
    """The gauges that report in a period."""

    names: np.ndarray
    gauges: Points
    readings: Array
    """(steps, gauges)."""

    @classmethod
    def of(
        cls, series: xr.Dataset, with_elevation: bool = False, values: Array | None = None
    ) -> Self:
        """`values` are (sites, steps) totals to take in place of the screened ones."""
        values = series["precipitation"].to_numpy() if values is None else values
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
            sites.to_numpy(), Points(places, elevation), np.ascontiguousarray(values[reports].T)
        )


def as_validation_sees(series: xr.Dataset, fold: int = 0) -> Array:
    """The (sites, steps) totals while a fold is hidden. The fitting steps are the same for all."""
    values, bits = before_context(series, "precipitation"), series.get("aside_in_fold")
    return values if bits is None else in_fold(values, bits.to_numpy(), fold)
