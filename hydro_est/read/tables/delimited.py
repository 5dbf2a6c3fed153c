"""Text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import io
import re
from collections.abc import Collection
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from hydro_est.errors import InputError
from hydro_est.read.files import InputFile
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.layout import HEADER_WITHIN, grid_of, header_of

_SEPARATORS = ",;\t|"
_HEAD_BYTES = 1 << 20
_MOST_LINES_UNCOMMENTED = 100


def read_delimited(file: InputFile, expected: Collection[str], text: bytes, line: int = 1) -> Grid:
    """The table in some text that begins on `line`, under the header with the expected names."""
    head = first_lines(text)
    separator, (place, merit) = max(
        ((mark, header_of(_split(head, mark), expected)) for mark in _SEPARATORS),
        key=lambda found: found[1][1],
    )
    if not merit[0]:
        spaced = header_of(_split(head, " "), expected)
        if spaced[1][0] or not merit[1]:
            separator, (place, merit) = " ", spaced
    if not merit[1]:
        raise file.error("has no header of two or more columns. Is it the right file?")
    header = _split(head[place : place + 1], separator)[0]
    body = b"".join(text.split(b"\n", place + 1)[place + 1 :])
    if separator == " ":
        body, separator = _spaces_to_tabs(body), "\t"
    elif f'{separator} "'.encode() in body:
        body = body.replace(f'{separator} "'.encode(), f'{separator}"'.encode())
    cells, widths = _parse(file, body, separator, len(header))
    lines = _line_numbers(file, cells, body, separator, line + place + 1)
    return grid_of(file, header, cells, lines, widths)


def first_lines(text: bytes) -> list[str]:
    """Enough of them to hold the header, however many comments precede it."""
    lines, uncommented = [], 0
    for line in islice(io.BytesIO(text[:_HEAD_BYTES]), HEADER_WITHIN):
        lines.append(line.decode(errors="replace").removesuffix("\n"))
        uncommented += not line.lstrip(b'"').startswith(b"#")
        if uncommented == _MOST_LINES_UNCOMMENTED:
            break
    return lines


def _split(lines: list[str], separator: str) -> list[list[str]]:
    """Line by line, so that a stray quote in a title cannot swallow the header."""
    trimmed = (line.strip() if separator == " " else line for line in lines)
    rows = (csv.reader([line], delimiter=separator, skipinitialspace=True) for line in trimmed)
    try:
        return [next(row, []) for row in rows]
    except csv.Error:  # a cell of over 128 kB: this is not the separator
        return []


def _spaces_to_tabs(body: bytes) -> bytes:
    trimmed = re.sub(rb"(?m)^[ \t]+|[ \t]+$", b"", body)
    return re.sub(rb'("[^"\n]*")|[ \t]+', lambda found: found[1] or b"\t", trimmed)


def _parse(
    file: InputFile, body: bytes, separator: str, width: int
) -> tuple[pa.Table, NDArray[np.int32]]:
    """Every row, cut or padded to the header's width, and the width that it had."""
    names = [str(column) for column in range(width)]
    uneven: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        uneven[row.number - 1] = row.text
        return "skip"

    try:
        even = pyarrow.csv.read_csv(
            pa.BufferReader(body or b"\n"),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
        rows = [next(csv.reader([text], delimiter=separator), []) for text in uneven.values()]
    except (pa.ArrowInvalid, csv.Error) as error:
        raise file.error(
            f"is not a table ({error}). Look for a quote that is not closed."
        ) from None
    widths = np.full(len(even) + len(rows), width, dtype=np.int32)
    if not rows:
        return even, widths
    widths[list(uneven)] = [width if _only_padded(row, width) else len(row) for row in rows]
    padded = zip(*((row + [""] * width)[:width] for row in rows), strict=True)
    mended = pa.table([pa.array(column, pa.string()) for column in padded], names=names)
    places = np.concatenate([np.delete(np.arange(len(widths)), list(uneven)), list(uneven)])
    return pa.concat_tables([even, mended]).take(np.argsort(places, kind="stable")), widths


def _only_padded(row: list[str], width: int) -> bool:
    return len(row) > width and not "".join(row[width:]).strip()


def _line_numbers(
    file: InputFile, cells: pa.Table, body: bytes, separator: str, first: int
) -> NDArray[np.int32]:
    """The line on which each row begins, given that a quoted cell may run over several."""
    lines = np.arange(first, first + len(cells), dtype=np.int32)
    if body.count(b"\n") + (not body.endswith(b"\n")) == len(cells):
        return lines
    breaks, swallowed = np.zeros(len(cells), np.int32), np.zeros(len(cells), bool)
    for column in cells.columns:
        inside = pc.count_substring(column, "\n").to_numpy()
        separators = pc.count_substring(column, separator).to_numpy()
        swallowed |= (inside > 0) & (separators >= (cells.num_columns - 1) * np.ceil(inside / 2))
        breaks += inside
    lines += np.cumsum(breaks, dtype=np.int32) - breaks
    if swallowed.any():
        raise InputError(
            f"{file.path}, line {lines[swallowed][0]}: a quote opens a cell and is not closed on "
            "its line, so it swallows the rows after it. Close it or remove it."
        )
    return lines
