"""Which of a table's columns give its rows' times, and the beginnings of their totals."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from hydro_est.config.observations import TIME_ROLES
from hydro_est.read.statements import portal
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.time_parts import date_parts
from hydro_est.read.tables.times import DAY, Stamps, Times, read_times, usual_step

TIME_NAMES = (
    *("datetime", "timestamp", "time_utc", "datetime_utc", "zeit", "uhrzeit", "end"),
    *("date_and_time", *portal.TIME),
)
DATE_NAMES = ("datetime", "timestamp", "datum", "fecha", *portal.DATE)


def times_of(
    grid: Grid, sites: pd.Categorical | str, columns: Mapping[str, str]
) -> tuple[Stamps, Times | None, list[int]]:
    """The rows' times, their totals' beginnings if stated, and the columns that hold these."""
    start, used = grid.role("start", columns), _time_columns(grid, columns)
    if start is None:
        used = _with_needed_clock(grid, sites, used or [grid.require("time", role="time")])
        return read_times(grid, *used, months=True), None, used
    begins = read_times(grid, start)
    ends = read_times(grid, *used) if used else None
    if ends is not None and not _repeats_start(ends, begins, columns):
        if begins.in_utc != ends.in_utc:
            raise grid.file.error("states a zone for only one of a total's two ends. Give both.")
        return ends, begins.times, [*used, start]
    if not begins.has_clock:
        return begins, None, [start, *used]
    steps = pd.Series(begins.times).groupby(pd.Series(sites, range(len(grid))), observed=True)
    step = steps.transform(lambda times: times + (usual_step(times.to_numpy()) or DAY))
    # Longer steps, such as from 00:00 to 06:00, commonly keep to the clock when it changes.
    short = (step.to_numpy() - begins.times <= np.timedelta64(1, "h")).all()
    ends = replace(begins, times=step.to_numpy(), anchor="start" if short else None)
    return ends, begins.times, [start, *used]


def _repeats_start(times: Stamps, begins: Stamps, columns: Mapping[str, str]) -> bool:
    """Whether a column that was only found by its name, such as `date`, is no total's end."""
    if TIME_ROLES & columns.keys() or not begins.has_clock:
        return False
    if times.has_clock:
        return bool((times.times == begins.times).all())
    return bool((times.times == begins.times.astype("datetime64[D]")).mean() > 0.5)


def _time_columns(grid: Grid, columns: Mapping[str, str]) -> list[int]:
    """One column; or a date and a clock time; or year, month, day and so on."""
    time, date = grid.role("time", columns, TIME_NAMES), grid.role("date", columns, DATE_NAMES)
    if time is not None and not _holds_clock_times(grid, time):
        if "time" in columns or "date" not in columns:
            return [time]
        time = None
    in_parts = date is None or "day_of_year" in columns
    day = list(date_parts(grid, columns).values()) if in_parts else [date]
    if not day and "time" in columns:
        day = [grid.require("date", role="date")]
    if date is not None and not in_parts and _holds_whole_times(grid, date):
        return [date]
    clock = [grid.role(part, columns) for part in ("hour", "minute")] if time is None else [time]
    if not day:
        unnamed = (column for column, name in enumerate(grid.names) if not name)
        filled = [column for column in unnamed if len(grid.first_text(column)) > 4]
        return [] if "start" in columns else filled[:1]  # as pandas saves an index
    return [
        column for column in day + (clock if clock[0] is not None else []) if column is not None
    ]


def _with_needed_clock(grid: Grid, sites: pd.Categorical | str, used: list[int]) -> list[int]:
    """A column of dates that is given as `time` still needs its clock times, if dates repeat."""
    clock = grid.find("time", "hour") if len(used) == 1 else None
    if clock is None or clock in used or not _holds_clock_times(grid, clock):
        return used
    rows = pd.DataFrame({"site": sites, "date": grid.texts(used[0]), "clock": grid.texts(clock)})
    repeat = rows.drop_duplicates().duplicated(["site", "date"]).any()
    return [*used, clock] if repeat and not _holds_whole_times(grid, used[0]) else used


def _holds_clock_times(grid: Grid, column: int) -> bool:
    return bool(re.match(r"\d\d?[:h]|\d{1,4}$", grid.first_text(column)))


def _holds_whole_times(grid: Grid, column: int) -> bool:
    return bool(grid.matches(column, r"[ T](0?[1-9]|[12]\d):\d\d").any())
