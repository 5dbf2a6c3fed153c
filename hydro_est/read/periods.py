"""A user's table of periods to reject or to trust."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from hydro_est.config.screening import Periods
from hydro_est.read.files import InputFile
from hydro_est.read.tables.containers import read_grid
from hydro_est.read.tables.grid import Grid, line_word
from hydro_est.read.tables.names import fold, tidy
from hydro_est.read.tables.times import DAY, TIME, Times, read_times

COLUMNS = ["site", "variable", "start", "end", "action", "place"]
_ACTIONS = {
    **dict.fromkeys(("reject", "rejected", "setaside"), "reject"),
    **dict.fromkeys(("trust", "trusted", "keep"), "trust"),
}
# In a copy of faults.csv, a row that was left as it is stays with the tests.
_UNCHANGED = dict.fromkeys(("setaside", "kept", "mended", "missing"), "")
_EARLIEST, _LATEST = np.array(["1000-01-01", "9999-01-01"], TIME)


@dataclass
class _PeriodsFile(InputFile):
    source: Periods

    def key(self, name: str) -> str:
        return f"screening.periods.{name}"


def read_periods(source: Periods | None) -> pd.DataFrame:
    """Ends are inclusive. A blank site or variable stands for all, and a blank time is open."""
    tables = [_read_file(_PeriodsFile(path, source)) for path in source.files()] if source else []
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)


def _read_file(file: _PeriodsFile) -> pd.DataFrame:
    names = {role: file.source.columns.get(role, role) for role in COLUMNS[:-1]}
    grid = _with_top_rows(read_grid(file, names.values()))
    first, last, action = (grid.require(names[r], role=r) for r in ("start", "end", "action"))
    subjects = {role: grid.role(role, file.source.columns) for role in COLUMNS[:2]}
    if grid.damage:
        raise grid.damage
    known = _ACTIONS if grid.find("kind") is None else _ACTIONS | _UNCHANGED
    actions = cell_texts(grid, action).map(fold).map(known)
    if actions.isna().any():
        raise grid.error(actions.isna().to_numpy(), action, "is no action. Write reject or trust.")
    start, end = _times(grid, first, _EARLIEST), _times(grid, last, _LATEST)
    whole_day = ~cell_texts(grid, last).str.contains(":").to_numpy()
    end = np.where(
        whole_day & (end == end.astype("M8[D]")), end + DAY - np.timedelta64(1, "s"), end
    )
    if (end < start).any():
        raise grid.error(end < start, last, "comes before the start. Swap or correct them.")
    table = pd.DataFrame(
        {
            # Spreadsheets keep the apostrophe that guards a name like =1+1 in faults.csv.
            **{key: cell_texts(grid, at).str.removeprefix("'") for key, at in subjects.items()},
            "start": start,
            "end": end,
            "action": actions,
            "place": [f"{file.path}, {line_word(file)} {line}" for line in grid.lines],
        }
    )
    return table[table["action"] != ""]


def _with_top_rows(grid: Grid) -> Grid:
    """A period with no times has no digits, and would pass for a row of units."""
    if not (top := grid.under_header):
        return grid

    def load(column: int) -> pa.ChunkedArray:
        below = grid.load(column)
        return pa.chunked_array([pa.array([row[column] for row in top], below.type), *below.chunks])

    first = grid.lines[0] if len(grid) else 2 + len(top)
    return replace(grid, load=load, lines=np.r_[first - np.arange(len(top), 0, -1), grid.lines])


def cell_texts(grid: Grid, column: int | None) -> pd.Series:
    if column is None:
        return pd.Series("", range(len(grid)), dtype=str)
    codes, texts = grid.distinct(column)
    return pd.Series(texts.take(codes), dtype=str).fillna("").map(tidy).astype(str)


def _times(grid: Grid, column: int, if_blank: np.datetime64) -> Times:
    """Dates and times of day may be mixed in a column, so each kind is read alone."""
    texts, times = cell_texts(grid, column), np.full(len(grid), if_blank)
    clocked = texts.str.contains(":").to_numpy()
    for rows in (clocked, ~clocked & (texts != "").to_numpy()):
        if rows.any():
            times[rows] = read_times(grid.where(rows), column).times
    return times
