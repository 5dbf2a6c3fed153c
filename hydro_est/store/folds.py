"""Screening as validation must see it.

A site's readings help to judge its neighbours', and so could reach its own prediction. So the
network is also screened once for each of a few folds of sites, with that fold bearing no witness.
"""

import numpy as np
import xarray as xr

from hydro_est.core.arrays import Array, Indices
from hydro_est.store.flags import Flag

FOLDS = 8
EVERY_FOLD = np.uint8(255)
FOLD_ATTRIBUTES = {
    "long_name": "bit k: set aside while sites k, k + 8, ... are hidden for validation"
}


def fold_of(sites: Indices) -> Indices:
    """From the sites' places in the study's order."""
    return sites % FOLDS


def before_context(series: xr.Dataset, variable: str) -> Array:
    """The values as they were before any was judged by other readings."""
    judged = series["flag"].to_numpy() & Flag.IN_CONTEXT.value > 0
    values = series[variable].to_numpy()
    return np.where(judged, series["as_read"].to_numpy(), values) if judged.any() else values


def without_context(series: xr.Dataset, variable: str) -> xr.Dataset:
    """The series with those values in place of the screened ones."""
    return series.assign({variable: series[variable].copy(data=before_context(series, variable))})


def in_fold(values: Array, bits: np.ndarray, fold: int) -> Array:
    return np.where(bits >> fold & 1, np.nan, values)
