"""Any table with a header: long, wide, or one file a site."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from hydro_est.config.observations import OBSERVATION_ROLES
from hydro_est.config.units import is_unit
from hydro_est.errors import listing
from hydro_est.read.contents import Channel, Contents, Request, Rows, flags_where
from hydro_est.read.roster import Roster
from hydro_est.read.site_table import SITE_NAMES, USUAL_NAMES, places_in, sites_in
from hydro_est.read.tables.containers import read_grid
from hydro_est.read.tables.grid import Grid, Mask
from hydro_est.read.tables.names import best_matches, split_units
from hydro_est.read.tables.numbers import read_numbers
from hydro_est.read.tables.time_parts import date_parts
from hydro_est.read.tables.times import DAY, Stamps, Times, read_times, usual_step

SIGNATURE = r"\A(?!\s*(<[!?h]|\[\s*[{\[\]]|\{\s*[\"}]))"

_TIME_NAMES = (
    *("datetime", "timestamp", "time_utc", "datetime_utc", "date_and_time"),
    *("zeit", "uhrzeit", "end"),
)
_DATE_NAMES = ("datetime", "timestamp", "datum", "fecha")
_OTHER_NAMES = {
    "swe": ("wteq", "snow_water_equivalent"),
    "precipitation": ("precip", "prcp", "rain", "rainfall"),
}
_TRACES = ("t", "tr", "trace")


@dataclass(frozen=True)
class _Keys:
    """The site and time of each row in use."""

    grid: Grid
    site: pd.Categorical | str
    stamps: Stamps
    start: Times | None

    def rows(self, column: int, kept: Mask | None = None) -> Rows:
        keys = self if kept is None else self._where(kept)
        grid, flag = keys.grid, None
        declared = getattr(grid.file.source, "trace", ())
        words = [*_TRACES, *(code.lower() for code in declared if isinstance(code, str))]
        value = read_numbers(grid, column, lambda cell: 0.0 if cell.lower() in words else cell)
        if grid.holds_text(column):
            flag = flags_where(
                trace=grid.matches(column, f"(?i)^({'|'.join(map(re.escape, words))})$")
            )
        return Rows(keys.site, keys.stamps, value, grid.lines, flag, keys.start)

    def _where(self, kept: Mask) -> "_Keys":
        site = self.site if isinstance(self.site, str) else self.site[kept]
        start = None if self.start is None else self.start[kept]
        return _Keys(self.grid.where(kept), site, self.stamps[kept], start)


def read(request: Request) -> Contents:
    source = request.source
    variables = [*(request.wanted or ()), *(source.variables or ())]
    expected = [*source.columns.values(), *OBSERVATION_ROLES, *SITE_NAMES, *_TIME_NAMES, *variables]
    whole = read_grid(request.file, [*expected, *_DATE_NAMES])
    site = whole.role("site", source.columns, SITE_NAMES)
    if site is not None and "site" not in source.columns and split_units(whole.names[site])[1]:
        site = None  # 'Gauge (mm)' holds readings
    grid, sites = request.by_site(whole, site)
    stamps, start, time_columns = _when(grid, sites, source.columns)
    keys = _Keys(grid, sites, stamps, start)
    if site is None and not request.named_site and _holds_remarks(grid, 0):
        request.file.notes.append(
            f"Read as one site; if '{grid.names[0]}' names sites, set observations.columns.site."
        )

    # A variable or a site may be called 'x' or 'elevation', and is then no coordinate.
    named = {grid.find(source.columns.get(name, name)) for name in ("value", *variables)}
    named |= {column for column, name in enumerate(grid.names) if request.roster.lists(name)}
    rest = replace(grid, names=["" if n in named else name for n, name in enumerate(grid.names)])
    places = {rest.role(role, source.columns, usual) for role, usual in USUAL_NAMES.items()}
    described = None if request.roster.has_positions else sites_in(rest, sites, source.columns)
    stays = places_in(rest, sites, source.columns)
    if (variable := rest.role("variable", source.columns)) is not None:
        return Contents(
            list(_stacked(keys, variable, source.columns)), described, stacked=True, places=stays
        )
    channels = [
        _channel(keys, column)
        for column, name in enumerate(grid.names)
        if name and column not in {site, *time_columns, *places}
        if column in named or not _holds_remarks(grid, column)
    ]
    return Contents(
        _with_main_variable(request, channels, one_site=site is None), described, places=stays
    )


def _when(
    grid: Grid, sites: pd.Categorical | str, columns: Mapping[str, str]
) -> tuple[Stamps, Times | None, list[int]]:
    """The rows' times, their totals' beginnings if stated, and the columns that hold these."""
    start, used = grid.role("start", columns), _time_columns(grid, columns)
    if start is None:
        used = _with_needed_clock(grid, sites, used or [grid.require("time", role="time")])
        return read_times(grid, *used, months=True), None, used
    begins = read_times(grid, start)
    if used:
        ends = read_times(grid, *used)
        if begins.in_utc != ends.in_utc:
            raise grid.file.error("states a zone for only one of a total's two ends. Give both.")
        return ends, begins.times, [*used, start]
    if not begins.has_clock:
        return begins, None, [start]
    steps = pd.Series(begins.times).groupby(pd.Series(sites, range(len(grid))), observed=True)
    step = steps.transform(lambda times: times + (usual_step(times.to_numpy()) or DAY))
    return replace(begins, times=step.to_numpy()), begins.times, [start]


def _time_columns(grid: Grid, columns: Mapping[str, str]) -> list[int]:
    """One column; or a date and a clock time; or year, month, day and so on."""
    time, date = grid.role("time", columns, _TIME_NAMES), grid.role("date", columns, _DATE_NAMES)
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


def _holds_remarks(grid: Grid, column: int) -> bool:
    if grid.file.container == "parquet":
        return False  # to look would be to load it
    return not grid.matches(column, r"^\W*\d|\d{4}").any() and bool(
        grid.matches(column, r"\pL{5}").any()
    )


def _channel(keys: _Keys, column: int) -> Channel:
    name, units = keys.grid.names[column], keys.grid.units(column)
    stated = units if units and is_unit(units) else None
    names = (name, split_units(name)[0]) if stated else (name,)
    return Channel(names, partial(keys.rows, column), units=stated)


def _stacked(keys: _Keys, variable: int, columns: Mapping[str, str]) -> Iterator[Channel]:
    """A table with a column that names each row's variable."""
    value = keys.grid.require(columns.get("value", "value"), role="value")
    names, units = keys.grid.texts(variable), keys.grid.find("units", "unit")
    for name in names.categories:
        rows = np.asarray(names == name)
        stated = set() if units is None else set(keys.grid.where(rows).texts(units)) - {""}
        if len(stated) > 1:
            raise keys.grid.file.error(f"gives {name} in {listing(sorted(stated))}. Use one unit.")
        yield Channel((name,), partial(keys.rows, value, rows), units=next(iter(stated), None))


def _with_main_variable(request: Request, channels: list[Channel], one_site: bool) -> list[Channel]:
    """The channels, with those marked that hold the study's main variable under another name."""
    source, labels = request.source, [channel.names[0] for channel in channels]
    main = next(iter(request.wanted or source.variables or ["value"]))
    if {main, "value"} & source.columns.keys() or best_matches(main, labels):
        return channels
    if not request.wanted and len(source.variables or ()) > 1:
        return channels
    for name in ("value", *_OTHER_NAMES.get(main, ())):
        if places := best_matches(name, labels):
            return [replace(c, variable=main) if n in places else c for n, c in enumerate(channels)]
    if one_site and any(request.roster.lists(name) for c in channels for name in c.names):
        return [_as_site(channel, main, request.roster) for channel in channels]
    claimed = [source.columns.get(name, name) for name in request.wanted or ()]
    free = [c for c in channels if not any(best_matches(name, c.names) for name in claimed)]
    if len(free) == 1 and (request.wanted or source.units):
        request.file.notes.append(f"The column '{free[0].names[0]}' is taken for {main}.")
        return [replace(c, variable=main) if c is free[0] else c for c in channels]
    return channels


def _as_site(channel: Channel, variable: str, roster: Roster) -> Channel:
    """A column of a wide table."""
    label = channel.names[0]
    if roster.lists(label):  # then the 'M' of 'Gauge M' is no unit
        in_name = channel.units == split_units(label)[1]
        channel = replace(channel, names=(label,), units=None if in_name else channel.units)
    site, load = channel.names[-1], channel.load
    return replace(channel, variable=variable, site=site, load=lambda: replace(load(), site=site))
