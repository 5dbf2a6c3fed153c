"""The default water-quality study against records whose events are labelled.

./run python -m benchmarks.accuracy.labelled_events
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_est.core.arrays import Mask
from tests.places import SHARED
from tests.studies import run_study

DATA, HOUR = SHARED / "data" / "quality", pd.Timedelta(hours=1)
GECCO = dict.fromkeys(["Cl", "pH", "Redox", "Leit", "Trueb", "Cl_2"], "1")
LOGAN = {"temp": "degC", "cond": "uS/cm", "ph": "1", "do": "mg/L"}
RECORDS = {
    "Tony Grove": ["tony_grove_2014", "tony_grove_2019"],
    "Franklin Basin": ["franklin_basin_2014", "franklin_basin_2020"],
    "Main Street": ["main_street_2019"],
}
Spans = np.ndarray
"""(count, 2): the first and last times."""


def main() -> None:
    print("GECCO 2018: {} of {} events, and {} false alarms".format(*gecco()))
    counts = {site: sum(logan(name) for name in names) for site, names in RECORDS.items()}
    table = pd.DataFrame(counts).T
    table.loc["All"] = table.sum()
    shares = table[["ours", "first difference", "with the codes"]].div(table["events"], axis=0)
    shares["ours, without gaps"] = table["ours, without gaps"] / table["events"]
    shares["kept readings set aside"] = table["set aside"] / table["kept"]
    shares["or doubted"] = table["marked"] / table["kept"]
    print(table[["events", "alarms"]].join(shares).to_string(float_format="{:.2%}".format))


def study(file: Path, time: str, variables: dict[str, str]) -> dict[str, pd.DataFrame]:
    """Changes, spikes and faults, each with a `start` and an `end`."""
    observations = {"path": str(file), "columns": {"time": time}, "variables": variables}
    settings = {"kind": "water_quality", "observations": observations | {"missing": [-9999]}}
    with tempfile.TemporaryDirectory() as folder:
        tables = run_study(settings, Path(folder), until="tables").tables
        times = {"changes": ("onset",) * 2, "spikes": ("time",) * 2, "faults": ("start", "end")}
        found = {name: pd.read_csv(tables / f"{name}.csv") for name in times}
    return {
        name: table.assign(
            start=pd.to_datetime(table[times[name][0]]), end=pd.to_datetime(table[times[name][1]])
        )
        for name, table in found.items()
    }


def runs(marked: pd.Series) -> Spans:
    edges = np.flatnonzero(np.diff(marked.to_numpy(int), prepend=0, append=0)).reshape(-1, 2)
    return marked.index.to_numpy()[edges - [0, 1]]


def touching(events: Spans, alarms: Spans, slack: pd.Timedelta) -> Mask:
    """(events, alarms)."""
    return (alarms[:, 0] <= events[:, 1:] + slack) & (alarms[:, 1] >= events[:, :1] - slack)


def spans(table: pd.DataFrame) -> Spans:
    return table[["start", "end"]].to_numpy("datetime64[us]")


def gecco() -> tuple[int, int, int]:
    """An onset within five minutes of an event finds it. False alarms within an hour count once."""
    file = DATA / "gecco_2018_train.csv.gz"
    events = runs(pd.read_csv(file, index_col="Time", parse_dates=True)["EVENT"])
    onsets = spans(study(file, "Time", GECCO)["changes"].sort_values("start"))
    hits = touching(events, onsets, HOUR / 12)
    false = onsets[~hits.any(axis=0), 0]
    return hits.any(axis=1).sum(), len(events), len(false) - np.sum(np.diff(false) <= HOUR)


def logan(name: str) -> pd.Series:
    file = DATA / "logan" / f"{name}.csv.gz"
    raw = pd.read_csv(file, index_col="datetime", parse_dates=True, low_memory=False)
    found = study(file, "datetime", LOGAN)
    alarms = pd.concat(found.values())
    return sum(_counts(raw, each, alarms[alarms["variable"] == each]) for each in LOGAN)


def _counts(raw: pd.DataFrame, variable: str, alarms: pd.DataFrame) -> pd.Series:
    """The first difference runs with and without the codes, which show it the gaps."""
    events, label = runs(raw[f"{variable}_qual"].notna()), raw[f"{variable}_qual"]
    kept = raw.index[label.isna() & (raw[f"{variable}_cor"] > -9999)].to_numpy()
    kept, action = np.column_stack([kept, kept]), alarms["action"]

    def found(some: Spans) -> int:
        return touching(events, some, HOUR).any(axis=1).sum()

    def by_difference(readings: pd.Series) -> int:
        jumps = readings.diff().abs()
        peaks = jumps[jumps == jumps.rolling(2 * HOUR, center=True).max()].nlargest(len(alarms))
        return found(np.column_stack([peaks.index, peaks.index]))

    def marked(faults: pd.DataFrame) -> int:
        return touching(kept, spans(faults), 0 * HOUR).any(axis=1).sum()

    return pd.Series(
        {
            "events": len(events),
            "alarms": len(alarms),
            "ours": found(spans(alarms)),
            "ours, without gaps": found(spans(alarms[action != "missing"])),
            "first difference": by_difference(raw[variable][raw[variable] > -9999]),
            "with the codes": by_difference(raw[variable]),
            "kept": len(kept),
            "set aside": marked(alarms[action == "set aside"]),
            "marked": marked(alarms[action.notna()]),
        }
    )


if __name__ == "__main__":
    main()
