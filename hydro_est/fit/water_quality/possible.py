"""The tests of a reading that need no other, for series that arrive in pieces."""

from math import inf

import numpy as np
import pandas as pd

from hydro_est.core import arguments
from hydro_est.core.screening.codes import is_code
from hydro_est.core.screening.series import out_of_range
from hydro_est.core.screening.verdicts import DOUBTFUL, WRONG
from hydro_est.errors import InputError
from hydro_est.fit.water_quality.detector import checked_readings
from hydro_est.screen.ranges import Range, range_of

Limits = tuple[float | None, float | None]


def possible_readings(
    readings: pd.Series, units: str, limits: Limits | None, screen: bool
) -> tuple[pd.Series, pd.DataFrame]:
    """The checked readings that can be true, and the `time`, `value` and `kind` of the others."""
    checked, bounds = checked_readings(readings), Range(-inf, inf)
    arguments.instance("units", units, str)
    given = None if limits is None else _given(limits)
    if arguments.flag("screen", screen):
        bounds = given or range_of(str(readings.name), units) or bounds
    values = checked.to_numpy()
    verdicts = out_of_range(values, bounds.low, bounds.high, bounds.usual_low, bounds.usual_high)
    coded = is_code(values)
    wrong = (verdicts == WRONG) | (coded & (verdicts == DOUBTFUL)) | np.isinf(values)
    kinds = pd.array(np.where(coded[wrong], "code", "range"), dtype="str")
    faults = pd.DataFrame({"time": checked.index[wrong], "value": values[wrong], "kind": kinds})
    return checked[~wrong], faults.astype({"time": "datetime64[us]"})


def _given(limits: Limits) -> Range:
    try:
        low, high = limits
        bounds = Range(-inf if low is None else float(low), inf if high is None else float(high))
    except (TypeError, ValueError):
        bounds = Range(inf, -inf)
    if not bounds.low < bounds.high:
        raise InputError(f"limits: {limits!r} is not a range. Give (low, high); one may be None.")
    return bounds
