"""Tests of one series alone. `values` has no NaN, and `seconds` rise."""

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.screening.codes import repeated_codes
from hydro_est.core.screening.dates import stray_dates
from hydro_est.core.screening.spikes import drop_outs, spikes
from hydro_est.core.screening.verdicts import Verdicts, verdicts_of

__all__ = [
    "drop_outs",
    "flat_lines",
    "looks_like_a_counter",
    "out_of_range",
    "repeated_codes",
    "skipped_readings",
    "spikes",
    "stray_dates",
]

_LIVELY_VALUES = 6
_FEWEST_RUNS = 50
"""With fewer changes of value, a series does not show how long it usually rests."""


def out_of_range(
    values: Array,
    low: Array | float,
    high: Array | float,
    usual_low: Array | float = -np.inf,
    usual_high: Array | float = np.inf,
) -> Verdicts:
    return verdicts_of(
        (values < low) | (values > high), (values < usual_low) | (values > usual_high)
    )


def flat_lines(
    values: Array,
    seconds: Array,
    resting: tuple[float, float] | None = None,
    *,
    wrong_times: float = 20.0,
    doubtful_times: float = 10.0,
    fewest: int = 24,
    shortest_seconds: float = 6 * 3600,
) -> Verdicts:
    """Runs of one value that are many times as long as 98% of the series' other runs."""
    if len(values) < fewest:
        return verdicts_of(np.zeros(len(values), bool))
    starts = np.append(0, np.flatnonzero(np.diff(values)) + 1)
    lengths = np.diff(starts, append=len(values))
    judged: Mask = np.ones(len(starts), bool)
    if resting is not None:
        judged = (values[starts] < resting[0]) | (values[starts] > resting[1])
        # Water comes to rest by degrees. A sensor that dies drops there at once.
        judged |= np.abs(np.diff(values[starts], prepend=values[0])) > 3 * np.ptp(resting)
    others = np.sort(lengths[judged])[:-1]
    usual = np.quantile(others, 0.98, method="lower") if len(others) else 1
    lasting = seconds[starts + lengths - 1] - seconds[starts] >= shortest_seconds
    long = judged & lasting & (lengths >= max(fewest, doubtful_times * usual))
    very_long, lively = long & (lengths >= wrong_times * usual), np.zeros_like(long)
    for run in np.flatnonzero(long):
        lively[run] = _is_lively_beside(values, starts[run], lengths[run])
    stuck = very_long & lively
    # What is flat more often than not may be so by nature, as a set point or a simulation is.
    stuck &= len(others) >= _FEWEST_RUNS and lengths[stuck].sum() <= len(values) / 2
    return verdicts_of(stuck, very_long | lively).repeat(lengths)


def _is_lively_beside(values: Array, start: int, length: int) -> bool:
    """A rounded record, such as of base flow, settles into a long run and creeps out of it."""
    reach = max(length // 4, 24)
    sides = values[max(start - reach, 0) : start], values[start + length : start + length + reach]
    return all(len(np.unique(side)) >= _LIVELY_VALUES for side in sides if len(side) >= 24)


def skipped_readings(seconds: Array, *, steady: float = 0.8) -> tuple[Indices, Indices]:
    """The position before each gap, and how many readings it lacks. Samples by hand have none."""
    spacing = np.diff(seconds)
    steps = spacing / np.median(spacing) if len(spacing) else spacing
    regular = np.count_nonzero(np.abs(steps - 1) < 0.05) >= steady * len(steps)
    after = np.flatnonzero((steps > 1.5) & regular)
    return after, np.rint(steps[after]).astype(int) - 1


def looks_like_a_counter(
    values: Array, *, least_level: float = 1.0, fewest: int = 20, wobble: float = 0.02
) -> bool:
    """Whether amounts of rain, in mm, are a running total: rain eases off, and a count holds.

    `wobble` is the share of its level by which a count may fall and still be said to hold.
    """
    before, after = values[:-1], values[1:]
    up = before >= least_level
    if up.sum() < fewest:
        return False
    before, after = before[up], after[up]
    falls = after < before * (1 - wobble)
    eases = falls & (after > before / 10)
    rises = after > before
    # A count that has grown large rises by less than its wobble, but far more than it falls.
    gained, lost = (after - before)[rises].sum(), (before - after)[~rises & ~falls].sum()
    clear_rises = (after > before * (1 + wobble)).sum()
    climbs = gained - lost >= least_level and eases.sum() <= max(
        clear_rises / 5, (np.median(before) > 25 * least_level) * len(before) / 200
    )
    holds = np.abs(after - before) <= wobble * before
    return bool(climbs and falls.mean() <= 0.15 and holds.mean() >= 0.5)
