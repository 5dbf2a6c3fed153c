"""The totals that are too long for a step, as series.nc holds them."""

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist

from hydro_est.core.areal.auto.long_totals import LongTotals
from hydro_est.core.arrays import Mask
from hydro_est.standardize.totals import StepTotals, is_too_long
from hydro_est.store.folds import in_fold

_REPEATS_WITHIN_KM = 1.0


def with_long_totals(series: xr.Dataset, totals: StepTotals) -> xr.Dataset:
    """Each end goes to the nearest end of a step. A series without any is unchanged."""
    amount, length = np.full(totals.values.shape, np.nan), np.zeros(totals.values.shape, np.int32)
    for row, site in enumerate(series.indexes["site"]):
        if gauge := totals.gauges.get(site):
            first, stop = (
                (2 * (time - totals.origin) + totals.seconds) // (2 * totals.seconds)
                for time in (gauge.start, gauge.end)
            )
            long = gauge.known & is_too_long(gauge.lengths, totals.seconds)
            long[1:] &= ~gauge.known[:-1] | (first[1:] >= stop[:-1])  # or rain would count twice
            amount[row, stop[long] - 1] = gauge.amount[long]
            for start, end in zip(first[long], stop[long], strict=True):
                length[row, start:end] = end - start
    if not length.any():
        return series
    about = {"long_name": "a total over more than a step, at its last step", "units": "mm"}
    return series.assign(
        long_total=(("site", "time"), amount, about),
        long_total_as_read=(("site", "time"), amount, about),
        long_total_steps=(
            ("site", "time"),
            length,
            {"long_name": "the length of the total that a step lies in"},
        ),
    )


def long_totals_of(series: xr.Dataset, name: str = "long_total") -> LongTotals | None:
    if name not in series:
        return None
    return LongTotals(series[name].to_numpy().T, series["long_total_steps"].to_numpy().T)


def long_totals_in_fold(series: xr.Dataset, fold: int) -> LongTotals | None:
    """As validation sees them while a fold is hidden."""
    totals = long_totals_of(series, "long_total_as_read")
    bits = totals and series["long_total_aside_in_fold"].to_numpy().T
    return totals and LongTotals(in_fold(totals.amount, np.asarray(bits), fold), totals.length)


def in_long_totals(series: xr.Dataset) -> Mask:
    """(sites, steps). Such a step has a total only when it is dry, so it is no fair sample."""
    return series.get("long_total_steps", xr.zeros_like(series["flag"])).to_numpy() > 0


def with_repeats(series: xr.Dataset, hidden: Mask) -> Mask:
    """Also the sites with longer totals beside the hidden ones. They may be the same gauge."""
    if "long_total" not in series:
        return hidden
    xy = np.column_stack([series["x_km"], series["y_km"]])
    beside = (cdist(xy, xy[hidden]) <= _REPEATS_WITHIN_KM).any(axis=1)
    return hidden | beside & series["long_total_steps"].to_numpy().any(axis=1)
