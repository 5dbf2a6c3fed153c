"""Freeze what a release promises, for the tests beside this file to hold later releases to.

    ./run python -m tests.released.freeze

writes format_<N>/ from the checkout: its interface, its study files and Python examples, and small
results and saved states of simulated data. Run it once for each format, when that is released.
To freeze another checkout, put it first on PYTHONPATH and this one second, and add -P before -m.
"""

import json
import re
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import hydro_est as he
from hydro_est.cli import main
from hydro_est.config.kinds import KINDS
from hydro_est.store.version import FORMAT_VERSION
from tests.released.contents import summary
from tests.released.interface import command_flags, python_names, study_keys
from tests.released.states import rain_estimator, read_sensor
from tests.studies import run_study

CHECKOUT = Path(he.__file__).parents[1]
KEPT = ("*.nc", "fits/*", "estimates/*", "tables/**/*.*", "maps/auto_swe.tif")
SMALL = {
    "snow": {
        "grid": {"cell_km": 10},
        "season": {"ends": "04-01", "weeks": 4},
        "tasks": ["outage"],
        "models": {"auto": {"method": "auto"}},
    },
    "areal_rain": {
        "grid": {"cell_km": 0.25},
        "models": {
            "kitanidis": {
                "method": "unknown_input",
                "variance": "intensity",
                "parameters": {"sill": 100, "range_km": 1, "rho": 0.8, "noise_variance": 50},
            }
        },
    },
    "station_rain": {"intervals": ["3h"], "models": {"auto": {"method": "auto"}}},
    "water_quality": {},
}
"""What makes each kind's example small, once `shorten_records` has cut its data."""


def freeze(target):
    target.mkdir()  # never over an earlier release's files
    # Results record the paths of their inputs, so those are relative to a scratch folder.
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        for kind in KINDS:
            main(["init", kind, "--kind", kind])
        freeze_interface(target)
        freeze_study_files(target / "studies")
        shorten_records()
        freeze_results(target / "results")
    freeze_rain_state(target)
    freeze_detector(target / "states")


def code_blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def write_lines(path, record):
    """JSON with one entry a line."""
    entries = (
        f"{json.dumps(key)}: {json.dumps(value, separators=',:')}" for key, value in record.items()
    )
    write(path, "{\n" + ",\n".join(entries) + "\n}\n")


def freeze_interface(target):
    write_lines(target / "python_names.json", python_names())
    write_lines(target / "study_keys.json", study_keys())
    write_lines(target / "command_flags.json", command_flags())
    manual = (CHECKOUT / "docs/command.md").read_text(encoding="utf-8")
    passed_on = sorted(set(re.findall(r"`(--[\w-]+)", manual)))
    write(target / "run_flags.txt", "\n".join(passed_on) + "\n")
    examples = code_blocks(CHECKOUT / "docs/python.md", "python")
    write(target / "python_examples.txt", "\n".join(examples))


def freeze_study_files(folder):
    shutil.copytree(CHECKOUT / "config", folder, ignore=shutil.ignore_patterns("*.md", "*.json"))
    for kind in KINDS:
        write(folder / "init" / f"{kind}.yaml", Path(kind, "study.yaml").read_text("utf-8"))
    for page in [CHECKOUT / "config/README.md", *(CHECKOUT / "docs").glob("*.md")]:
        for number, text in enumerate(code_blocks(page, "yaml"), 1):
            write(folder / "manual" / f"{page.stem}_{number}.yaml", as_whole_study(text))


def as_whole_study(text):
    """A page that shows only a few blocks gets a study around them."""
    blocks = yaml.safe_load(text)
    if "studies" in blocks:
        return text
    kind = "snow" if "surveys" in blocks else "areal_rain"
    study = {"kind": kind, "observations": {"path": "readings.csv"}} | blocks
    return yaml.safe_dump({"studies": {"excerpt": study}}, sort_keys=False)


def shorten_records():
    swe = pd.read_csv("snow/data/swe.csv").query("time > '2018-06' and site < 'SIM07'")
    spring = swe["time"].str[5:].between("03-08", "04-01")
    swe[spring].to_csv("snow/data/swe.csv", index=False)
    station = Path("station_rain/data/station.csv")
    pd.read_csv(station).head(220).to_csv(station, index=False)


def freeze_results(folder):
    for kind, changes in SMALL.items():
        with chdir(kind):
            (settings,) = yaml.safe_load(Path("study.yaml").read_text("utf-8"))["studies"].values()
            root = run_study(settings | changes, Path(f"simulated_{kind}"), until="tables").root
            for path in (path for pattern in KEPT for path in root.glob(pattern)):
                copy = folder / kind / path.relative_to(root)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
    files = sorted(folder.rglob("*.*"))
    known = {path.relative_to(folder).as_posix(): summary(path) for path in files}
    write_lines(folder.with_suffix(".json"), known)


def freeze_rain_state(target):
    """A filter stopped after 12 of 16 steps, and what it estimates when it is not stopped."""
    readings = np.random.default_rng(0).gamma(2.0, 10.0, (16, 4)).round(1)
    readings[11, 0] = np.nan
    estimator = rain_estimator(target)
    whole = estimator.run(readings)
    table = pd.DataFrame(readings).add_prefix("gauge_")
    table = table.assign(fed=table.index < 12, mean=whole.mean[:, 0], sd=whole.sd[:, 0])
    write(target / "states/simulated_rain.csv", table.to_csv(index=False))
    he.write_filter_state(estimator.run(readings[:12]).state, target / "states/rain_filter.json")


def freeze_detector(folder):
    """A detector as fitted, and stopped between a step in the record and the decision on it."""
    hours = np.arange(240)
    noise = np.random.default_rng(0).normal(0, 0.01, len(hours))
    ph = 8 + 0.2 * np.sin(2 * np.pi * hours / 24) + 0.3 * (hours >= 200) + noise
    times = pd.date_range("2024-06-01", periods=len(hours), freq="h", name="time")
    table = pd.DataFrame({"ph": ph.round(3), "fed": hours < 202}, times)
    write(folder / "simulated_ph.csv", table.to_csv())
    readings, fed = read_sensor(folder)
    detector = he.fit_detector(readings[:190], periods=["24h"], threshold=8)
    detector.save(folder / "detector_fitted.json")
    he.detect_changes(readings[fed], detector).detector.save(folder / "detector_fed.json")
    changes = he.detect_changes(readings, detector).changes
    write(folder / "simulated_changes.csv", changes.to_csv(index=False))


if __name__ == "__main__":
    usual = Path(__file__).with_name(f"format_{FORMAT_VERSION}")
    freeze(Path(sys.argv[1] if len(sys.argv) > 1 else usual).resolve())
