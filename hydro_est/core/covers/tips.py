"""Gauges that report when their bucket tips, and so say that it is dry by saying nothing."""

from typing import NamedTuple

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.covers.steps import DAY, HOUR, commonest

STEP = 300
"""Tips are added up over steps of this length."""
LONGEST_DRY = 366 * DAY
"""A longer silence is a gap in the record, or a mistyped date."""
_FEWEST_TIPS = 5


class Steps(NamedTuple):
    start: Indices
    end: Indices
    amount: Array
    of_report: Indices
    """The step that each report falls in."""


def in_steps(times: Indices, amounts: Array, spread: Mask | None = None) -> Steps:
    """Amounts that fell at their times, as totals with the dry steps between them.

    Those that are `spread` fell at any time since the report before, and stay one total.
    """
    cells, first, cell_of = np.unique(-(-times // STEP), return_index=True, return_inverse=True)
    since = np.diff(cells, prepend=cells[0] - 1)
    whole = np.zeros(len(cells), bool) if spread is None else spread[first]
    counts = np.where(whole | (since * STEP > LONGEST_DRY), 1, since)
    last = np.cumsum(counts) - 1
    end = STEP * (np.repeat(cells - last, counts) + np.arange(last[-1] + 1))
    start = end - STEP
    start[last[whole]] = STEP * (cells - since)[whole]
    totals = np.bincount(last[cell_of], amounts).astype(float).round(9)
    return Steps(start, end, totals, last[cell_of])


def missed_tips(times: Indices, rises: Array) -> Mask:
    """The rises of a count that are unknown, or are several tips after a long silence."""
    silence = np.diff(times, prepend=times[0])
    return np.isnan(rises) | ((rises > 2.5 * _tip(rises)) & (silence > HOUR))


def looks_like_tips(times: Indices, amounts: Array) -> bool:
    """Whether nearly every reading is the same small amount, none is dry, and they keep no step."""
    if len(amounts) < _FEWEST_TIPS or amounts.min() <= 0:
        return False
    spacing = np.diff(times)
    return _mostly_one_tip(amounts) and bool(
        np.median(spacing) < HOUR and np.mean(spacing == commonest(spacing)) < 0.5
    )


def looks_like_events(times: Indices, rises: Array) -> bool:
    """Whether a count is sent at each tip, and seldom otherwise."""
    spacing, wet = np.diff(times), rises[1:] > 0
    if wet.all():
        return looks_like_tips(times[1:], rises[1:])
    if wet.sum() < _FEWEST_TIPS:
        return False
    when_wet, when_dry = np.median(spacing[wet]), np.median(spacing[~wet])
    return _mostly_one_tip(rises[1:][wet]) and bool(when_wet < min(HOUR, when_dry / 4))


def _mostly_one_tip(amounts: Array) -> bool:
    tip = _tip(amounts)
    return bool(tip < 3 and np.mean(np.abs(amounts - tip) < tip / 4) >= 0.8)


def _tip(amounts: Array) -> float:
    """In mm, or 0 if there is none. Not the very least, which may be a slip."""
    wet = amounts[amounts > 0]
    return float(np.quantile(wet, 0.1, method="lower")) if len(wet) else 0.0
