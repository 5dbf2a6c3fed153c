"""The time that each reading of rain covers, and its place on an hourly axis.

Times are seconds since 1970, as floats.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.store.flags import Flag

HOUR, DAY = 3600.0, 86_400.0
ABOUT_AN_HOUR = 0.75 * HOUR
_CLOCK_JITTER = 30.0
_CUSTOMARY_STEPS = HOUR * np.array([1, 3, 6, 12, 24])


@dataclass(frozen=True)
class Spans:
    """One site's readings, in order."""

    start: Array
    end: Array
    value: Array
    flag: Indices

    @property
    def long(self) -> Mask:
        return self.end - self.start >= ABOUT_AN_HOUR

    def take(self, kept: Mask) -> "Spans":
        return Spans(self.start[kept], self.end[kept], self.value[kept], self.flag[kept])


def epoch_seconds(times: pd.Series) -> Array:
    return ((times - pd.Timestamp(0)) / pd.Timedelta(seconds=1)).to_numpy(float, na_value=np.nan)


def spans_of(rows: pd.DataFrame, daily: bool, accumulated: bool, counts: Counter[str]) -> Spans:
    """Readings with their intervals. `counts` tallies what was doubted or dropped."""
    end = epoch_seconds(rows["time"]) + (DAY if daily else 0)
    value, flag = rows["value"].to_numpy(float, copy=True), rows["flag"].to_numpy(int, copy=True)
    start = epoch_seconds(rows["start"]) if "start" in rows else np.full(len(end), np.nan)
    # An empty cell is a reading skipped, but a reading that was rejected did empty the gauge.
    read = np.isfinite(value) | (flag & (Flag.REJECTED | Flag.SET_ASIDE) > 0)
    step = local_steps(end, daily)
    step[read] = local_steps(end[read], daily)
    previous = pd.Series(np.where(read, end, np.nan)).ffill().shift().to_numpy()
    unstated = ~(start < end)
    after_gap = unstated & read & (end - previous > step)
    start = np.where(unstated, end - step, start)
    if accumulated:
        start = np.where(after_gap, previous, start)
    else:
        counts["after_gap"] += int((after_gap & (value > 0)).sum())
    return _without_overlaps(Spans(start, end, value, flag), counts)


def local_steps(end: Array, daily: bool = False) -> Array:
    """The time that each reading covers, judged from the stamps alone.

    A spacing is the record's step where it is the commonest, or is a customary one that comes
    three times in a row. Any other, if much longer than the step before it, hides a gap.
    """
    if len(end) < 2:
        return np.full(len(end), DAY if daily else HOUR)
    spacing = np.diff(end)
    rounded = np.where(spacing < ABOUT_AN_HOUR, spacing, np.round(spacing / HOUR) * HOUR)
    values, times_seen = np.unique(rounded, return_counts=True)
    commonest = values[times_seen.argmax()]
    run = np.cumsum(np.append(0, np.abs(np.diff(rounded)) > 0.1 * rounded[1:]))
    customary = np.isin(rounded, _CUSTOMARY_STEPS) | (rounded < HOUR)
    regular = (rounded == commonest) | (customary & (np.bincount(run)[run] >= 3))
    step = pd.Series(np.where(regular, rounded, np.nan)).ffill().bfill().to_numpy()
    # A late reading, or a day of 25 hours, is still one step.
    covered = np.where(regular | (spacing < 1.5 * step), spacing, step)
    return np.append(step[0], covered)


def _without_overlaps(spans: Spans, counts: Counter[str]) -> Spans:
    """Drop the readings that lie mostly within a later one, so that no rain counts twice."""
    starts = np.where(np.isfinite(spans.value), spans.start, np.inf)
    next_start = np.append(np.minimum.accumulate(starts[::-1])[-2::-1], np.inf)
    inside = next_start < (spans.start + spans.end) / 2
    counts["overlapping"] += int((inside & np.isfinite(spans.value)).sum())
    return spans.take(~inside)


def usual_minute(sites: list[Spans]) -> int:
    """The minute at which the axis's hours end: that of most readings, unless they are short."""
    minutes = np.concatenate([np.where(s.long, s.end // 60 % 60, 0) for s in sites]).astype(int)
    weights = np.concatenate([np.minimum(s.end - s.start, HOUR) for s in sites])
    return int(np.bincount(minutes, weights).argmax())


def on_hours(spans: Spans, minute: int, counts: Counter[str]) -> pd.DataFrame:
    """Totals over whole hours, indexed by the last: `value`, `hours` and `flag`.

    Hour k ends k hours and `minute` minutes after 1970 began. Readings of an hour or more move
    to the nearest such ends; shorter ones are summed, if they fill their hour.
    """
    start, end = ((times - 60 * minute) / HOUR for times in (spans.start, spans.end))
    last = np.where(spans.long, np.floor(end + 0.5), np.ceil((start + end) / 2)).astype(int)
    before = np.minimum(np.where(spans.long, np.floor(start + 0.5), last), last - 1).astype(int)
    counts["moved"] += int((spans.long & (np.abs(end - last) * 60 >= 1)).sum())
    beside_gap = _beside_gap(spans, start - before, last - end)
    order = np.argsort(before, kind="stable")
    last, before, known = last[order], before[order], np.isfinite(spans.value[order])
    # A missing reading marks one hour only, so that it cannot swallow known ones.
    reach = np.maximum.accumulate(np.where(known, last, before + 1))
    opens = np.flatnonzero(np.append(True, before[1:] >= reach[:-1]))
    ends = reach[np.append(opens[1:], len(last)) - 1]
    partial = np.logical_or.reduceat(beside_gap[order], opens)
    whole = np.logical_or.reduceat(known, opens) & ~partial
    counts["incomplete"] += int(partial.sum())
    value = np.add.reduceat(np.nan_to_num(spans.value[order]), opens)
    flag = np.bitwise_or.reduceat(spans.flag[order], opens) | partial * int(Flag.INCOMPLETE)
    hours = np.where(whole, ends - before[opens], 1)
    columns = {"value": np.where(whole, value, np.nan), "hours": hours, "flag": flag}
    return pd.DataFrame(columns, index=ends)


def _beside_gap(spans: Spans, hours_before: Array, hours_after: Array) -> Mask:
    """The short readings next to unread time within their own hour, of which they leave this
    much before and after them."""
    known = np.isfinite(spans.value)
    gaps = np.append(spans.start[known], np.inf) - np.append(-np.inf, spans.end[known])
    unread_before = np.minimum(gaps[:-1], HOUR * hours_before[known])
    unread_after = np.minimum(gaps[1:], HOUR * hours_after[known])
    beside = np.zeros(len(known), dtype=bool)
    beside[known] = np.maximum(unread_before, unread_after) > _CLOCK_JITTER
    return beside & ~spans.long
