"""Local clock time to UTC, with no hour lost or doubled when the clocks change."""

from collections.abc import Callable
from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_est.read.tables.times import DAY, TIME, Anchor, Times


def to_utc(local: Times, sites: NDArray[np.integer], zone: tzinfo) -> Times:
    """Times in the order of their file. NaT for those that the zone's clocks skipped."""
    summer, winter = (_localized(local, zone, daylight) for daylight in (True, False))
    twice = np.flatnonzero(np.abs(winter - summer) > np.timedelta64(0))
    nights = pd.DataFrame({"site": sites[twice], "night": summer[twice].astype("datetime64[M]")})
    for (site, _), places in nights.groupby(["site", "night"]).indices.items():
        own = local[sites == site]
        rows = twice[places][:: -1 if own[0] > own[-1] else 1]
        second = rows[_second_pass(local[rows])]
        summer[second] = winter[second]
    return summer


def spans_to_utc(
    start: Times, end: Times, anchor: Anchor, convert: Callable[[Times], Times]
) -> tuple[Times, Times]:
    """A stated length holds when the clocks change, unless it is of whole days."""
    length, unknown = end - start, np.array("NaT", TIME)
    holds = length % DAY > np.timedelta64(0)
    if anchor == "start":
        start, end = convert(start), convert(np.where(holds, unknown, end))
        return start, np.where(holds, start + length, end)
    if anchor == "end":
        start, end = convert(np.where(holds, unknown, start)), convert(end)
        return np.where(holds, end - length, start), end
    return convert(start), convert(end)


def standard_to_utc(local: Times, zone: tzinfo) -> Times:
    """For a clock that keeps the zone's standard time all year. NaT stays NaT."""
    dates = np.where(np.isnat(local), np.datetime64(0, "D"), local.astype("datetime64[D]"))
    days, places = np.unique(dates, return_inverse=True)
    noons = (day + pd.Timedelta(hours=12) for day in pd.DatetimeIndex(days).to_pydatetime())
    zero = pd.Timedelta(0).to_pytimedelta()
    # Ireland's summer time is its legal standard, and so its winter saving is negative.
    offsets = [(zone.utcoffset(at) or zero) - max(zone.dst(at) or zero, zero) for at in noons]
    return local - np.array(offsets, dtype="timedelta64[s]")[places]


def _localized(local: Times, zone: tzinfo, daylight: bool) -> Times:
    ambiguous = np.full(len(local), daylight)
    times = pd.DatetimeIndex(local).tz_localize(zone, ambiguous=ambiguous, nonexistent="NaT")
    return times.tz_convert(None).to_numpy(TIME, copy=True)


def _second_pass(times: Times) -> NDArray[np.bool_]:
    """Which of one night's ambiguous times come after the clocks went back."""
    back = np.flatnonzero(np.diff(times) < np.timedelta64(0))
    if len(back) == 1:
        return np.arange(len(times)) > back[0]
    # Hourly, or sorted by the clock: each time's second occurrence is the later one.
    return (pd.Series(times).groupby(times).cumcount() % 2 == 1).to_numpy()
