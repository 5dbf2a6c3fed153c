"""Whether two records of a variable are one instrument's, and what one can add to the other.

Networks that repeat a site round its readings, revise them and date them each in their own way.
So copies are seldom equal, but they are far closer than two instruments side by side.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_est.read.tables.times import DAY, TIME, Times, usual_step

FEWEST_SHARED = 20
"""Fewer shared readings than this do not show that two records differ."""
_FEWEST_EQUAL = 5
_NEARLY_ALL = 0.9
_RAIN_ROUNDING_MM = 0.13  # half of 0.01 in
_SNOW_ROUNDING_MM = 1.5  # half of 0.1 in, and a little for a second rounding
_SNOW_STEP_MM = 3.0
_SNOW_SHARE = 0.01
_SNOW_LYING_MM = 25.0
_SNOW_RUN = 60
_SHARE_OF_SPREAD = 0.005
_AROUND_GAP = 15

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Record:
    """One site's rows of one variable, in order of time."""

    variable: str
    rows: pd.DataFrame
    daily: bool

    @cached_property
    def read(self) -> pd.DataFrame:
        return self.rows[self.rows["value"].notna()]

    @cached_property
    def step(self) -> np.timedelta64:
        return (not self.daily and usual_step(self.rows["time"].to_numpy())) or DAY

    def spans(self, rows: pd.DataFrame) -> tuple[Times, Times]:
        """The time that each row stands for: a total's interval, snow's day, or an instant."""
        times = rows["time"].to_numpy(TIME)
        if self.variable == "swe":
            days = times.astype("datetime64[D]").astype(TIME)
            return days, days + DAY
        if self.variable != "precipitation":
            return times, times + np.timedelta64(1, "us")
        ends, stated = times + DAY * self.daily, rows["start"].to_numpy(TIME)
        usual = np.maximum(ends - self.step, np.append(ends[:1] - self.step, ends[:-1]))
        return np.where(np.isnat(stated), usual, stated), ends

    def later(self, days: int) -> "Record":
        moved = {
            name: self.rows[name] + days * DAY for name in ("time", "start") if name in self.rows
        }
        return Record(self.variable, self.rows.assign(**moved), self.daily)


@dataclass(frozen=True)
class Comparison:
    """The readings that two records share, without those that any two would: no snow, no rain."""

    variable: str
    times: Times
    equal: Mask
    """But for rounding."""
    close: Mask
    """But for the usual revisions."""

    @property
    def share_equal(self) -> float:
        return float(self.equal.mean()) if len(self.times) else 0.0

    @property
    def agrees(self) -> bool:
        count = len(self.times)
        if count < FEWEST_SHARED:
            return count >= _FEWEST_EQUAL and self.variable == "swe" and bool(self.equal.all())
        if self.variable != "swe":
            return self.share_equal >= _NEARLY_ALL
        # One network may have revised most winters; a stretch of equal readings still tells.
        runs = np.convolve(self.equal, np.ones(_SNOW_RUN), "valid") / _SNOW_RUN
        return bool(self.close.mean() >= 0.5 or runs.max() >= _NEARLY_ALL)

    def share_around(self, times: Times, matching: Mask) -> Array:
        """Of the shared readings just before and after each time, the share that match."""
        at, counted = np.searchsorted(self.times, times), np.append(0, matching.cumsum())
        first, last = np.maximum(at - _AROUND_GAP, 0), np.minimum(at + _AROUND_GAP, len(matching))
        return (counted[last] - counted[first]) / np.maximum(last - first, 1)


def compare(kept: Record, other: Record) -> dict[int, Comparison]:
    """By the days added to the other's dates: networks differ on which day a reading is of."""
    lags = (0, 1, -1) if kept.variable == "swe" or min(kept.step, other.step) == DAY else (0,)
    return {lag: _compare(kept, other.later(lag)) for lag in lags}


def _compare(one: Record, other: Record) -> Comparison:
    is_rain = one.variable == "precipitation"
    times, first, second = _shared_totals(one, other) if is_rain else _shared(one, other)
    apart, larger = np.abs(first - second), np.maximum(first, second)
    if one.variable == "swe":
        telling, equal = larger > _SNOW_LYING_MM, apart <= _SNOW_ROUNDING_MM
        close = apart <= np.maximum(_SNOW_STEP_MM, _SNOW_SHARE * larger)
    elif is_rain:
        telling = larger > _RAIN_ROUNDING_MM
        equal = close = apart <= _RAIN_ROUNDING_MM
    else:
        spread = first.std() if len(first) else 0.0
        telling = np.full(len(first), spread > 0)
        equal = close = apart <= _SHARE_OF_SPREAD * spread
    return Comparison(one.variable, times[telling], equal[telling], close[telling])


def _shared(one: Record, other: Record) -> tuple[Times, Array, Array]:
    starts = [record.spans(record.read)[0] for record in (one, other)]
    times, here, there = np.intersect1d(starts[0], starts[1], return_indices=True)
    return times, one.read["value"].to_numpy()[here], other.read["value"].to_numpy()[there]


def _shared_totals(one: Record, other: Record) -> tuple[Times, Array, Array]:
    """The longer totals, and the sums of the shorter ones that fill each exactly."""
    coarse, fine = (one, other) if one.step >= other.step else (other, one)
    (starts, ends), (fine_starts, fine_ends) = coarse.spans(coarse.read), fine.spans(fine.read)
    first = np.searchsorted(fine_starts, starts)
    last = np.searchsorted(fine_ends, ends, side="right")
    covered = np.append(0, (fine_ends - fine_starts).view(np.int64).cumsum())
    whole = covered[last] - covered[first] == (ends - starts).view(np.int64)
    fallen = np.append(0, fine.read["value"].to_numpy().cumsum())
    sums = fallen[last] - fallen[first]
    return starts[whole], coarse.read["value"].to_numpy()[whole], sums[whole]


def trusted_rows(other: Record, comparisons: dict[int, Comparison]) -> Record:
    """The other's readings from the times when the two agree, on the dates that then fit best."""
    parts = []
    for place, (lag, comparison) in enumerate(comparisons.items()):
        rows = other.later(lag).read
        times = other.spans(rows)[0]
        fits = [c.share_around(times, c.equal) for c in comparisons.values()]
        agree = comparison.share_around(times, comparison.close) >= 0.5
        parts.append(rows[agree & (np.argmax(fits, axis=0) == place)])
    return Record(other.variable, pd.concat(parts).sort_values("time"), other.daily)


def fill_gaps(kept: Record, other: Record) -> tuple[Record, int]:
    """The record with the other's readings of the times that it lacks, and their number."""
    added = other.read[~_overlap(other.spans(other.read), kept.spans(kept.read))]
    if added.empty:
        return kept, 0
    own = kept.rows[~_overlap(kept.spans(kept.rows), other.spans(added))]
    if kept.variable == "precipitation" and kept.step != other.step:
        own = own.assign(start=kept.spans(own)[0])  # no one usual length fits both
        added = added.assign(start=other.spans(added)[0])
    return Record(kept.variable, pd.concat([own, added]).sort_values("time"), kept.daily), len(
        added
    )


def _overlap(spans: tuple[Times, Times], others: tuple[Times, Times]) -> Mask:
    """Whether each span has any time in common with one of the others."""
    begun = np.searchsorted(np.sort(others[0]), spans[1])
    ended = np.searchsorted(np.sort(others[1]), spans[0], side="right")
    return begun > ended
