"""Finding the table in a sheet of text: its header, and which rows are data."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hydro_est.errors import InputError, listing
from hydro_est.read.files import InputFile
from hydro_est.read.tables.grid import Grid, Mask, line_word
from hydro_est.read.tables.names import fold, split_units, tidy

HEADER_WITHIN = 2000
"""Rows. Agencies list every site in comments above the header."""
_LOOKS_LIKE_DATA = re.compile(r"^[-+.]?\d(?!/[a-z])|\d{4}|\d[.,:]\d")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|min|max|count):?", re.IGNORECASE)
_DATE = re.compile(r"\d+([-/.])\w+\1\d+( |T|$)")
_MOST_MARGINAL_ROWS = 20


def header_of(
    rows: Sequence[Sequence[str]], expected: Collection[str]
) -> tuple[int, tuple[int, int]]:
    """The likeliest header row, with its counts of expected names and of all names."""
    wanted = set(map(fold, expected)) - {""}
    best, merit, data_rows = 0, (0, 0), 0
    for place, row in enumerate(rows):
        names = [name for name in map(tidy, row) if name]
        data_rows += sum(bool(_LOOKS_LIKE_DATA.search(name)) for name in names) > 1
        if len(names) > 1 or (len(row) > 1 and names and not row[0].strip()):
            known = {fold(text) for name in names for text in (name, split_units(name)[0])} & wanted
            commented = names[0].startswith("#") and not known
            score = (len(known), 0 if commented else len(names) + (not row[0].strip()))
            # 'Date,2024-05-01' above a table has the merit of 'Date,Rain', so a tie goes down.
            if score > merit or (known and score == merit and row != rows[best]):
                best, merit = place, score
        if merit[0] > 1 and data_rows > _MOST_MARGINAL_ROWS:
            break
    return best, merit


def grid_of(
    file: InputFile,
    header: Sequence[str],
    body: pa.Table,
    lines: NDArray[np.int32],
    widths: NDArray[np.int32] | None = None,
) -> Grid:
    """The data among the rows under a header. `widths` counts each row's cells as written."""
    names = [tidy(name) for name in header]
    grid = Grid(file, names, body.column, lines)
    kept = ~_filler(body, names)
    rows = np.flatnonzero(kept)
    above = _rows_of_units(body, rows)
    below = _footer(body, rows[len(above) :])
    if below:
        file.notes.append(f"Skipped below the table: {line_word(file)} {listing(lines[below])}.")
    kept[above + below] = False
    grid = grid.where(kept)
    damage = None if widths is None else _torn_row(grid, widths[kept])
    return Grid(file, names, grid.load, grid.lines, [_row(body, row) for row in above], damage)


def _row(body: pa.Table, row: int) -> list[str]:
    return [tidy(column[row].as_py()) for column in body.columns]


def _filler(body: pa.Table, names: list[str]) -> Mask:
    """Empty rows, comments, and the header again where files were joined."""
    first = pc.utf8_trim_whitespace(body.column(0))
    filler = np.array(pc.match_substring_regex(first, r"^(#( |#|-|$)|```)"), dtype=bool)
    for cells in ([""] * len(names), names):
        rows = np.flatnonzero(pc.equal(first, cells[0]))
        for column, cell in zip(body.columns[1:], cells[1:], strict=True):
            if len(rows):
                same = pc.equal(pc.utf8_trim_whitespace(column.take(rows)), cell)
                rows = rows[np.asarray(same, dtype=bool)]
        filler[rows] = True
    return filler


def _rows_of_units(body: pa.Table, rows: NDArray[np.intp]) -> list[int]:
    found: list[int] = []
    for row in rows[:2]:
        if any(map(_LOOKS_LIKE_DATA.search, _row(body, row))):
            break
        found.append(int(row))
    return found


def _footer(body: pa.Table, rows: NDArray[np.intp]) -> list[int]:
    """Totals and remarks under the data."""
    found: list[int] = []
    for row in rows[::-1][:_MOST_MARGINAL_ROWS]:
        cells = _row(body, row)
        filled = [cell for cell in cells if cell] or [""]
        remark = len(filled) == 1 and re.match(
            r"[^\W\d]+[ :].*[^\W\d]{2}|\W*[^\W\d]+\W*$", filled[0]
        )
        summary = any(map(_SUMMARY.fullmatch, filled)) and len(filled) < max(len(cells), 3)
        dated = not remark and any(map(_DATE.match, filled))
        if dated or not (remark or summary or filled[0].lower() == "total"):
            break
        found.insert(0, int(row))
    return found


def _torn_row(grid: Grid, widths: NDArray[np.int32]) -> InputError | None:
    """A row may stop short of columns that hold only remarks, but not of numbers."""
    needed = len(grid.names)
    while needed and (widths < needed).any() and not grid.matches(needed - 1, r"^[-+.]?\d").any():
        needed -= 1
    torn = np.flatnonzero((widths < needed) | (widths > len(grid.names)))
    if not len(torn):
        return None
    width, others = widths[torn[0]], grid.lines[torn[1:]]
    fix = "Put quotes round a cell that holds the separator." if width > needed else "Mend it."
    return InputError(
        f"{grid.file.path}, line {grid.lines[torn[0]]}: has {width} cells, but the header has "
        f"{len(grid.names)}. {fix}"
        + (f" See also line {listing(others, 4)}." if len(others) else "")
    )
