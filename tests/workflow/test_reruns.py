"""A copy of the project runs one study; each test then asks what a change would rerun."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import chdir

import pytest
import xarray as xr

from tests.places import PROJECT
from tests.studies import run_study
from tests.workflow.running import command, planned_jobs, small_study, snakemake, study_file, tables

MODELS = {"a": {"method": "kalman"}, "b": {"method": "ordinary_kriging"}}
PRESENTING = {"tables_snow": 1, "report": 1}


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
        ({"grid": {"cell_km": 2}}, {"domain": 1, "estimate": 2, "maps": 1, **PRESENTING}),
        ({"output_units": "in"}, PRESENTING),
    ],
)
def test_a_changed_setting_reruns_only_what_depends_on_it(project, changes, expected):
    assert reruns(project, **changes) == expected


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("present/templates/report.css", {"report"}),
        ("core/variogram.py", {"fit", "estimate", "validate", "baselines", "maps", *PRESENTING}),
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
