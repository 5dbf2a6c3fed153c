"""Which of the rows under a header are data."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hydro_est.errors import InputError, listing
from hydro_est.read.files import InputFile
from hydro_est.read.tables.grid import Grid, Mask, line_word
from hydro_est.read.tables.header import NUMBER
from hydro_est.read.tables.names import tidy

_LOOKS_LIKE_DATA = re.compile(r"^[-+.]?\d(?!/[a-z])|\d{4}|\d[.,:]\d")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|min|max|count):?", re.IGNORECASE)
_DATE = re.compile(r"\d+([-/.])\w+\1\d+( |T|$)")
_LABEL = re.compile(r"[^\W\d]+( [^\W\d]+)*:")
_MOST_MARGINAL_ROWS = 20
_MOST_NOTES = 2000


def grid_of(
    file: InputFile,
    header: Sequence[str] | None,
    body: pa.Table,
    lines: NDArray[np.int32],
    widths: NDArray[np.int32] | None = None,
    spaced: bool = False,
) -> Grid:
    """The data among the rows under a header. `widths` counts each row's cells as written."""
    numbered = (f"column {position}" for position in range(1, body.num_columns + 1))
    names = list(numbered if header is None else map(tidy, header))
    grid = Grid(file, names, body.column, lines)
    again = _rows_like(body, names)
    kept = ~(_filler(body) | again)
    if titles := _titles_above(body, again, kept):
        file.notes.append(
            f"Skipped above a repeated header: {line_word(file)} {listing(lines[titles])}."
        )
        kept[titles] = False
    rows = np.flatnonzero(kept)
    above = [] if header is None else _rows_of_units(body, rows)
    notes = _section_of_notes(body, rows[len(above) :], spaced)
    below = _footer(body, rows[len(above) : len(rows) - len(notes)], spaced) + notes
    if below:
        file.notes.append(f"Skipped below the table: {line_word(file)} {listing(lines[below])}.")
    kept[above + below] = False
    grid = grid.where(kept)
    _refuse_other_table(grid, _rows_like(body, names[:2])[kept])
    grid = replace(grid, under_header=[_row(body, row) for row in above])
    return grid if widths is None else _with_damage(grid, widths[kept])


def describe(file: InputFile, header: Sequence[str] | None, line: int, split: str = "") -> None:
    """Have the file's refusals say how it was read. `line` is that of the header or first row."""
    place = f"{line_word(file)} {line}{split}"
    if header is None:
        file.layout = f" It was read without a header, from {place}."
    else:
        names = listing((tidy(name)[:40] for name in header if name.strip()), most=12)
        file.layout = f" The header was taken from {place}: {names}."


def _row(body: pa.Table, row: int) -> list[str]:
    return [tidy(column[row].as_py()) for column in body.columns]


def _filled(cells: list[str], spaced: bool) -> list[str]:
    """In a table that is split at spaces, words with no digit among them count as one cell."""
    filled = [cell for cell in cells if cell]
    return [" ".join(filled)] if spaced and filled and all(map(str.isalpha, filled)) else filled


def _filler(body: pa.Table) -> Mask:
    """Empty rows and comments."""
    first = pc.utf8_trim_whitespace(body.column(0))
    comments = np.array(pc.match_substring_regex(first, r"^(#( |#|-|$)|```)"), dtype=bool)
    return comments | _rows_like(body, [""] * body.num_columns)


def _rows_like(body: pa.Table, cells: list[str]) -> Mask:
    """Those that begin with these cells."""
    like = np.array(pc.equal(pc.utf8_trim_whitespace(body.column(0)), cells[0]), dtype=bool)
    for column, cell in zip(body.columns[1:], cells[1:], strict=False):
        if len(rows := np.flatnonzero(like)):
            like[rows] = pc.equal(pc.utf8_trim_whitespace(column.take(rows)), cell)
    return like


def _titles_above(body: pa.Table, headers: Mask, kept: Mask) -> list[int]:
    """Rows such as 'MEAN VALUE:', which a logger writes above each of its sessions."""
    found: list[int] = []
    for header in np.flatnonzero(headers).tolist():
        for row in range(header - 1, max(header - _MOST_MARGINAL_ROWS, -1), -1):
            first = next(filter(None, _row(body, row)), "")
            if headers[row] or (kept[row] and not _LABEL.fullmatch(first)):
                break
            found += [row] if kept[row] else []
    return sorted(found)


def _refuse_other_table(grid: Grid, headers: Mask) -> None:
    """To delete such a header would put its readings under the wrong names."""
    if not headers.any() or not all(grid.names[:2]):
        return
    raise InputError(
        f"{grid.file.path}, {line_word(grid.file)} {grid.lines[headers][0]}: begins another table, "
        "with other columns. Save each table as a file of its own, and put * in the path."
        + grid.file.layout
    )


def _rows_of_units(body: pa.Table, rows: NDArray[np.intp]) -> list[int]:
    found: list[int] = []
    for row in rows[:2]:
        if any(map(_LOOKS_LIKE_DATA.search, _row(body, row))):
            break
        found.append(int(row))
    return found


def _section_of_notes(body: pa.Table, rows: NDArray[np.intp], spaced: bool) -> list[int]:
    """A heading after the last number, such as 'Log Notes', and the lines of words under it."""
    heading = len(rows)
    for place in range(len(rows) - 1, max(len(rows) - _MOST_NOTES, -1), -1):
        filled = _filled(_row(body, rows[place]), spaced)
        if any(map(NUMBER.fullmatch, filled)) or not re.search(r"[^\W\d]{3}", " ".join(filled)):
            return rows[heading:].tolist()
        if len(filled) == 1 and re.fullmatch(r"[^\W\d]+( [^\W\d]+)*:?", filled[0]):
            heading = place
    return []


def _footer(body: pa.Table, rows: NDArray[np.intp], spaced: bool) -> list[int]:
    """Totals and remarks under the data."""
    found: list[int] = []
    for row in rows[::-1][:_MOST_MARGINAL_ROWS]:
        cells = _row(body, row)
        filled = _filled(cells, spaced) or [""]
        remark = len(filled) == 1 and re.match(
            r"[^\W\d]+[ :].*[^\W\d]{2}|\W*[^\W\d]+\W*$", filled[0]
        )
        summary = any(map(_SUMMARY.fullmatch, filled)) and len(filled) < max(len(cells), 3)
        dated = not remark and any(map(_DATE.match, filled))
        if dated or not (remark or summary or filled[0].lower() == "total"):
            break
        found.insert(0, int(row))
    return found


def _with_damage(grid: Grid, widths: NDArray[np.int32]) -> Grid:
    """A row may stop short of columns that hold only remarks, but not of numbers."""
    needed = len(grid.names)
    while needed and (widths < needed).any() and not grid.matches(needed - 1, r"^[-+.]?\d").any():
        needed -= 1
    torn = np.flatnonzero((widths < needed) | (widths > len(grid.names)))
    if not len(torn):
        return grid
    width, others = widths[torn[0]], grid.lines[torn[1:]]
    fix = "Put quotes round a cell that holds the separator." if width > needed else "Mend it."
    whole = "table" if grid.file.source.header is False else "header"
    damage = InputError(
        f"{grid.file.path}, line {grid.lines[torn[0]]}: has {width} cells, but the {whole} has "
        f"{len(grid.names)}. {fix}"
        + (f" See also line {listing(others, 4)}." if len(others) else "")
        + grid.file.layout
    )
    return replace(grid, damage=damage, torn=grid.lines[torn].tolist())
