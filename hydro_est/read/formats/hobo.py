"""Exports of Onset's HOBO loggers. A rain gauge's tips are a running count among other rows."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from hydro_est.core.covers.tips import in_steps
from hydro_est.read.contents import Channel, Contents, Request, Rows
from hydro_est.read.cutoff import table_in_time
from hydro_est.read.statements.series import holds_numbers
from hydro_est.read.tables.containers import read_grid
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.names import split_units
from hydro_est.read.tables.numbers import read_numbers
from hydro_est.read.tables.times import TIME, Stamps, read_times

SIGNATURE = r"\A\W*Plot Title|(?m:^\W*#\W+(Date|Time).*(GMT ?[-+]|LGR S/N))"

_SERIAL_NUMBERS = re.compile(r"\s*\((LGR|SEN|LBL)[^)]*\)")
_HOUSEKEEPING = re.compile(
    "#|$|coupler|host|stopped|started|end of file|button|(good|bad) batt", re.IGNORECASE
)


def read(request: Request) -> Contents:
    grid = read_grid(request.file, ["Date Time", "Date", "Time", "Temp", "Event"])
    grid = replace(grid, names=[_SERIAL_NUMBERS.sub("", name) for name in grid.names])
    when = [column for column, name in enumerate(grid.names) if re.match("(?i)date|time", name)]
    columns = when or [grid.require("Date Time")]
    grid = table_in_time(grid, lambda rows: read_times(rows, *columns))
    stamps = read_times(grid, *columns)
    channels = []
    for column, label in enumerate(grid.names):
        if column not in when and not _HOUSEKEEPING.match(label):
            name, units = split_units(label)
            rain = bool(re.match("(?i)event|rain|precip", name))
            load = partial(_rain if rain else _readings, grid, column, request.default_site, stamps)
            variable = (
                "precipitation" if rain else "temperature" if name.lower() == "temp" else None
            )
            channel = Channel((label, name), load, variable, units, cumulative=False)
            channels.append(replace(channel, has_numbers=partial(holds_numbers, grid, column)))
    return Contents(channels)


def _readings(grid: Grid, column: int, site: str, stamps: Stamps) -> Rows:
    value = read_numbers(grid, column)
    logged = np.isfinite(value)
    return Rows(site, stamps[logged], value[logged], grid.lines[logged])


def _rain(grid: Grid, column: int, site: str, stamps: Stamps) -> Rows:
    rows = _readings(grid, column, site, stamps)
    order = np.argsort(rows.stamps.times, kind="stable")
    times, count = rows.stamps.times[order], rows.value[order]
    rises = np.diff(count)
    # A weather station's 'Rain' is the amount in each interval, and so falls back to zero.
    if not len(count) or not (grid.names[column].lower().startswith("event") or (rises >= 0).all()):
        return rows
    tips = np.where(rises < 0, count[1:], rises)  # a new launch counts from zero
    # The logger was listening from its first row to its last, so the steps without a tip were dry.
    listening = np.r_[stamps.times.min(), times[1:], stamps.times.max()]
    steps = in_steps(listening.astype("M8[s]").astype(np.int64), np.pad(tips, 1))
    start, end = (seconds.astype("M8[s]").astype(TIME) for seconds in (steps.start, steps.end))
    ahead = None if stamps.ahead is None else np.min(stamps.ahead)
    return Rows(
        site, replace(stamps, times=end, ahead=ahead), steps.amount.astype(float), start=start
    )
