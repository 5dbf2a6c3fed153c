"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from hydro_est.errors import listing, suggest
from hydro_est.read.files import InputFile
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.layout import HEADER_WITHIN, grid_of, header_of
from hydro_est.read.tables.names import best_matches

Sheet = list[list[str]]


def read_workbook(file: InputFile, expected: Collection[str]) -> Grid:
    headers = {
        name: header_of(rows, expected) for name, rows in sheets_of(file, HEADER_WITHIN).items()
    }
    most = max((merit[0] for _, merit in headers.values()), default=0)
    chosen = [name for name, (_, merit) in headers.items() if merit[0] == most and merit[1]]
    if len(chosen) != 1:
        raise file.error(
            f"the sheets {listing(chosen)} could each be the table. Set {file.key('sheet')}."
            if chosen
            else "has no header of two or more columns. Is it the right file?"
        )
    rows, place = sheets_of(file, only=chosen[0])[chosen[0]], headers[chosen[0]][0]
    width = max(map(len, rows))
    header, *body = (row + [""] * (width - len(row)) for row in rows[place:])
    columns = [pa.array([row[column] for row in body], pa.string()) for column in range(width)]
    lines = np.arange(place + 2, len(rows) + 1, dtype=np.int32)
    return grid_of(file, header, pa.table(columns, names=list(map(str, range(width)))), lines)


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
    except (KeyError, SyntaxError, OSError, zipfile.BadZipFile) as error:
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
