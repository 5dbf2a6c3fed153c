"""Print the figures of docs/cleaning.md, from the Logan River's records in ../shared.

The studies read only the raw columns. The technicians' values are opened to score them.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.core.cleaning.drift import rounding_variance
from hydro_est.core.cleaning.gaps import fill_gaps
from hydro_est.pipeline.execute import run_step
from hydro_est.pipeline.steps import STEPS, steps_of
from hydro_est.store.layout import Layout

LOGAN = Path(__file__).parents[3] / "shared" / "data" / "quality" / "logan"
UNITS = {"cond": "uS/cm", "ph": "1"}
TARGETS = {"cond": 0.1, "ph": 0.5}
_BEHIND_UTC = pd.Timedelta(hours=7)


def run(folder: Path, files: str, logs: dict[str, Path], until: str = "clean") -> Layout:
    observations = {
        "path": str(LOGAN / files),
        "columns": {"time": "datetime"},
        "variables": UNITS,
        "missing": [-9999],
        "timezone": "-07:00",
    }
    blocks = [{"path": str(path), "variable": variable} for variable, path in logs.items()]
    study = WaterQualityStudy.model_validate(
        {"kind": "water_quality", "observations": observations, "calibrations": blocks or None}
    )
    steps = steps_of(study)
    for step in steps[: steps.index(until) + 1]:
        run_step(step, study, Layout(folder), "adaptive" if STEPS[step].per_model else "")
    return Layout(folder)


def cleaned(paths: Layout, variable: str) -> pd.DataFrame:
    """In local standard time, like the technicians' values."""
    table = pd.read_csv(paths.tables / "cleaned.csv", index_col="time", parse_dates=True)
    return table[table["variable"] == variable].shift(freq=-_BEHIND_UTC)


def logged(variable: str) -> pd.DataFrame:
    return pd.read_csv(LOGAN / f"calibrations_{variable}.csv", skiprows=1, parse_dates=[0, 1])


def distance(rows: pd.DataFrame, variable: str) -> tuple[float, float, int]:
    """The raw and the cleaned readings' mean absolute error, where all three have a value."""
    file = pd.read_csv(LOGAN / "main_street_2019.csv.gz", index_col=0, parse_dates=True)
    theirs = file[f"{variable}_cor"].replace(-9999, np.nan)
    errors = rows[["raw", "cleaned"]].sub(theirs, axis=0).dropna().abs()
    return errors["raw"].mean(), errors["cleaned"].mean(), len(errors)


def fill_row(rows: pd.DataFrame, variable: str, length: int) -> str:
    """Sound readings are hidden, `length` at a time and about a day apart."""
    values = rows["cleaned"].where(rows["qartod"] == 1).to_numpy()
    hidden = np.arange(len(values)) % 101 < length
    least = rounding_variance(rows["raw"].dropna().to_numpy())
    fill, sd = fill_gaps(np.arange(len(values)) / 4, np.where(hidden, np.nan, values), 2, least)
    scored = hidden & np.isfinite(fill + values)
    errors = np.abs(fill - values)[scored]
    inside = np.mean(errors <= 1.645 * sd[scored])
    return f"| {variable} | {15 * length} min | {errors.mean():.2g} | {inside:.0%} |"


def proposal_row(paths: Layout, variable: str) -> str:
    table = pd.read_csv(paths.tables / "proposed_calibrations.csv")
    ends = pd.to_datetime(table["end"][table["variable"] == variable]).dt.tz_localize(None)
    times, log = cleaned(paths, variable).index, logged(variable)["end"]
    log = log[log.between(times[0], times[-1])]
    found = sum(((ends - end).abs() <= pd.Timedelta(hours=2)).any() for end in log)
    return f"{variable}: {len(ends)} proposed, with {found} of the {len(log)} logged calibrations"


def measured_row(paths: Layout) -> str:
    log = pd.read_csv(paths.tables / "calibrations.csv").dropna(subset="seen")
    inside = ((log["gap"] - log["seen"]).abs() <= 1.645 * log["seen_sd"]).sum()
    return f"The measured step's 90% interval holds {inside} of {len(log)} logged gaps"


def main(folder: Path) -> None:
    logs = {variable: LOGAN / f"calibrations_{variable}.csv" for variable in UNITS}
    bare = {variable: folder / f"{variable}.csv" for variable in UNITS}
    for variable, path in bare.items():
        logged(variable).drop(columns="gap").to_csv(path, index=False)
    runs = {
        name: run(folder / name, "main_street_2019.csv.gz", given)
        for name, given in {"whole": logs, "times only": bare, "none": {}}.items()
    }
    print("| Variable | Log | Readings | Raw | Cleaned | Ratio |\n|---|---|--:|--:|--:|--:|")
    for variable, target in TARGETS.items():
        for name, paths in runs.items():
            raw, ours, count = distance(cleaned(paths, variable), variable)
            ratio = f"{ours / raw:.3f}" + (f" (target {target})" if name == "whole" else "")
            print(f"| {variable} | {name} | {count:,} | {raw:.3g} | {ours:.3g} | {ratio} |")
    print("\n| Variable | Gap | Mean absolute error | In the 90% interval |\n|---|---|--:|--:|")
    for variable in UNITS:
        for length in (1, 8):
            print(fill_row(cleaned(runs["whole"], variable), variable, length))
    print("", measured_row(run(folder / "all", "main_street_*.csv.gz", logs)), sep="\n")
    unlogged = run(folder / "unlogged", "main_street_*.csv.gz", {}, until="tables")
    print("", *(proposal_row(unlogged, variable) for variable in UNITS), sep="\n")


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        main(Path(temporary))
