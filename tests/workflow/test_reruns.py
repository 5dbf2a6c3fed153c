"""A copy of the project runs one study; each test then asks what a change would rerun."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.places import PROJECT
from tests.studies import run_study
from tests.workflow.running import command, planned_jobs, small_study, snakemake, study_file, tables

MODELS = {"a": {"method": "kalman"}, "b": {"method": "ordinary_kriging"}}
MAPPING = {"domain": 1, "current": 1, "estimate": 2}
PRESENTING = {"tables_snow": 1, "report": 1}
REPORT, SCORES = "results/basin/report.html", "results/basin/tables/scores.csv"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """The run is killed while it fits, and then started again with no extra flag."""
    folder = tmp_path_factory.mktemp("a project")
    for part in ("hydro_est", "workflow", "profiles"):
        shutil.copytree(PROJECT / part, folder / part)
    shutil.copy(PROJECT / "Snakefile", folder)
    arguments = ("--cores", "2", *study_file(folder, basin=small_study(folder, models=MODELS)))
    with subprocess.Popen(
        command(*arguments, project=folder),
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as doomed:
        while doomed.poll() is None and not any(folder.glob("results/basin/fits/*.json")):
            time.sleep(0.02)
        os.killpg(doomed.pid, signal.SIGKILL)
    assert any(folder.glob(".snakemake/locks/*"))
    run = snakemake(folder, *arguments, project=folder)
    assert run.returncode == 0, run.stdout
    return folder


def reruns(project, **changes):
    arguments = study_file(project, basin=small_study(project, **{"models": MODELS} | changes))
    return planned_jobs(project, *arguments, project=project)


def test_a_second_run_does_nothing(project):
    assert not reruns(project)


def test_a_killed_run_ends_with_the_tables_of_a_clean_one(project, tmp_path):
    with chdir(project):
        run_study(small_study(project, models=MODELS), tmp_path / "basin", until="tables")
    assert tables(project / "results/basin") == tables(tmp_path / "basin")
    for name in ("cube.nc", "estimates/a.nc"):
        first, second = (
            xr.load_dataset(root / "basin" / name) for root in (project / "results", tmp_path)
        )
        assert first.attrs == second.attrs
        xr.testing.assert_allclose(first, second)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (
            {"models": MODELS | {"a": {"method": "kalman", "order": 2}}},
            {"fit": 1, "estimate": 1, "validate": 1, "maps": 1, **PRESENTING},
        ),
        ({"tasks": ["forecast"]}, {"validate": 2, "baselines": 1, **PRESENTING}),
        ({"grid": {"cell_km": 2}}, {**MAPPING, "maps": 1, **PRESENTING}),
        ({"output_units": "in"}, PRESENTING),
    ],
)
def test_a_changed_setting_reruns_only_what_depends_on_it(project, changes, expected):
    assert reruns(project, **changes) == expected


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("present/templates/report.css", {"report"}),
        (
            "core/variogram.py",
            {"current", "fit", "estimate", "validate", "baselines", "maps", *PRESENTING},
        ),
        ("fit/areal_rain.py", set()),
    ],
)
def test_changed_code_reruns_what_it_affects(project, file, expected):
    path = project / "hydro_est" / file
    original = path.read_text()
    path.write_text(original + "\n")
    try:
        assert set(reruns(project)) == expected
    finally:
        path.write_text(original)


@pytest.fixture
def moved(project, tmp_path):
    """The finished study in another folder, without Snakemake's records of it."""
    for part in ("raw", "results"):
        shutil.copytree(project / part, tmp_path / part)
    return tmp_path


def test_content_decides_what_reruns_whatever_the_dates_and_flags(moved):
    arguments = (REPORT, *study_file(moved, basin=small_study(moved, models=MODELS)))
    for file in (moved / "raw").iterdir():
        os.utime(file, (time.time() + 3600,) * 2)
    assert not planned_jobs(moved, *arguments)
    outline = moved / "raw/basin.geojson"
    outline.write_text(outline.read_text().replace("7", "8", 1))
    os.utime(outline, (0, 0))
    assert snakemake(moved, *arguments, "--touch", "--cores", "1").returncode == 0
    planned = planned_jobs(moved, *arguments, "--rerun-triggers", "mtime")
    assert planned == MAPPING | PRESENTING


def test_without_hooks_new_settings_apply_and_a_former_models_files_go(moved):
    folder = moved / "results/basin"
    in_mm = pd.read_csv(folder / "tables/basins/a.csv")["mean"]
    shutil.copy(folder / "fits/b.json", folder / "fits/my_copy.json")
    (folder / "estimates/b.nc").write_text("edited by hand")
    study = small_study(moved, models={"a": MODELS["a"]}, output_units="cm")
    arguments = (SCORES, *study_file(moved, basin=study), "--rerun-triggers", "mtime")
    assert planned_jobs(moved, *arguments) == {"tables_snow": 1}
    assert (folder / "fits/b.json").exists()
    run = snakemake(moved, *arguments, "--no-hooks", "--cores", "1")
    assert run.returncode == 0, run.stdout
    in_cm = pd.read_csv(folder / "tables/basins/a.csv")["mean"]
    np.testing.assert_allclose(in_cm, in_mm / 10, rtol=1e-3)
    assert [path.name for path in folder.rglob("b.*")] == ["b.nc"]
    assert (folder / "fits/my_copy.json").exists()


def test_as_a_module_it_runs_the_importers_config(moved):
    config = {"studies": {"basin": small_study(moved, models=MODELS, output_units="in")}}
    (moved / "Snakefile").write_text(
        f"module hydro:\n    snakefile: {str(PROJECT / 'Snakefile')!r}\n    config: {config!r}\n"
        "use rule * from hydro as hydro_*\n"
    )
    run = subprocess.run(
        [sys.executable, "-m", "snakemake", SCORES, "--cores", "1"],
        cwd=moved,
        env=os.environ | {"PYTHONPATH": str(PROJECT)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert json.loads((moved / "results/basin/tables/about.json").read_text())["units"] == "in"


def test_another_workflows_lock_outlasts_a_run_until_unlock_is_given(moved):
    foreign = moved / ".snakemake/locks/0.output.lock"
    foreign.parent.mkdir(parents=True)
    foreign.write_text("another_workflow.txt\n")
    arguments = study_file(moved, basin=small_study(moved, models=MODELS, output_units="cm"))
    for flag, left in (("--dry-run", [foreign]), ("--no-hooks", [foreign]), ("--unlock", [])):
        run = snakemake(moved, SCORES, *arguments, flag, "--cores", "1")
        assert run.returncode == 0, run.stdout
        assert list(foreign.parent.glob("*")) == left


def test_results_that_cannot_be_written_are_one_message(moved):
    # Root ignores permissions unless it gives up that power.
    drop = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    if os.geteuid() == 0 and not shutil.which("setpriv"):
        pytest.skip("root can write anywhere")
    arguments = study_file(moved, basin=small_study(moved, models=MODELS, title="New"))
    subprocess.run(["chmod", "-R", "a-w", moved / "results"], check=True)
    run = snakemake(moved, *arguments, "--cores", "1", prefix=() if os.geteuid() else drop)
    subprocess.run(["chmod", "-R", "u+w", moved / "results"], check=True)
    assert run.returncode == 1
    assert "Error: cannot write in 'results'. Change the permissions" in run.stdout
    assert "Exception" not in run.stdout
