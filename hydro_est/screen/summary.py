"""Screening's findings summed up by series."""

import pandas as pd

from hydro_est.store.faults import Faults


def by_series(faults: Faults) -> pd.DataFrame:
    """What was read and kept of each, and its `faults` in words; the one that lost most first."""
    counts = faults.table.groupby(["site", "variable", "kind", "action"])["readings"].sum()
    words: dict[tuple[str, str], list[str]] = {}
    for (site, variable, kind, action), count in counts.items():
        words.setdefault((site, variable), []).append(f"{kind} ({count:,} {action})")
    listed = pd.DataFrame(
        [(*key, ", ".join(own)) for key, own in words.items()],
        columns=["site", "variable", "faults"],
    )
    rows = faults.series.merge(listed.astype(str), how="outer").fillna({"faults": ""})
    rows = rows.iloc[(rows["kept"] / rows["read"]).argsort(kind="stable")].astype(
        {"read": "Int64", "kept": "Int64"}
    )
    keys = ["site", "variable"][: 1 + (rows["variable"].nunique() > 1)]
    return rows[[*keys, *rows.columns.drop(["site", "variable"])]]
