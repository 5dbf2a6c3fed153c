"""NOAA GHCN-Daily: fixed-width .dly files, the archive's CSVs, and Climate Data Online's."""

import re
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from hydro_est.errors import InputError
from hydro_est.read.contents import Channel, Contents, Request, Rows, flags_where
from hydro_est.read.cutoff import table_in_time
from hydro_est.read.files import InputFile
from hydro_est.read.site_table import sites_in
from hydro_est.read.tables.containers import head_of, read_grid
from hydro_est.read.tables.delimited import read_delimited
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.names import line_with
from hydro_est.read.tables.numbers import read_numbers
from hydro_est.read.tables.times import DAY, TIME, Stamps, read_times

_DLY = r"\A\s*[A-Z]{2}\w{9}\d{6}\w{4}[- \d]{4}\d"
_HEADER = line_with("STATION", "DATE", "PRCP|WESD|SNWD|TMAX|TAVG")
_ID = r"[A-Z]{2}[01CEMNPRSW](?=\w{0,5}\d{3})\w{8}\b"
"""A country, a network and the network's own id. The digits tell it from a town's name."""
_LONG_NAMES = ("ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME")
_LONG_HEADER = line_with(*_LONG_NAMES[:4])
_LONG_ROW = rf'\A\s*"?{_ID}"?([,;\t])"?\d{{8}}"?[,;\t]"?[A-Z]\w{{3}}"?[,;\t]"?-?\d'
"""The files by station and by year have a header only in some of NOAA's copies."""
SIGNATURE = rf"{_DLY}|{_LONG_HEADER}|{_LONG_ROW}|{_HEADER}.*\n(.*\W)?{_ID}"

_ELEMENTS = {
    # The variable, if it is one that studies know, and the archive's units.
    "PRCP": ("precipitation", "0.1 mm"),
    "WESD": ("swe", "0.1 mm"),
    "TAVG": ("temperature", "0.1 degC"),
    **dict.fromkeys(("TMAX", "TMIN", "TOBS"), (None, "0.1 degC")),
    **dict.fromkeys(("SNOW", "SNWD"), (None, "mm")),
}
_DLY_WIDTH, _DLY_DAYS_FROM, _DLY_DAY_WIDTH = 269, 21, 8
_DLY_LINE = re.compile(r"\w{11}\d{4}(0[1-9]|1[0-2])\w{4}((?= *-?\d)[- \d]{4}\d...){31}")
_NO_VALUE = -9999

Elements = Mapping[str, Callable[[], pd.DataFrame]]
"""For each element, its `site`, `time`, `value`, `measured` and `checked` flags, and `line`."""


def read(request: Request) -> Contents:
    sites, archive_units, head = None, True, head_of(request.file)
    if re.search(_DLY, head):
        elements = _fixed_width(request.file)
    elif (long := _long_table(request.file, head)) is not None:
        long = table_in_time(long, long.require("DATE"))
        grid, stations = request.by_site(long, long.require("ID"))
        if len(long) and not len(grid):
            return Contents([], none_chosen=True)
        elements = _stacked(grid, stations)
        archive_units = not grid.matches(grid.require("DATA_VALUE"), r"[.,]\d*[1-9]").any()
    else:
        grid = read_grid(request.file, ["STATION", "DATE", *_ELEMENTS])
        grid = table_in_time(grid, grid.require("DATE"))
        grid, stations = request.by_site(grid, grid.require("STATION"))
        elements, sites = _columns(grid, stations), sites_in(grid, stations, {})
        archive_units = _is_from_archive(grid)
    channels = [
        Channel((name,), partial(_rows, elements, name), variable, units if archive_units else None)
        for name, (variable, units) in _ELEMENTS.items()
        if name in elements
    ]
    return Contents(channels, sites)


def _is_from_archive(grid: Grid) -> bool:
    """Orders come in inches or millimetres under the same names, with the date further right."""
    columns = (column for name in _ELEMENTS if (column := grid.find(name)) is not None)
    has_decimals = any(grid.matches(column, r"[.,]\d").any() for column in columns)
    return not has_decimals and grid.find("DATE") == 1 and grid.find("NAME") is not None


def _columns(grid: Grid, sites: pd.Categorical | str) -> Elements:
    times = read_times(grid, grid.require("DATE")).times

    def element(name: str) -> pd.DataFrame:
        value, marks = read_numbers(grid, grid.require(name)), grid.find(f"{name}_ATTRIBUTES")
        parts = pd.Series("" if marks is None else grid.texts(marks), range(len(grid)), dtype=str)
        measured, checked = ((parts + ",").str.split(",").str[place] for place in (0, 1))
        flags = {"measured": measured, "checked": checked}
        return pd.DataFrame({"site": sites, "time": times, "value": value, **flags}).assign(
            line=grid.lines
        )

    names = (*_ELEMENTS, "MDPR", "DAPR")
    return {name: partial(element, name) for name in names if grid.find(name) is not None}


def _long_table(file: InputFile, head: str) -> Grid | None:
    """The table of a file that has a row for each station, day and element."""
    if re.search(_LONG_HEADER, head, re.IGNORECASE):
        return read_grid(file, _LONG_NAMES)
    if not (row := re.search(_LONG_ROW, head, re.IGNORECASE)):
        return None
    if file.container != "text":
        raise file.error(f"has no header. Add this one: {', '.join(_LONG_NAMES)}.")
    header = row[1].join(_LONG_NAMES).encode()
    return read_delimited(file, _LONG_NAMES, header + b"\n" + file.utf8, line=0)


def _stacked(grid: Grid, sites: pd.Categorical | str) -> Elements:
    names = grid.texts(grid.require("ELEMENT"))

    def element(name: str) -> pd.DataFrame:
        own = np.asarray(names == name)
        rows = grid.where(own)
        measured, checked = (
            "" if (column := rows.find(flag)) is None else np.asarray(rows.texts(column))
            for flag in ("M_FLAG", "Q_FLAG")
        )
        return pd.DataFrame(
            {
                "site": sites if isinstance(sites, str) else sites[own],
                "time": read_times(rows, rows.require("DATE")).times,
                "value": read_numbers(rows, rows.require("DATA_VALUE")),
                "measured": measured,
                "checked": checked,
                "line": rows.lines,
            }
        )

    return {name: partial(element, name) for name in names.categories}


def _fixed_width(file: InputFile) -> Elements:
    months: dict[str, list[tuple[int, str]]] = {}
    for number, line in enumerate(file.utf8.decode().split("\n"), 1):
        padded = line.rstrip().ljust(_DLY_WIDTH)
        if _DLY_LINE.fullmatch(padded):
            months.setdefault(line[17:21], []).append((number, padded))
        elif line.strip():
            raise InputError(
                f"{file.path}, line {number}: is cut short or damaged. Download it again."
            )
    return {name: partial(_days_of, lines) for name, lines in months.items()}


def _days_of(lines: list[tuple[int, str]]) -> pd.DataFrame:
    rows = []
    for number, line in lines:
        month = np.datetime64(f"{line[11:15]}-{line[15:17]}")
        for day, date in enumerate(np.arange(month, month + 1, dtype="datetime64[D]")):
            cell = line[_DLY_DAYS_FROM + _DLY_DAY_WIDTH * day :][:_DLY_DAY_WIDTH]
            rows.append((line[:11], date, float(cell[:5]), cell[5], cell[6], number))
    return pd.DataFrame(rows, columns=["site", "time", "value", "measured", "checked", "line"])


def _rows(elements: Elements, name: str) -> Rows:
    days, start = _known(elements, name), None
    if name == "PRCP" and {"MDPR", "DAPR"} <= elements.keys():
        days = _with_long_totals(days, _known(elements, "MDPR"), _known(elements, "DAPR"))
        start = days["start"].to_numpy(TIME)
    flag = flags_where(
        trace=days["measured"] == "T",
        estimated=days["measured"] == "P",  # missing, presumed zero
        rejected=days["checked"].str.strip() != "",
    )
    stamps = Stamps(days["time"].to_numpy(TIME), has_clock=False)
    value, lines = days["value"].to_numpy(float), days["line"].to_numpy(np.int32)
    return Rows(pd.Categorical(days["site"]), stamps, value, lines, flag, start)


def _known(elements: Elements, name: str) -> pd.DataFrame:
    days = elements[name]().astype({"site": str})
    return days[days["value"].notna() & (days["value"] != _NO_VALUE)]


def _with_long_totals(
    days: pd.DataFrame, totals: pd.DataFrame, lengths: pd.DataFrame
) -> pd.DataFrame:
    """MDPR is the rain of the last DAPR days, and replaces whatever those days say."""
    lengths = lengths.loc[lengths["value"] >= 1, ["site", "time", "value"]]
    totals = totals.merge(lengths.rename(columns={"value": "days"}))
    totals["start"] = totals["time"] - (totals["days"].astype(int) - 1) * DAY
    covered = [
        (total.site, day)
        for total in totals.itertuples()
        for day in pd.date_range(total.start, total.time)
    ]
    single = ~pd.MultiIndex.from_frame(days[["site", "time"]]).isin(covered)
    return pd.concat([days[single].assign(start=days["time"]), totals])
