"""Rain readings of any length as totals over equal steps.

A step has a total only if valid readings cover all of it. A reading that crosses a boundary is
shared between the two steps by time if it is no longer than a step. A longer one says nothing of
when its rain fell, so the steps that it touches are missing, unless it is zero.
"""

from dataclasses import dataclass
from statistics import median_high

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_est.core.arrays import Array, Indices
from hydro_est.core.screening.rain_amounts import most_rain_possible
from hydro_est.errors import InputError
from hydro_est.store.flags import FLAG_DTYPE, Flag
from hydro_est.store.readings import Readings

HOUR, DAY = 3600, 86_400
_CLOCK_SLACK = 1.1
_MOST_CELLS = 400_000_000


@dataclass(frozen=True)
class StepTotals:
    times: NDArray[np.datetime64]
    """The end of each step; for a daily source, its last date."""
    values: Array
    """(sites, steps) in mm, in the order of `Readings.sites`."""
    flags: Indices
    seconds: int


@dataclass(frozen=True)
class _Intervals:
    """One site's readings, with times in seconds."""

    start: Indices
    end: Indices
    values: Array
    flags: Indices


def step_totals(readings: Readings, seconds: float | None = None) -> StepTotals:
    """Total the precipitation over steps of `seconds`; by default, the data's own step."""
    shift = DAY if readings.daily else 0  # a date's total ends at the next midnight
    rain = readings.table[readings.table["variable"] == "precipitation"]
    if not rain["value"].notna().any():
        raise InputError("there is no reading of precipitation. Check `observations`.")
    sites = {site: _intervals(rows, shift) for site, rows in rain.groupby("site", observed=True)}
    step = _choose_step(list(sites.values()), seconds)
    origin, count = _axis(list(sites.values()), step)
    times = (origin + step * np.arange(1, count + 1) - shift).astype("datetime64[s]")
    if count * len(readings.sites) > _MOST_CELLS:
        raise InputError(
            f"{times[0]} to {times[-1]} is {count:,} steps at {len(readings.sites)} sites, which "
            "is too many. Mend any stray date, or set a longer `step`."
        )
    values = np.full((len(readings.sites), count), np.nan)
    flags = np.zeros(values.shape, FLAG_DTYPE)
    for row, site in enumerate(readings.sites.index):
        if site in sites:
            values[row], flags[row] = _totals(_screened(sites[site]), origin, step, count)
    return StepTotals(times.astype("datetime64[ns]"), values, flags, step)


def _intervals(rows: pd.DataFrame, shift: int) -> _Intervals:
    """Where the source states no start, a reading is as long as the site's usual spacing."""
    end = _seconds(rows["time"]) + shift
    usual = shift or _commonest(np.diff(end), default=HOUR)
    start = np.maximum(end - usual, np.r_[end[0] - usual, end[:-1]])
    if "start" in rows:
        start = np.where(rows["start"].isna(), start, _seconds(rows["start"]))
    values, flags = rows["value"].to_numpy(float), rows["flag"].to_numpy(FLAG_DTYPE)
    return _Intervals(np.minimum(start, end - 1), end, values, flags)


def _seconds(times: pd.Series) -> Indices:
    return times.to_numpy().astype("datetime64[s]").astype(np.int64)


def _commonest(numbers: Indices, default: int = 0) -> int:
    values, counts = np.unique(numbers, return_counts=True)
    return int(values[counts.argmax()]) if len(values) else default


def _choose_step(sites: list[_Intervals], seconds: float | None) -> int:
    own = [_own_step(site) for site in sites if np.isfinite(site.values).any()]
    if seconds is None:
        return median_high([step or HOUR for step in own])
    if seconds != int(seconds) or seconds * _CLOCK_SLACK < min(own):
        finest = pd.Timedelta(seconds=max(min(own), 1)).to_pytimedelta()
        raise InputError(
            f"`step` must be whole seconds, and no shorter than the readings ({finest}). "
            "Lengthen it, or leave it out."
        )
    return int(seconds)


def _own_step(site: _Intervals) -> int:
    """Zero for a record of events, such as a bucket's tips, which has no step of its own."""
    lengths = site.end - site.start
    usual = _commonest(lengths)
    return usual if np.mean(lengths % usual == 0) > 0.5 and usual >= 60 else 0


def _axis(sites: list[_Intervals], step: int) -> tuple[int, int]:
    """The first step's start, and the number of steps.

    Steps count from midnight UTC, unless most sites report whole steps at another time, such as
    each day at 07:00.
    """
    phases = [_commonest(site.end % step) if _own_step(site) == step else 0 for site in sites]
    phase = _commonest(np.array(phases))
    first, last = min(site.start.min() for site in sites), max(site.end[-1] for site in sites)
    origin = int(first - (first - phase) % step)
    return origin, int(-((origin - last) // step))


def _screened(site: _Intervals) -> _Intervals:
    """Without values that cannot be rain. A sum would hide them."""
    negative = site.values < 0
    impossible = site.values > most_rain_possible(site.end - site.start)
    flags = site.flags | negative * Flag.NEGATIVE.value | impossible * Flag.IMPOSSIBLE.value
    values = np.where(negative | impossible, np.nan, site.values)
    return _Intervals(site.start, site.end, values, flags)


def _totals(site: _Intervals, origin: int, step: int, count: int) -> tuple[Array, Indices]:
    start, end = site.start - origin, site.end - origin
    first, spans = start // step, (end - 1) // step - start // step + 1
    wet, too_long = site.values > 0, end - start > _CLOCK_SLACK * step
    values = np.where(wet & too_long, np.nan, site.values)
    marks = site.flags | (wet & (spans > 1)) * np.where(too_long, Flag.ACCUMULATED, Flag.ESTIMATED)

    # One piece for each step that each reading touches.
    reading = np.repeat(np.arange(len(spans)), spans)
    slot = first[reading] + np.arange(len(reading)) - (np.cumsum(spans) - spans)[reading]
    overlap = np.minimum(end[reading], (slot + 1) * step) - np.maximum(start[reading], slot * step)
    amounts = values[reading] * (overlap / (end - start)[reading])
    known = np.isfinite(amounts)
    covered = np.bincount(slot[known], overlap[known], count)
    totals = np.bincount(slot[known], amounts[known], count)

    flags = np.zeros(count, FLAG_DTYPE)
    marked = marks[reading] != 0
    np.bitwise_or.at(flags, slot[marked], marks[reading[marked]].astype(FLAG_DTYPE))
    flags[(covered > 0) & (covered < step)] |= Flag.INCOMPLETE.value
    flags[covered > step] |= Flag.SUSPECT.value  # readings overlap, so rain would count twice
    return np.where(covered == step, totals, np.nan), flags
