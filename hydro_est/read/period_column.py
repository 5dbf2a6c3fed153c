"""A table's column of the time over which each total of rain was gathered."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from hydro_est.config.units import quantity_of
from hydro_est.read.contents import Request
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.numbers import are_among, read_numbers
from hydro_est.read.tables.times import DAY, TIME, Stamps, Times, are_midnights

_SECONDS = {"days": 86_400, "hours": 3600, "minutes": 60}
_UNIT_WORDS = {"days": "d|days?", "hours": "h|hrs?|hours?", "minutes": "mins?|minutes?"}
_USUAL_NAME = re.compile(
    r"period \w+|period .*(rain|precip|measur|accum).*|accum\w* (period|days|hours)\b.*"
    r"|(days|hours) (of )?accum\w*"
)
_LONGEST_SECONDS = 3660 * 86_400

When = tuple[Stamps, Times | None, list[int]]
"""The rows' times, their totals' beginnings if stated, and the columns that hold these."""


def with_periods(request: Request, grid: Grid, when: When) -> When:
    """The times with the spans that a `period` column gives. A blank period says nothing."""
    column = _column(request, grid)
    if column is None:
        return when
    (stamps, start, used), seconds = when, _seconds(request, grid, column)
    if stamps.has_clock and not (
        stamps.in_utc or start is not None or np.any(seconds % 86_400 > 0)
    ):
        stamps = replace(stamps, has_clock=not are_midnights(stamps.times))
    if not stamps.has_clock and (part := seconds % 86_400 > 0).any():
        raise grid.error(part, column, "is no whole number of days, but the rows have only dates.")
    # A date stands for its whole day, so a total of one day begins on its own date.
    span = pd.to_timedelta(seconds, unit="s").to_numpy() - DAY * (not stamps.has_clock)
    if used[0] == grid.role("start", request.source.columns):  # no column gives the ends
        start = stamps.times if start is None else start
        ends = np.where(np.isnat(span), stamps.times, start + span).astype(TIME)
        return replace(stamps, times=ends, anchor="start"), start, [*used, column]
    if start is None:
        stamps, start = replace(stamps, anchor="end"), (stamps.times - span).astype(TIME)
    return stamps, start, [*used, column]


def _column(request: Request, grid: Grid) -> int | None:
    columns = request.source.columns
    if "period" in columns:
        return grid.role("period", columns)
    if "precipitation" not in (request.wanted or ()):
        return None
    for column, name in enumerate(grid.names):
        usual = _USUAL_NAME.fullmatch(_words(name)) and name not in columns.values()
        if usual and _stated_units(grid, column) and not quantity_of(grid.units(column) or ""):
            return column
    return None


def _seconds(request: Request, grid: Grid, column: int) -> np.ndarray:
    name, key = grid.names[column], grid.file.key("period_units")
    declared, stated = request.source.period_units, _stated_units(grid, column)
    if declared and stated and declared != stated:
        raise grid.file.error(f"gives '{name}' in {stated}, but {key} says {declared}. Remove it.")
    if not (units := declared or stated):
        raise grid.file.error(
            f"does not say what '{name}' counts. Set {key} to days, hours or minutes."
        )
    numbers = read_numbers(grid, column)
    known = (numbers > 0) & ~are_among(numbers, request.source.missing)
    seconds = np.where(known, numbers, np.nan) * _SECONDS[units]
    if (wrong := seconds > _LONGEST_SECONDS).any():
        fix = f"If it stands for an unknown period, list it under {grid.file.key('missing')}."
        raise grid.error(wrong, column, f"is over ten years. {fix}")
    return seconds.round()


def _stated_units(grid: Grid, column: int) -> str | None:
    """Those in brackets or under the name come first: 'Period of the day (hours)'."""
    for text in (grid.units(column) or "", grid.names[column]):
        words = _words(text)
        found = [unit for unit, own in _UNIT_WORDS.items() if re.search(rf"\b({own})\b", words)]
        if len(found) == 1:
            return found[0]
    return None


def _words(name: str) -> str:
    return " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)).lower()
