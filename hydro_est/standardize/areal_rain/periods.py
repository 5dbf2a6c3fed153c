"""Which steps the models learn from, and which they are scored on."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.base import Years
from hydro_est.core.arrays import Mask
from hydro_est.errors import InputError

_SPLIT_BY_YEARS = pd.Timedelta(days=3 * 365 - 1)
_ONE_STORM = pd.Timedelta(days=3)


def split_periods(times: pd.DatetimeIndex, years: Years, wet: Mask) -> tuple[Mask, Mask]:
    """The fitting steps and the test steps. A step belongs to the year of its stamp.

    Years left unsaid are all the others. With none given, the record is cut in the middle: at a new
    year if it is three years long. A single storm cannot be cut, so all its steps are both.
    """
    year = times.year.to_numpy()
    fit, test = (
        _within(year, span, key) for key, span in (("fit", years.fit), ("test", years.test))
    )
    if years.fit or years.test:
        return fit if years.fit else ~test, test if years.test else ~fit
    if not wet.any() or times[wet][-1] - times[wet][0] < _ONE_STORM:
        return np.ones(len(times), bool), np.ones(len(times), bool)
    first_half = np.arange(len(times)) < len(times) / 2
    if times[-1] - times[0] >= _SPLIT_BY_YEARS:
        first_half = year <= year[first_half][-1]
    return first_half, ~first_half


def is_scored_in_folds(series: xr.Dataset) -> bool:
    """Whether gauges are held out, since no steps can be."""
    return bool((series["fitting"] & series["testing"]).any())


def _within(year: np.ndarray, span: tuple[int, int] | None, key: str) -> Mask:
    if span is None:
        return np.zeros(len(year), dtype=bool)
    inside = (year >= span[0]) & (year <= span[1])
    if not inside.any():
        raise InputError(
            f"years.{key} is {list(span)}, but the record runs from {year[0]} to {year[-1]}. "
            "Choose years within it."
        )
    return inside
