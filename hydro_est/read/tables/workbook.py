"""Excel workbooks."""

import io
import re
import warnings
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from hydro_est.config.observations import StatedHeader
from hydro_est.errors import InputError, listing, suggest
from hydro_est.read.files import InputFile
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.header import (
    HEADER_WITHIN,
    Header,
    data_rows,
    first_data_row,
    header_at,
    header_of,
    no_header,
    note_rows_above,
)
from hydro_est.read.tables.layout import describe, grid_of
from hydro_est.read.tables.names import best_matches

Sheet = list[list[str]]


def read_workbook(file: InputFile, expected: Collection[str]) -> Grid:
    name, place = _find_table(file, expected)
    rows = sheets_of(file, only=name)[name]
    width = max(map(len, rows))
    body = [row + [""] * (width - len(row)) for row in rows[place:]]
    header = None if file.source.header is False else body.pop(0)
    describe(file, header, place + 1, f" of the sheet '{name}'")
    note_rows_above(file, rows, place, 1)
    columns = [pa.array([row[column] for row in body], pa.string()) for column in range(width)]
    lines = np.arange(len(rows) - len(body) + 1, len(rows) + 1, dtype=np.int32)
    return grid_of(file, header, pa.table(columns, names=list(map(str, range(width)))), lines)


def _find_table(file: InputFile, expected: Collection[str]) -> tuple[str, int]:
    """The sheet, and the place in it of the header or else the first row."""
    sheets = sheets_of(file, HEADER_WITHIN + (file.source.header or 0))
    found = {name: _start_of(rows, expected, file.source.header) for name, rows in sheets.items()}
    headers = {name: header for name, header in found.items() if header}
    if not headers:
        raise no_header(file, max(sheets.values(), key=len, default=[]))
    best = max((header.known, header.likely) for header in headers.values())
    chosen = [
        name
        for name, header in headers.items()
        if header.known == best[0] and (header.known or header.likely == best[1])
    ]
    if len(chosen) > 1:
        raise file.error(
            f"the sheets {listing(chosen)} could each be the table. Set {file.key('sheet')}."
        )
    return chosen[0], headers[chosen[0]].place


def _start_of(rows: Sheet, expected: Collection[str], stated: StatedHeader) -> Header | None:
    width = max(map(len, rows), default=0)
    rows = [row + [""] * (width - len(row)) for row in rows]
    if stated is False:
        first = first_data_row(rows)
        return None if first is None else Header(first)
    if stated:
        filled = any(map(any, rows[stated - 1 : stated]))
        return header_at(rows, stated - 1, expected) if filled else None
    found = header_of(rows, expected)
    return found if found.likely or found.known or (found.names and not data_rows(rows)) else None


def sheets_of(file: InputFile, most_rows: int | None = None, only: str = "") -> dict[str, Sheet]:
    """The visible sheets, or the one asked for, as text."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            if wanted := only or file.source.sheet:
                names = [sheet.title for sheet in book.worksheets]
                places = [names.index(wanted)] if wanted in names else best_matches(wanted, names)
                if not places:
                    raise file.error(f"there is no sheet '{wanted}'. {suggest(wanted, names)}")
                sheets = [book.worksheets[places[0]]]
            return {sheet.title: _rows(sheet, most_rows) for sheet in sheets}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever zlib, zipfile or its parser raises
        raise file.error(f"is a damaged workbook ({error}). Save it again.") from None


def _rows(sheet: Any, most: int | None) -> Sheet:
    sheet.reset_dimensions()  # some writers state a wrong size
    return [[_text(cell) for cell in row] for row in sheet.iter_rows(max_row=most)]


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        whole = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        timed = "h" in cell.number_format.lower()
        return str(whole) if timed else str(whole).removesuffix(" 00:00:00")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, int | float) and value % 1 == 0:
        shown_digits = re.fullmatch("0+", cell.number_format)  # an id such as 00123
        return str(int(value)).zfill(len(shown_digits[0]) if shown_digits else 0)
    if isinstance(value, float):
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))  # so that 1.234 cannot be thousands
    return "" if value is None else str(value)
