"""Tables as versioned Parquet, and as CSV that is safe to open in a spreadsheet."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from hydro_est.store.atomic import atomic
from hydro_est.store.version import check_version, version_stamp

_METADATA_KEY = b"hydro_est"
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


def read_parquet(path: Path) -> pd.DataFrame:
    read_about(path)
    with pq.ParquetFile(path) as file:
        return file.read().to_pandas()


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write without the index, to eight digits so that rounding noise does not show."""
    safe = frame.rename(columns=_as_text)
    for column in safe.select_dtypes(include=["object", "string", "category"]):
        safe[column] = safe[column].astype("category").map(_as_text, na_action="ignore")
    with atomic(path) as partial:
        safe.to_csv(partial, index=False, float_format="%.8g", lineterminator="\n")


def _as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
