"""A day's snow beside that of earlier winters, which run along the first axis."""

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask

USUAL_SPAN = (1991, 2020)
FEWEST_WINTERS = 3
_ENOUGH_OF_THE_SPAN, _SPAN_YEARS = 20, 30
_LEAST_NORMAL_MM, _LEAST_SHARE_OF_PEAK = 10.0, 0.05
_NO_SNOW_MM = 1.0


def normal_winters(years: Indices, span: tuple[int, int] | None) -> Mask:
    """Those of the span; by default 1991-2020 if the record allows, and else its latest 30."""
    first, last = span or USUAL_SPAN
    within = (years >= first) & (years <= last)
    if span or within.sum() >= _ENOUGH_OF_THE_SPAN:
        return within
    return np.arange(len(years)) >= len(years) - _SPAN_YEARS


def quantile_of_known(winters: Array, level: float) -> Array:
    """As `nanquantile`, which is far slower; NaN where too few winters are known."""
    count = np.isfinite(winters).sum(axis=0)
    if not len(winters):
        return np.full(count.shape, np.nan)
    ordered, position = np.sort(winters, axis=0), np.maximum(count - 1, 0) * level
    below, above = (
        np.take_along_axis(ordered, side(position).astype(int)[None], axis=0)[0]
        for side in (np.floor, np.ceil)
    )
    return np.where(count >= FEWEST_WINTERS, below + (above - below) * (position % 1), np.nan)


def percentile_among(amounts: Array, winters: Array) -> Array:
    """The share of winters with less, and half of those with as much; NaN on bare ground."""
    count = np.isfinite(winters).sum(axis=0)
    less = (winters < amounts).sum(axis=0) + (winters == amounts).sum(axis=0) / 2
    snowy = np.maximum(amounts, quantile_of_known(winters, 0.5)) >= _NO_SNOW_MM
    return np.where(snowy, 100 * less / np.maximum(count, 1), np.nan)


def is_telling(normals: Array | float, usual_peak: Array | float) -> Mask:
    """Not so a normal so near zero that one shower would make 1,000% of it."""
    return np.asarray(normals >= np.fmax(_LEAST_NORMAL_MM, _LEAST_SHARE_OF_PEAK * usual_peak))


def percent_of(amounts: Array, normals: Array, usual_peak: Array) -> Array:
    return 100 * amounts / np.where(is_telling(normals, usual_peak), normals, np.nan)
