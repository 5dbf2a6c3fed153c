"""What the gauges caught, counting those whose totals are longer than a step."""

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist

from hydro_est.core.arrays import Array, Mask
from hydro_est.standardize.areal_rain.long_totals import in_long_totals, long_totals_of

_NEAREST_KM = 0.1


def in_usable_long_totals(series: xr.Dataset) -> Mask:
    """(sites, steps). A total that screening set aside does not count."""
    within = np.zeros(series["precipitation"].shape, bool)
    if totals := long_totals_of(series):
        _, _, step, gauge = totals.spans()
        within[gauge, step] = True
    return within


def caught_in(series: xr.Dataset, window: slice) -> tuple[Array, Mask]:
    """Each gauge's rain between two times, NaN with a gap; and whether it has longer totals there.

    A longer total is shared among its steps as the rain fell at the gauges around it.
    """
    steps = series.indexes["time"].slice_indexer(window.start, window.stop)
    rain = series["precipitation"].to_numpy()[:, steps].astype(float)
    is_long = np.zeros(len(rain), bool)
    if not (totals := long_totals_of(series)):
        return rain.sum(axis=1), is_long
    amounts, total, step, gauge = totals.spans()
    inside, timed = (steps.start <= step) & (step < steps.stop), ~in_long_totals(series)
    for number in np.unique(total[inside]):
        own = total == number
        site = gauge[own][0]
        parts = amounts[number] * _timing(series, timed, site, step[own])
        rain[site, step[own & inside] - steps.start] = parts[inside[own]]
        is_long[site] = True
    return rain.sum(axis=1), is_long


def _timing(series: xr.Dataset, timed: Mask, site: int, steps: np.ndarray) -> Array:
    """Each step's share, by inverse distance; even if no gauge shows when it rained."""
    places = np.column_stack([series["x_km"], series["y_km"]])
    rain = np.where(timed[:, steps], series["precipitation"].to_numpy()[:, steps], np.nan)
    weights = np.maximum(cdist(places, places[[site]]), _NEAREST_KM) ** -2.0 * np.isfinite(rain)
    around = np.nansum(weights * rain, axis=0) / np.maximum(weights.sum(axis=0), 1e-12)
    return around / around.sum() if around.any() else np.full(len(steps), 1 / len(steps))
