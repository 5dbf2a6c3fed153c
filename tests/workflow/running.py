"""Run the real Snakemake on small simulated studies."""

import os
import re
import subprocess
import sys
from collections import Counter

import pandas as pd
import yaml

from hydro_est.simulate.snow import write
from tests.places import PROJECT


def command(*arguments, project=PROJECT):
    return [sys.executable, "-m", "snakemake", "-s", project / "Snakefile", *arguments]


def snakemake(folder, *arguments, project=PROJECT, prefix=()):
    """The finished process, with everything that it printed in `stdout`."""
    return subprocess.run(
        [*prefix, *command(*arguments, project=project)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(project)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=800,
    )


def planned_jobs(folder, *arguments, project=PROJECT):
    """How many jobs of each rule a run would start."""
    dry_run = snakemake(folder, "--dry-run", *arguments, project=project)
    assert dry_run.returncode == 0, dry_run.stdout
    return Counter(re.findall(r"^ *(?:local)?rule (?!all:)(\w+):", dry_run.stdout, re.MULTILINE))


def small_study(folder, **changes):
    if not (folder / "raw").exists():
        write(folder / "raw")
    return {
        "kind": "snow",
        "simulated": True,
        "observations": {"path": "raw/swe.csv", "units": "mm"},
        "sites": {"path": "raw/sites.csv"},
        "basins": {"path": "raw/basin.geojson"},
        "grid": {"cell_km": 3},
        "tasks": ["outage"],
        "models": {"a": {"method": "kalman"}},
    } | changes


def study_file(folder, **studies):
    """Write the studies, and return the arguments that run them."""
    (folder / "study.yaml").write_text(yaml.safe_dump({"studies": studies}, sort_keys=False))
    return "--configfile", "study.yaml"


def tables(study_folder):
    """Every CSV table as text, and the held-out predictions to eight digits."""
    folder = study_folder / "tables"
    found = {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*.csv")}
    held_out = pd.read_parquet(folder / "held_out.parquet")
    return found | {"held_out": held_out.to_csv(float_format="%.8g")}
