"""Text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from hydro_est.config.observations import StatedHeader
from hydro_est.errors import InputError
from hydro_est.read.files import InputFile
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.header import (
    HEADER_WITHIN,
    Header,
    Row,
    data_rows,
    first_data_row,
    header_at,
    header_of,
    is_split,
    no_header,
    note_rows_above,
)
from hydro_est.read.tables.layout import describe, grid_of

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
"""A tie goes to the first, since cells often hold commas and spaces."""
_HEAD_BYTES = 1 << 20
_MOST_LINES_UNCOMMENTED, _MOST_LINES_OF_NUMBERS = 500, 100
_WORDS = re.compile(rb"[A-Za-z]{3} [A-Za-z]{2}|^[^0-9]*$")


def read_delimited(
    file: InputFile,
    expected: Collection[str],
    text: bytes,
    line: int = 1,
    stated: StatedHeader = None,
) -> Grid:
    """The table in some text that begins on `line`, under the header with the expected names."""
    head = first_lines(text, at_least=(stated or 0) + _MOST_LINES_OF_NUMBERS)
    separator, rows, place = _find_table(file, head, expected, stated)
    header = None if stated is False else rows[place]
    describe(file, header, line + place, _split_at(separator))
    note_rows_above(file, rows, place, line)
    width = len(header) if header else _usual_width(rows[place:])
    skipped = place + (header is not None)
    body = b"".join(text.split(b"\n", skipped)[skipped:])
    if spaced := separator == " ":
        body, separator = _spaces_to_tabs(body), "\t"
    elif b' "' in body:  # a quote only opens a cell as its first letter
        body = re.sub(f'[{separator}] +"'.encode(), f'{separator}"'.encode(), body)
    cells, widths = _parse(file, body, separator, width)
    lines = _line_numbers(file, cells, body, separator, line + skipped)
    return grid_of(file, header, cells, lines, widths, spaced)


def first_lines(text: bytes, at_least: int = 0) -> list[str]:
    """Enough of them to hold the header, however many comments or lines of words precede it."""
    lines, uncommented, of_numbers = [], 0, 0
    for line in islice(
        io.BytesIO(text[:_HEAD_BYTES]), max(HEADER_WITHIN, min(at_least, len(text)))
    ):
        lines.append(line.decode(errors="replace").removesuffix("\n"))
        if not line.lstrip(b'"').startswith(b"#"):
            uncommented += 1
            of_numbers += not _WORDS.search(line, 0, 200)
        enough = uncommented >= _MOST_LINES_UNCOMMENTED or of_numbers >= _MOST_LINES_OF_NUMBERS
        if enough and len(lines) >= at_least:
            break
    return lines


def _find_table(
    file: InputFile, head: list[str], expected: Collection[str], stated: StatedHeader
) -> tuple[str, Sequence[Row], int]:
    """The separator, the rows that it gives, and the place of the header or else the first row."""
    whole = "".join(head)
    marks = [mark for mark in _SEPARATORS if mark in whole or mark in ", "]
    split = {mark: _Rows(head, mark) for mark in marks}
    if stated is not False and (found := _best_header(split, expected, stated)):
        return found[0], split[found[0]], found[1]
    separator = _separator_of_data(split)
    first = first_data_row(split[separator])
    if stated is not False or first is None:
        raise no_header(file, split[separator], _split_at(separator))
    return separator, split[separator], first


def _best_header(
    split: Mapping[str, Sequence[Row]], expected: Collection[str], stated: int | None
) -> tuple[str, int] | None:
    def merit(mark: str) -> tuple[int, ...]:
        header = found[mark]
        return header.likely, header.known > 0, header.names > 0 and mark != " ", *header.merit

    found: dict[str, Header] = {}
    for mark, rows in split.items():
        if mark == " " and any(header.likely and header.known for header in found.values()):
            break
        spaced = mark == " "
        found[mark] = (
            header_at(rows, stated - 1, expected, spaced)
            if stated
            else header_of(rows, expected, spaced)
        )
    mark = max(found, key=merit)
    best = found[mark]
    # 'End of data' has a known name, but no rows under it.
    if best.likely or (best.known and (mark != " " or data_rows(split[mark][best.place :]))):
        return mark, best.place
    if stated:
        mark = _separator_of_data({mark: rows[stated:] for mark, rows in split.items()})
        return (mark, stated - 1) if any(map(any, split[mark][stated - 1 : stated])) else None
    has_data = any(map(data_rows, split.values()))
    return (mark, best.place) if best.names and not has_data else None


def _separator_of_data(split: Mapping[str, Sequence[Row]]) -> str:
    """The first that splits about as many rows into data as any does."""
    counts = {
        mark: sum(len(row) > 1 and (mark != " " or is_split(row)) for row in data_rows(rows))
        for mark, rows in split.items()
    }
    enough = [mark for mark, count in counts.items() if count and 2 * count > max(counts.values())]
    if enough[-2:] == [",", " "]:
        enough.remove(",")  # the commas are decimal, or they would have stood in cells
    return next(iter(enough), ",")


def _split_at(separator: str) -> str:
    return f", split at {_SEPARATORS[separator]}"


def _usual_width(rows: Sequence[Row]) -> int:
    """The greatest that is not rare: rows may leave off remarks."""
    counts = Counter(map(len, data_rows(rows)))
    return max(width for width, count in counts.items() if 4 * count > max(counts.values()))


class _Rows(Sequence[Row]):
    """Lines that are split when looked at; one by one, so that a stray quote swallows no other."""

    def __init__(self, lines: list[str], separator: str) -> None:
        self._lines, self._separator = lines, separator
        self._row = cache(self._split)

    def __len__(self) -> int:
        return len(self._lines)

    def __getitem__(self, place: Any) -> Any:
        if isinstance(place, slice):
            return list(map(self._row, range(len(self))[place]))
        return self._row(place)

    def _split(self, place: int) -> Row:
        line = self._lines[place]
        line = line.replace("\t", " ").strip() if self._separator == " " else line
        try:
            return next(csv.reader([line], delimiter=self._separator, skipinitialspace=True), [])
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
