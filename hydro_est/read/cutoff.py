"""Leaving out all that comes after a study's `as_of`.

A table loses its later rows before anything but their times is interpreted, so that it reads as if
it ended there. Each series is then checked again: a total may end later than its row is dated, and
some formats are no tables.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from hydro_est.config.zones import zone_of
from hydro_est.errors import InputError
from hydro_est.read.contents import Rows
from hydro_est.read.files import InputFile
from hydro_est.read.tables.grid import Grid, Mask
from hydro_est.read.tables.times import DAY, Stamps, Times, read_times


class LaterFileError(Exception):
    """All of a file's rows come after the cutoff, so it did not exist then."""


def rows_in_time(grid: Grid, when: Callable[[Grid], Stamps]) -> Grid:
    """The rows that `when` does not date after the cutoff."""
    file = grid.file
    if not (file.cutoff and len(grid)):
        return grid
    notes = list(file.notes)
    try:
        kept = ~is_later(file, when(grid))
    except InputError:  # the reader refuses such a time in its turn, if its row is in use
        return grid
    finally:
        file.notes[:] = notes
    damage = grid.damage if np.isin(grid.lines[kept], grid.torn).any() else None
    return replace(grid.where(kept), damage=damage)


def table_in_time(grid: Grid, when: Callable[[Grid], Stamps] | int) -> Grid:
    """As `rows_in_time`, for a file's only table. `when` may be the column of its times."""
    kept = rows_in_time(grid, when if callable(when) else lambda rows: read_times(rows, when))
    if len(grid) and not len(kept):
        raise LaterFileError
    return kept


def series_in_time(file: InputFile, rows: Rows, is_rain: bool) -> Rows:
    if not (file.cutoff and len(rows.value)):
        return rows
    stamps = rows.stamps
    # A file of times of day may be left with just the midnight that closes the last day.
    if (stamps.times != np.datetime64(file.cutoff.moment)).any():
        stamps = with_midnights_as_dates(stamps, rows.start)
    if is_rain and not stamps.has_clock:
        stamps = replace(stamps, times=stamps.times + _end_of_day(file), has_clock=True)
    later = is_later(file, stamps)
    return rows.where(~later) if later.any() else rows


def with_midnights_as_dates(stamps: Stamps, start: Times | None) -> Stamps:
    """Many programs write a date as that day's midnight."""
    if stamps.in_utc or start is not None or (stamps.times != stamps.times.astype("M8[D]")).any():
        return stamps
    return replace(stamps, has_clock=False)


def is_later(file: InputFile, stamps: Stamps) -> Mask:
    """Which of a file's times come after its cutoff. The file keeps the first of them."""
    assert file.cutoff
    times, moment = _on_own_clock(file, stamps), np.datetime64(file.cutoff.moment)
    closes_the_day = file.cutoff.of_totals and stamps.has_clock
    later = times >= moment if file.cutoff.whole_day and not closes_the_day else times > moment
    if later.any():
        file.cut_from.append(times[later].min().astype("M8[s]").item())
    return later


def _on_own_clock(file: InputFile, stamps: Stamps) -> Times:
    if not (stamps.in_utc and stamps.has_clock):
        return stamps.times
    if zone := getattr(file.source, "timezone", None):
        local = pd.DatetimeIndex(stamps.times, tz="UTC").tz_convert(zone_of(zone))
        return local.tz_localize(None).to_numpy()
    return stamps.times if stamps.ahead is None else stamps.times + stamps.ahead


def _end_of_day(file: InputFile) -> np.timedelta64:
    """How long after the start of its date a day's total ends."""
    ends, starts = (getattr(file.source, key, None) for key in ("day_ends", "day_starts"))
    return pd.Timedelta(f"{ends or starts or '00:00'}:00").to_timedelta64() + DAY * (not ends)
