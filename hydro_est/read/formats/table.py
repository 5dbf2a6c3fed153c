"""Any table with a header: long, wide, or one file a site."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd

from hydro_est.config.observations import OBSERVATION_ROLES, TIME_ROLES
from hydro_est.errors import listing
from hydro_est.read.choose import note_unread
from hydro_est.read.contents import Contents, Request, Rows, flags_where
from hydro_est.read.cutoff import table_in_time, with_midnights_as_dates
from hydro_est.read.period_column import with_periods
from hydro_est.read.site_table import SITE_NAMES, USUAL_NAMES, places_in, sites_in
from hydro_est.read.statements import kor, portal
from hydro_est.read.statements.preset import Preset
from hydro_est.read.statements.series import Series, blanked, holds_numbers
from hydro_est.read.statements.titles import titles_of
from hydro_est.read.statements.variables import channels_of, stacked_channels
from hydro_est.read.statements.zones import in_stated_zone, zone_column
from hydro_est.read.tables.containers import read_grid
from hydro_est.read.tables.grid import Grid, Mask
from hydro_est.read.tables.names import best_matches, split_units
from hydro_est.read.tables.numbers import read_numbers
from hydro_est.read.tables.time_parts import date_parts
from hydro_est.read.tables.times import DAY, Stamps, Times, read_times, usual_step

SIGNATURE = r"\A(?!\s*(<[!?h]|\[\s*[{\[\]]|\{\s*[\"}]))"

_TIME_NAMES = (
    *("datetime", "timestamp", "time_utc", "datetime_utc", "zeit", "uhrzeit", "end"),
    *("date_and_time", *portal.TIME),
)
_DATE_NAMES = ("datetime", "timestamp", "datum", "fecha", *portal.DATE)
_TRACES = ("t", "tr", "trace")


@dataclass(frozen=True)
class _Keys:
    """The site and time of each row in use."""

    grid: Grid
    site: pd.Categorical | str
    stamps: Stamps
    start: Times | None

    def rows(self, column: int, kept: Mask | None, void: Mask) -> Rows:
        keys = self if kept is None else self._where(kept)
        grid, flag = blanked(keys.grid, column, void), None
        declared = getattr(grid.file.source, "trace", ())
        words = [*_TRACES, *(code.lower() for code in declared if isinstance(code, str))]
        value = read_numbers(grid, column, lambda cell: 0.0 if cell.lower() in words else cell)
        if grid.holds_text(column):
            flag = flags_where(
                trace=grid.matches(column, f"(?i)^({'|'.join(map(re.escape, words))})$")
            )
        return Rows(keys.site, keys.stamps, value, grid.lines, flag, keys.start)

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame({"site": self.site, "time": self.stamps.times})

    def _where(self, kept: Mask) -> "_Keys":
        site = self.site if isinstance(self.site, str) else self.site[kept]
        start = None if self.start is None else self.start[kept]
        return _Keys(self.grid.where(kept), site, self.stamps[kept], start)


def read(request: Request, preset: Preset | None = None) -> Contents:
    source = request.source
    variables = [*(request.wanted or ()), *(source.variables or ())]
    expected = [*source.columns.values(), *OBSERVATION_ROLES, *SITE_NAMES, *_TIME_NAMES, *variables]
    whole = read_grid(request.file, [*expected, *_DATE_NAMES, *(preset.columns if preset else ())])
    if preset:
        request.file.layout += f" It was taken for {preset.name}; format: table turns that off."
    titles = titles_of(whole)
    whole = table_in_time(whole, partial(_times_of_all, request, preset, titles))
    if portal.is_portal(whole):
        whole = portal.timed(whole)
    site = _site_column(request, whole)
    grid, sites = request.by_site(whole, site)
    stamps, start, time_columns = with_periods(request, grid, _when(grid, sites, source.columns))
    kor.check_dates(request, grid, stamps)
    stamps, start = in_stated_zone(grid, source, titles, sites, (stamps, start, time_columns))
    keys = _Keys(grid, sites, stamps, start)
    if site is None and not request.named_site and _holds_remarks(grid, 0):
        request.file.notes.append(
            f"Read as one site; if '{grid.names[0]}' names sites, set observations.columns.site."
        )

    # A variable or a site may be called 'x' or 'elevation', and is then no coordinate.
    labels = [source.columns.get(name, name) for name in ("value", *variables)]
    named = {column for label in labels for column in best_matches(label, grid.names)}
    named |= {column for column, name in enumerate(grid.names) if request.roster.lists(name)}
    named |= preset.by_place(grid).keys() if preset else set()
    rest = replace(grid, names=["" if n in named else name for n, name in enumerate(grid.names)])
    places = {rest.role(role, source.columns, usual) for role, usual in USUAL_NAMES.items()}
    described = None if request.roster.has_positions else sites_in(rest, sites, source.columns)
    stays = places_in(rest, sites, source.columns)
    series = Series.of(grid, keys.rows, keys.frame, source.columns, named)
    contents = Contents([], described, places=stays)
    stating = {*series.flags, *series.units, zone_column(rest, source)}
    readings = [
        column
        for column, name in enumerate(grid.names)
        if name and column not in {site, *time_columns, *places, *stating}
        if column in named or not _holds_remarks(grid, column)
    ]
    # The first is no reading if it has no name: so pandas and R save their row numbers.
    nameless = [n for n, name in enumerate(grid.names) if n and not name and n not in time_columns]
    note_unread(request, [f"column {n + 1}" for n in nameless if holds_numbers(grid, n)])
    if preset:
        return _by_preset(request, preset, contents, series, readings, titles)
    if (stacked := stacked_channels(request, series, rest, readings)) is not None:
        return replace(contents, channels=stacked, stacked=True)
    return replace(contents, channels=channels_of(request, series, readings, titles, site is None))


def _times_of_all(request: Request, preset: Preset | None, titles: list[str], grid: Grid) -> Stamps:
    """Of every row, whatever its site."""
    if portal.is_portal(grid):  # some results have no time of day
        return read_times(grid, grid.require(*portal.DATE))
    site = _site_column(request, grid)
    sites = request.default_site if site is None else grid.texts(site)
    when = with_periods(request, grid, _when(grid, sites, request.source.columns))
    stamps, start = in_stated_zone(grid, request.source, titles, sites, when)
    if preset and preset.clock == "utc":
        stamps = replace(stamps, in_utc=True)
    return with_midnights_as_dates(stamps, start)


def _by_preset(
    request: Request,
    preset: Preset,
    contents: Contents,
    series: Series,
    readings: list[int],
    titles: list[str],
) -> Contents:
    series = replace(series, codes=preset.flags)
    channels = {column: series.channel(column) for column in readings}
    listed = None if request.roster.has_positions else preset.sites_in(titles)
    return replace(
        contents,
        channels=preset.described(request, series.grid, channels),
        sites=contents.sites if listed is None else listed,
        standard_time=preset.clock == "standard",
    )


def _site_column(request: Request, grid: Grid) -> int | None:
    columns = request.source.columns
    site = grid.role("site", columns, (*SITE_NAMES, *portal.SITE))
    if site is not None:  # 'Gauge (mm)' holds readings
        return site if "site" in columns or not split_units(grid.names[site])[1] else None
    # A sonde that is carried from place to place gives only their names.
    name = grid.find(*USUAL_NAMES["name"])
    if name is None or len(set(met := grid.texts(name).categories) - {""}) < 2:
        return None
    if request.named_site or request.roster.only_site() or "" in met:
        request.file.notes.append(
            f"Read as one site, though '{grid.names[name]}' has {listing(filter(None, met))}. "
            "To keep them apart, name that column as observations.columns.site."
        )
        return None
    return name


def _when(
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
    return replace(begins, times=step.to_numpy()), begins.times, [start, *used]


def _repeats_start(times: Stamps, begins: Stamps, columns: Mapping[str, str]) -> bool:
    """Whether a column that was only found by its name, such as `date`, is no total's end."""
    if TIME_ROLES & columns.keys() or not begins.has_clock:
        return False
    return not times.has_clock or bool((times.times == begins.times).all())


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
