"""Any table with a header: long, wide, or one file a site."""

import re
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from hydro_est.config.observations import OBSERVATION_ROLES
from hydro_est.errors import listing
from hydro_est.read.choose import note_unread
from hydro_est.read.contents import Channel, Contents, Request, Rows, flags_where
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
from hydro_est.read.tables.times import Stamps, Times, read_times
from hydro_est.read.time_columns import DATE_NAMES, TIME_NAMES, times_of

SIGNATURE = r"\A(?!\s*(<[!?h]|\[\s*[{\[\]]|\{\s*[\"}]))"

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
    source, (whole, titles) = request.source, _table(request, preset)
    site = _site_column(request, whole)
    grid, sites = request.by_site(whole, site)
    # A variable or a site may be called 'x' or 'TZ', and is then no coordinate or zone.
    named = _named_columns(request, grid, preset)
    rest = _without(grid, named)
    zone = zone_column(rest, source)
    keys, time_columns = _keys(request, grid, sites, zone, titles)
    if site is None and not request.named_site and _holds_remarks(grid, 0):
        request.file.notes.append(
            f"Read as one site; if '{grid.names[0]}' names sites, set observations.columns.site."
        )
    places = {rest.role(role, source.columns, usual) for role, usual in USUAL_NAMES.items()}
    described = None if request.roster.has_positions else sites_in(rest, sites, source.columns)
    contents = Contents([], described, places=places_in(rest, sites, source.columns))
    series = Series.of(grid, keys.rows, keys.frame, source.columns, named)
    taken = {site, zone, *time_columns, *places, *series.flags, *series.units}
    readings = _reading_columns(request, grid, named, taken)
    if source.covers == "tip" and _has_no_amounts(request, grid, readings):
        return replace(contents, channels=[_one_tip_a_row(request, keys)])
    if preset:
        return _by_preset(request, preset, contents, series, readings, titles)
    if (stacked := stacked_channels(request, series, rest, readings)) is not None:
        return replace(contents, channels=stacked, stacked=True)
    return replace(contents, channels=channels_of(request, series, readings, titles, site is None))


def _variables(request: Request) -> list[str]:
    return [*(request.wanted or ()), *(request.source.variables or ())]


def _table(request: Request, preset: Preset | None) -> tuple[Grid, list[str]]:
    """The rows, and the lines above their header."""
    usual = (*OBSERVATION_ROLES, *SITE_NAMES, *TIME_NAMES, *DATE_NAMES)
    own = (*request.source.columns.values(), *_variables(request))
    grid = read_grid(request.file, [*own, *usual, *(preset.columns if preset else ())])
    if preset:
        request.file.layout += f" It was taken for {preset.name}; format: table turns that off."
    titles = titles_of(grid)
    grid = table_in_time(grid, partial(_times_of_all, request, preset, titles))
    return portal.timed(grid) if portal.is_portal(grid) else grid, titles


def _named_columns(request: Request, grid: Grid, preset: Preset | None) -> set[int]:
    """Those that the study or a preset names as readings."""
    labels = [request.source.columns.get(name, name) for name in ("value", *_variables(request))]
    named = {column for label in labels for column in best_matches(label, grid.names)}
    named |= {column for column, name in enumerate(grid.names) if request.roster.lists(name)}
    return named | set(preset.by_place(grid) if preset else ())


def _without(grid: Grid, columns: set[int]) -> Grid:
    return replace(grid, names=["" if n in columns else name for n, name in enumerate(grid.names)])


def _keys(
    request: Request, grid: Grid, sites: pd.Categorical | str, zone: int | None, titles: list[str]
) -> tuple[_Keys, list[int]]:
    """The rows' keys, and the columns of their times."""
    when = with_periods(request, grid, times_of(grid, sites, request.source.columns))
    kor.check_dates(request, grid, when[0])
    stamps, start = in_stated_zone(grid, request.source, zone, titles, sites, when)
    return _Keys(grid, sites, stamps, start), when[2]


def _reading_columns(
    request: Request, grid: Grid, named: set[int], taken: set[int | None]
) -> list[int]:
    free = [column for column in range(len(grid.names)) if column not in taken]
    # The first is no reading if it has no name: so pandas and R save their row numbers.
    nameless = [n for n in free if n and not grid.names[n] and holds_numbers(grid, n)]
    note_unread(request, [f"column {n + 1}" for n in nameless])
    return [n for n in free if grid.names[n] and (n in named or not _holds_remarks(grid, n))]


def _has_no_amounts(request: Request, grid: Grid, readings: list[int]) -> bool:
    """A column that counts 1, 2, 3 only numbers the rows."""
    if {"value", "precipitation"} & request.source.columns.keys():
        return False
    return all(
        len(grid) > 2
        and grid.matches(column, r"^\d+$").all()
        and (np.diff(read_numbers(grid, column)) == 1).all()
        for column in readings
    )


def _one_tip_a_row(request: Request, keys: _Keys) -> Channel:
    """A log of tips may hold nothing but their times."""
    size = request.source.units or (request.source.variables or {}).get("precipitation")
    if not size:
        raise request.file.error(
            "has only the times of tips. Give a tip's size as observations.units, such as 0.2 mm."
        )
    amount = size if size[0].isdigit() else f"1 {size}"
    request.file.notes.append(f"It has no values, so each row is taken as one tip of {amount}.")

    def load() -> Rows:
        if keys.grid.damage:
            raise keys.grid.damage
        return Rows(keys.site, keys.stamps, np.ones(len(keys.grid)), keys.grid.lines)

    return Channel(("tips",), load, "precipitation")


def _times_of_all(request: Request, preset: Preset | None, titles: list[str], grid: Grid) -> Stamps:
    """Of every row, whatever its site."""
    if portal.is_portal(grid):  # some results have no time of day
        return read_times(grid, grid.require(*portal.DATE))
    site = _site_column(request, grid)
    sites = request.default_site if site is None else grid.texts(site)
    zone = zone_column(_without(grid, _named_columns(request, grid, preset)), request.source)
    when = with_periods(request, grid, times_of(grid, sites, request.source.columns))
    stamps, start = in_stated_zone(grid, request.source, zone, titles, sites, when)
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


def _holds_remarks(grid: Grid, column: int) -> bool:
    if grid.file.container == "parquet":
        return False  # to look would be to load it
    return not grid.matches(column, r"^\W*\d|\d{4}").any() and bool(
        grid.matches(column, r"\pL{5}").any()
    )
