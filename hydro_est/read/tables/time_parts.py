"""Times that are spread over several columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hydro_est.read.tables.dates import FIRST_YEAR, LAST_YEAR, full_year
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.names import best_matches

_DAY_OF_YEAR_NAMES = ("doy", "julian_day", "jday", "yday")
_BEYOND_A_MONTH = r"^0*(3[2-9]|[4-9]\d|[1-3]\d\d)$"


def date_parts(grid: Grid, columns: Mapping[str, str]) -> dict[str, int]:
    """The columns of a year, month and day; of a year and its day; or of a year, and any month."""
    year, month, day = (grid.role(role, columns) for role in ("year", "month", "day"))
    named = "day_of_year" in columns
    if year is None:
        return {"year": grid.require("year", role="year")} if named else {}
    if month is not None and day is not None and not named:
        return {"year": year, "month": month, "day": day}
    counted = grid.role("day_of_year", columns, _DAY_OF_YEAR_NAMES)
    if counted is None and day is not None and _counts_through_the_year(grid, day):
        counted = day
    if counted is not None:
        return {"year": year, "day_of_year": counted}
    # Unless the study says so, the days are more likely under a name that is not known.
    if month is None and day is None and "year" in columns:
        return {"year": year}
    monthly = month is not None and {"year", "month"} <= columns.keys()
    return {"year": year, "month": month} if monthly and month is not None else {}


def holds_years(grid: Grid, column: int) -> bool:
    """Whether the study dates its rows by this column of years alone."""
    columns = getattr(grid.file.source, "columns", {})
    return "year" in columns and date_parts(grid, columns) == {"year": column}


def joined(grid: Grid, columns: Sequence[int]) -> tuple[Grid, bool]:
    """The same rows, with their times in a single column; and whether its dates were in parts."""
    parts = date_parts(grid, getattr(grid.file.source, "columns", {}))
    if list(parts.values()) != list(columns[: len(parts)]):
        parts = {}
    count = len(parts) or 1
    if "day_of_year" in parts:
        text = _dates_by_day_of_year(grid, *parts.values())
    elif list(parts) == ["year"]:
        text = pc.replace_substring_regex(_texts(grid, parts["year"]), r"^(\d{4})$", r"\1-01-01")
    else:
        text = pc.binary_join_element_wise(*(_texts(grid, c) for c in columns[:count]), "-")
        text = pc.replace_substring_regex(text, r"[ T]00:00(:00(\.0+)?)?$", "")
    if clock := [_texts(grid, column) for column in columns[count:]]:
        # Loggers write 09:30 as 930, and so 00:15 as 15.
        packed = pc.any(pc.match_substring_regex(clock[0], r"^\d{3,4}$")).as_py()
        padded = [pc.utf8_lpad(part, 4 if packed else 2, "0") for part in clock]
        text = pc.binary_join_element_wise(text, pc.binary_join_element_wise(*padded, ":"), " ")
        text = pc.if_else(pc.equal(clock[0], ""), "", text)
    name = " + ".join(grid.names[column] for column in columns)
    return replace(grid, names=[name], load=lambda _: pa.chunked_array([text])), bool(parts)


def _counts_through_the_year(grid: Grid, column: int) -> bool:
    by_name = any(best_matches(name, [grid.names[column]]) for name in _DAY_OF_YEAR_NAMES)
    return by_name or bool(grid.matches(column, _BEYOND_A_MONTH).any())


def _texts(grid: Grid, column: int) -> pa.Array:
    return pc.utf8_trim_whitespace(grid.cells(column).cast(pa.string()).fill_null(""))


def _dates_by_day_of_year(grid: Grid, year: int, day: int) -> pa.Array:
    codes, texts = grid.distinct(year)
    written = texts.to_pylist()
    years = np.array([full_year(t) if re.fullmatch(r"(\d\d){1,2}", t) else 0 for t in written])
    if (wrong := ((years < FIRST_YEAR) | (years > LAST_YEAR))[codes]).any():
        raise grid.error(wrong, year, "is not a year. Correct it.")
    starts = (years[codes] - 1970).astype("datetime64[Y]")
    codes, texts = grid.distinct(day)
    days = np.array([int(t) if re.fullmatch(r"\d{1,3}", t) else 0 for t in texts.to_pylist()])
    dates = starts + (days[codes] - 1).astype("timedelta64[D]")
    if (wrong := dates.astype(starts.dtype) != starts).any():
        raise grid.error(wrong, day, "is not a day of its year, which begins with 1. Correct it.")
    return pa.array(dates).cast(pa.string())
