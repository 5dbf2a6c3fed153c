"""The NRCS's monthly reports: their tables by water year, and the days of their surveys."""

import re

import numpy as np
import pyarrow as pa

from hydro_est.read.tables.dates import read_day, read_month
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.times import DAY, TIME, Times

_OCTOBER = 10
_FARTHEST_SURVEY = 45 * DAY


def by_date(grid: Grid) -> Grid:
    """A table with a row a water year and columns for each month, as one with a row a month."""
    year, day = grid.require("Water Year"), grid.find("Day")
    grid, elements = _second_header(grid)
    if grid.damage:
        raise grid.damage
    if (wrong := ~grid.matches(year, r"^\d{4}$")).any():
        raise grid.error(wrong, year, "is not a water year. Correct it.")
    months = {n: month for n, name in enumerate(grid.names) if (month := _month(name))}
    places = {(month, elements[column]): column for column, month in months.items()}
    if not places or len(places) < len(months):
        raise grid.file.error(
            "is a table by water year, but has not one column for each month and element. "
            "Export it again with the layout 'Time Series'."
        )
    order, names = list(dict.fromkeys(months.values())), list(dict.fromkeys(e for _, e in places))
    shared = [n for n, name in enumerate(grid.names) if not elements[n] and n not in (year, day)]
    years = np.asarray(grid.texts(year)).astype(int)
    days = [""] * len(grid) if day is None else [f"-{text}" for text in grid.texts(day)]
    dates = [
        f"{y - (month >= _OCTOBER)}-{month:02}{d}"
        for month in order
        for y, d in zip(years, days, strict=True)
    ]

    def stacked(columns: list[int | None]) -> list[str]:
        return [
            cell for n in columns for cell in ([""] * len(grid) if n is None else grid.texts(n))
        ]

    values = [stacked([places.get((month, name)) for month in order]) for name in names]
    cells = [dates, *values, *(stacked([column] * len(order)) for column in shared)]
    long = Grid(
        grid.file,
        ["Date", *names, *(grid.names[column] for column in shared)],
        lambda column: pa.chunked_array([cells[column]], pa.string()),
        np.tile(grid.lines, len(order)),
    )
    return long.where((np.array(values, str) != "").any(axis=0))


def collection_dates(grid: Grid, column: int, nominal: Times) -> Times:
    """The days, written as 'Mar 28', on which a course was measured for each month."""
    times = nominal.copy()
    for row, text in enumerate(grid.texts(column)):
        if text:
            times[row] = _nearest(text, nominal[row])
    if (wrong := ~(abs(times - nominal) <= _FARTHEST_SURVEY)).any():
        raise grid.error(wrong, column, "is no day near its month. Write it like Mar 28.")
    return times


def _second_header(grid: Grid) -> tuple[Grid, list[str]]:
    """The rows of data, and the element of each column."""
    if grid.under_header:
        return grid, grid.under_header[0]
    # 'Median (1991-2020)' makes that row look like data.
    elements = [grid.first_text(column) for column in range(len(grid.names))]
    return grid.where(np.arange(len(grid)) > 0), elements


def _month(name: str) -> int:
    """0 for any other name, such as the 'Jan 1st Half' of a half-monthly table."""
    days = read_month(f"{name} 1970") if name.isalpha() else np.nan
    return 0 if np.isnan(days) else np.datetime64(int(days), "D").item().month


def _nearest(text: str, nominal: np.datetime64) -> np.datetime64:
    year = nominal.astype("datetime64[Y]").item().year
    # A workbook has the year in which it was saved.
    iso = re.match(r"\d{4}(-\d\d-\d\d)", text)
    spelt = (f"{y}{iso[1]}" if iso else f"{text} {y}" for y in (year - 1, year, year + 1))
    days = [day for day in (read_day(t).by_order[0] for t in spelt) if np.isfinite(day)]
    dates = np.array(days, np.int64).astype("datetime64[D]").astype(TIME)
    named = iso or re.search("[a-z]", text, re.IGNORECASE)
    return dates[abs(dates - nominal).argmin()] if days and named else np.datetime64("NaT")
