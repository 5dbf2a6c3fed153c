"""A gauge's totals on an hourly axis."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_est.core.arrays import Array, Mask
from hydro_est.core.covers.steps import HOUR
from hydro_est.standardize.gauge_totals import GaugeTotals
from hydro_est.store.flags import Flag

_ABOUT_AN_HOUR = 0.75 * HOUR
_CLOCK_JITTER = 30.0


@dataclass(frozen=True)
class Hourly:
    totals: pd.DataFrame
    """Over whole hours, indexed by the last: `value`, `hours` and `flag`."""
    moved: int
    """How many totals did not end on the axis's minute."""
    incomplete: int
    """How many hours their readings do not fill."""
    incomplete_mm: float


def usual_minute(gauges: Collection[GaugeTotals]) -> int:
    """The minute at which the axis's hours end: that of most readings, unless they are short."""
    minutes = np.concatenate([np.where(_long(g), g.end // 60 % 60, 0) for g in gauges])
    weights = np.concatenate([np.minimum(g.lengths, HOUR) for g in gauges])
    return int(np.bincount(minutes, weights).argmax())


def on_hours(gauge: GaugeTotals, minute: int) -> Hourly:
    """Totals over whole hours.

    Hour k ends k hours and `minute` minutes after 1970 began. Readings of an hour or more move
    to the nearest such ends; shorter ones are summed, if they fill their hour.
    """
    long = _long(gauge)
    start, end = ((times - 60 * minute) / HOUR for times in (gauge.start, gauge.end))
    last = np.where(long, np.floor(end + 0.5), np.ceil((start + end) / 2)).astype(int)
    before = np.minimum(np.where(long, np.floor(start + 0.5), last), last - 1).astype(int)
    moved = int((long & (np.abs(end - last) * 60 >= 1)).sum())
    beside_gap = _beside_gap(gauge, start - before, last - end)
    order = np.argsort(before, kind="stable")
    last, before, known = last[order], before[order], np.isfinite(gauge.amount[order])
    # A missing reading marks one hour only, so that it cannot swallow known ones.
    reach = np.maximum.accumulate(np.where(known, last, before + 1))
    opens = np.flatnonzero(np.append(True, before[1:] >= reach[:-1]))
    ends = reach[np.append(opens[1:], len(last)) - 1]
    partial = np.logical_or.reduceat(beside_gap[order], opens)
    whole = np.logical_or.reduceat(known, opens) & ~partial
    value = np.add.reduceat(np.nan_to_num(gauge.amount[order]), opens)
    flag = np.bitwise_or.reduceat(gauge.flag[order], opens) | partial * int(Flag.INCOMPLETE)
    hours = np.where(whole, ends - before[opens], 1)
    columns = {"value": np.where(whole, value, np.nan), "hours": hours, "flag": flag}
    lost = float(value[partial].sum())
    return Hourly(pd.DataFrame(columns, index=ends), moved, int(partial.sum()), lost)


def _long(gauge: GaugeTotals) -> Mask:
    return gauge.lengths >= _ABOUT_AN_HOUR


def _beside_gap(gauge: GaugeTotals, hours_before: Array, hours_after: Array) -> Mask:
    """The short readings next to unread time within their own hour, of which they leave this
    much before and after them."""
    known = np.isfinite(gauge.amount)
    gaps = np.append(gauge.start[known], np.inf) - np.append(-np.inf, gauge.end[known])
    unread_before = np.minimum(gaps[:-1], HOUR * hours_before[known])
    unread_after = np.minimum(gaps[1:], HOUR * hours_after[known])
    beside = np.zeros(len(known), dtype=bool)
    beside[known] = np.maximum(unread_before, unread_after) > _CLOCK_JITTER
    return beside & ~_long(gauge)
