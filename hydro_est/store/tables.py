"""Tables as versioned Parquet, and as CSV that is safe to open in a spreadsheet."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hydro_est.store.atomic import atomic
from hydro_est.store.version import check_version, version_stamp

_METADATA_KEY = b"hydro_est"
_ROWS_AT_ONCE = 100_000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_parquet(frame: pd.DataFrame, path: Path, about: Mapping[str, Any] | None = None) -> None:
    table = pa.Table.from_pandas(frame, preserve_index=False)
    record = json.dumps({**version_stamp(), **(about or {})})
    table = table.replace_schema_metadata({**table.schema.metadata, _METADATA_KEY: record})
    with atomic(path) as partial:
        pq.write_table(table, partial)


def read_about(path: Path) -> dict[str, Any]:
    about = json.loads((pq.read_schema(path).metadata or {}).get(_METADATA_KEY, "{}"))
    check_version(about.get("format_version"), path)
    return about


def read_parquet(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    """Of the `columns` asked for, those that it has."""
    read_about(path)
    with pq.ParquetFile(path) as file:
        return file.read(columns).to_pandas()


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write without the index, to eight digits so that rounding noise does not show.

    The cells are formatted by Arrow: pandas takes ten times as long over years of hours.
    """
    comma, nothing = (pa.scalar(text, pa.large_string()) for text in (",", ""))
    columns = [
        _cells(column).cast(pa.large_string()).fill_null(nothing) for _, column in frame.items()
    ]
    lines = pc.binary_join_element_wise(*columns, comma)
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(_as_text(name) for name in frame.columns) + "\n")
        for start in range(0, len(lines), _ROWS_AT_ONCE):
            file.write("\n".join(lines[start : start + _ROWS_AT_ONCE].to_pylist()) + "\n")


def _cells(column: pd.Series) -> pa.Array:
    if column.dtype.kind == "f":
        return pa.array(_to_eight_digits(column.to_numpy(float, na_value=np.nan)), from_pandas=True)
    codes, distinct = pd.factorize(column)
    texts = distinct.astype(str) if column.dtype.kind == "M" else map(_as_text, distinct)
    return pa.array(list(texts), pa.string()).take(pa.array(codes, mask=codes < 0))


def _to_eight_digits(values: np.ndarray) -> np.ndarray:
    size = np.log10(
        np.abs(values), out=np.zeros_like(values), where=np.isfinite(values) & (values != 0)
    )
    decimals = np.minimum(7 - np.floor(size), 22)  # higher powers of ten are not exact
    up, down = 10 ** np.maximum(decimals, 0), 10 ** np.maximum(-decimals, 0)
    return np.round(values * up / down) * down / up + 0.0


def _as_text(cell: object) -> str:
    """Quoted where needed, with an apostrophe before text that a spreadsheet would run."""
    text = f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else str(cell)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',;"\t\r\n') else text
