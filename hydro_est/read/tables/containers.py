"""Any file that holds a table, as a `Grid`."""

from collections.abc import Collection
from dataclasses import replace
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hydro_est.read.files import InputFile
from hydro_est.read.limits import check_readings
from hydro_est.read.tables.delimited import first_lines, read_delimited
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.names import tidy, with_positions
from hydro_est.read.tables.workbook import read_workbook, sheets_of

_HEAD_ROWS, _HEAD_WIDTH = 200, 20_000


def read_grid(file: InputFile, expected: Collection[str]) -> Grid:
    """The file's table. Unless the study states its header, the expected names help to find it."""
    columns = getattr(file.source, "columns", {}).values()
    # A position is no name: a row of data would have it.
    grid = _read_container(file, [name for name in expected if not _is_position(name)])
    return replace(grid, names=with_positions(grid.names, columns))


def _is_position(name: str) -> bool:
    return name.isdigit() and len(name) < 4


def _read_container(file: InputFile, expected: Collection[str]) -> Grid:
    if file.container == "parquet":
        return _read_parquet(file)
    if file.container == "workbook":
        return read_workbook(file, expected)
    if file.container == "netcdf":
        raise file.error("is NetCDF, but a table is needed here.")
    return read_delimited(file, expected, file.utf8, stated=file.source.header)


def head_of(file: InputFile) -> str:
    """The beginning of a file as text, to recognize its format by."""
    if file.container == "parquet":
        return ",".join(open_parquet(file).schema_arrow.names)
    if file.container == "workbook":
        sheets = sheets_of(file, _HEAD_ROWS).values()
        return "\n".join(",".join(row) for rows in sheets for row in rows)
    if file.container == "netcdf":
        return file.content[:4].decode("latin-1")
    return "\n".join(line[:_HEAD_WIDTH] for line in first_lines(file.utf8))


def open_parquet(file: InputFile) -> pq.ParquetFile:
    try:
        return pq.ParquetFile(pa.BufferReader(file.content))
    except (pa.ArrowException, OSError) as error:
        raise file.error(f"is damaged Parquet ({error}). Copy or write it again.") from None


def holds_lists(grid: Grid, column: int) -> bool:
    """Such a column cannot be loaded, which must not stop a study that does not ask for it."""
    if grid.file.container != "parquet":
        return False
    return bool(pa.types.is_nested(open_parquet(grid.file).schema_arrow.types[column]))


def _read_parquet(file: InputFile) -> Grid:
    parquet = open_parquet(file)
    check_readings(file.path, parquet.metadata.num_rows)
    stored = parquet.schema_arrow.names

    @cache
    def load(column: int) -> pa.ChunkedArray:
        if pa.types.is_nested(parquet.schema_arrow.types[column]):
            raise file.error(f"column '{stored[column]}' must have one value in each row.")
        try:
            return parquet.read([stored[column]], use_threads=False).column(0)
        except (pa.ArrowException, OSError) as error:
            raise file.error(f"is damaged Parquet ({error}). Copy or write it again.") from None

    names = ["" if name.startswith("__index_level_") else tidy(name) for name in stored]
    return Grid(file, names, load, np.arange(1, parquet.metadata.num_rows + 1, dtype=np.int32))
