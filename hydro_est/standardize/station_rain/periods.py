"""Which hours calibrate and which are scored. The rule reads the calendar, never the rain."""

import numpy as np
import pandas as pd

from hydro_est.config.base import Years
from hydro_est.core.arrays import Indices
from hydro_est.errors import InputError

UNUSED, CALIBRATION, SCORING = 0, 1, 2
_A_MONDAY = pd.Timestamp("1970-01-05")
_FORTNIGHT = pd.Timedelta(days=14)


def periods(ends: pd.DatetimeIndex, years: Years, total_hours: float) -> tuple[Indices, str]:
    """The period of each hour, and the rule in words, for totals of up to `total_hours`."""
    middles = ends - pd.Timedelta(minutes=30)
    if years.fit or years.test:
        return _by_years(middles.year.to_numpy(), years)
    if ends[-1] - ends[0] < 4 * _FORTNIGHT or pd.Timedelta(hours=total_hours) > _FORTNIGHT / 4:
        calibrates = np.arange(len(ends)) < len(ends) // 2
        rule = "The first half of the record calibrates, and the second half is scored."
    else:
        # Alternating gives both periods every season, whenever the record begins.
        calibrates = (middles - _A_MONDAY) // _FORTNIGHT % 2 == 0
        rule = "Alternate fortnights calibrate, and those between them are scored."
    return np.where(calibrates, CALIBRATION, SCORING).astype(np.int8), rule


def _by_years(year: Indices, years: Years) -> tuple[Indices, str]:
    period = np.full(len(year), UNUSED, dtype=np.int8)
    words = {}
    for key, span, code in (("fit", years.fit, CALIBRATION), ("test", years.test, SCORING)):
        if span is None:
            words[key] = "the other years"
            continue
        words[key] = "–".join(map(str, sorted(set(span))))
        period[(year >= span[0]) & (year <= span[1])] = code
        if not (period == code).any():
            raise InputError(
                f"years.{key} is {words[key]}, but the record runs from {year[0]} to {year[-1]}. "
                "Choose years within it, or leave years out."
            )
    if not (years.fit and years.test):
        period[period == UNUSED] = SCORING if years.fit else CALIBRATION
    return period, f"The calibration uses {words['fit']}, and the scores use {words['test']}."
