"""What screening found in a study's readings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hydro_est.store.tables import read_about, read_parquet, write_parquet

SET_ASIDE, KEPT, MISSING = "set aside", "kept", "missing"
FAULT_TYPES = {
    **dict.fromkeys(("site", "variable"), "str"),
    **dict.fromkeys(("start", "end"), "datetime64[us]"),
    "kind": "str",
    "readings": "int64",
    **dict.fromkeys(("action", "detail"), "str"),
}


def fault_table(rows: Iterable[Sequence[Any]] = ()) -> pd.DataFrame:
    """Rows with the columns of `FAULT_TYPES`."""
    return pd.DataFrame(list(rows), columns=list(FAULT_TYPES)).astype(FAULT_TYPES)


@dataclass(frozen=True)
class Faults:
    table: pd.DataFrame
    """A row for each run of faulty readings, as in `FAULT_TYPES`. Ends are inclusive."""
    series: pd.DataFrame
    """For each `site` and `variable`, the readings `read` and `kept`; for rain, `read_mm` and
    `kept_mm` too."""
    notes: list[str]


def write_faults(faults: Faults, path: Path) -> None:
    write_parquet(
        faults.table, path, {"series": faults.series.to_dict("list"), "notes": faults.notes}
    )


def read_faults(path: Path) -> Faults:
    about = read_about(path)
    return Faults(read_parquet(path), pd.DataFrame(about["series"]), about["notes"])
