"""`hydro-est update`, on simulated files and against the stand-in for the services."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hydro_est.cli import main
from hydro_est.download import client
from hydro_est.pipeline import execute
from hydro_est.pipeline.load import load_batch
from hydro_est.pipeline.plan import Plan
from hydro_est.present import page
from hydro_est.present.report import write_report
from hydro_est.present.snow import report
from hydro_est.store.layout import Layout
from hydro_est.store.netcdf import read_dataset
from tests.services import serving, station
from tests.studies import example_settings
from tests.workflow.running import planned_jobs, tables

DAY = date(2021, 2, 10)
PRESENTING = {"maps", "tables", "report"}
WHOLE_REPORT = report.run
RESULTS = Path("results/s")
SNOW = {
    "kind": "snow",
    "observations": {"download": {"service": "snotel", "huc": "14", "start": "2012-10-01"}},
    "basins": {"download": {"service": "nldi", "gauge": "09361500"}},
    "grid": {"cell_km": 8},
    "tasks": ["outage"],
    "models": {"auto": {"method": "auto"}},
}


@contextmanager
def stand_in(monkeypatch):
    monkeypatch.setattr(client, "sleep", lambda _: None)
    monkeypatch.setattr(page, "_save", lambda *_: "")  # drawing is slow, and tested elsewhere
    with serving(monkeypatch) as server:
        server.today = DAY
        server.stations += [
            station(f"{n}:CO:SNTL", -108 + n / 20, 37 + n % 5 / 5) for n in range(5, 9)
        ]
        yield server


def shorten_report(monkeypatch):
    """Making the figures would take half of each update's time."""
    brief = page.Report("Snow", ["An answer."], sections=[page.Section("Notes", [])])
    monkeypatch.setattr(report, "run", partial(write_report, brief))


@pytest.fixture(autouse=True)
def services(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with stand_in(monkeypatch) as server:
        yield server


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first_run")
    with pytest.MonkeyPatch.context() as monkeypatch, stand_in(monkeypatch):
        monkeypatch.chdir(folder)
        shorten_report(monkeypatch)
        Path("study.yaml").write_text(json.dumps({"studies": {"s": SNOW}}))
        assert main(["update", "study.yaml"]) == 0
    return folder


@pytest.fixture
def finished(first_run, tmp_path, monkeypatch):
    """SNOW has been run on DAY, as 's'."""
    shutil.copytree(first_run, tmp_path, dirs_exist_ok=True)
    shorten_report(monkeypatch)


@pytest.fixture
def left_out():
    """Steps that are to write nothing, to save time."""
    return set()


@pytest.fixture
def steps(monkeypatch, left_out):
    """The steps that have run."""
    ran, run_step = [], execute.run_step

    def noted(step, *job):
        ran.append(step)
        if step not in left_out:
            run_step(step, *job)

    monkeypatch.setattr(execute, "run_step", noted)
    return ran


@pytest.fixture
def update(capsys, steps):
    def command(*flags, status=0, **studies):
        if studies:
            Path("study.yaml").write_text(json.dumps({"studies": studies}))
        steps.clear()
        found, printed = main(["update", "study.yaml", *flags]), capsys.readouterr()
        assert found == status, printed
        return printed.out + printed.err

    return command


def contents(*folders):
    files = (path for folder in folders for path in Path(folder).rglob("*") if path.is_file())
    return {path: path.read_bytes() for path in files}


@pytest.mark.usefixtures("finished")
def test_thirty_daily_updates_equal_one_run_with_the_same_fit(update, services, steps, left_out):
    left_out |= PRESENTING  # they carry nothing from one day to the next
    fit, estimated = (RESULTS / "fits/auto.json").read_bytes(), 0
    for day in range(1, 31):
        if day == 30:
            left_out.clear()
        services.today = DAY + timedelta(day)
        services.revised[services.today - timedelta(3)] = 14.05 + day / 10
        printed = update()
        assert f"7 readings added, 7 revised, up to {services.today}" in printed
        assert f"Download version: {day}\n" in printed
        assert not {"fit", "validate", "baselines", "domain"} & set(steps)
        estimated += "estimate" in steps
    assert 0 < estimated < 10
    assert "on the readings up to 2021-02-10" in (RESULTS / "report.html").read_text()
    assert update() == "s: nothing new.\n"
    assert update("--quiet") == ""

    # The season of 2021 has begun, which would have moved the default years.
    fresh = {"path": "fresh.json.gz", **SNOW["observations"]}
    printed = update(one=SNOW | {"observations": fresh, "years": {"fit": [2013, 2018]}})
    assert "running in full, as it has no finished run" in printed
    one = Path("results/one")
    assert (one / "fits/auto.json").read_bytes() == fit == (RESULTS / "fits/auto.json").read_bytes()
    for name in ("series.nc", "estimates/auto.nc", Layout(Path()).current):
        assert read_dataset(RESULTS / name).equals(read_dataset(one / name))
    assert tables(RESULTS) == tables(one)


@pytest.mark.usefixtures("finished")
def test_a_run_after_an_update_refits_and_a_version_reproduces(update, services):
    assert not planned_jobs(Path.cwd(), "--configfile", "study.yaml")
    first = tables(RESULTS)
    services.today += timedelta(20)
    update()
    assert "an update made it" in Plan(load_batch(["study.yaml"])).why_stale("s")
    assert {"fit", "validate"} <= set(planned_jobs(Path.cwd(), "--configfile", "study.yaml"))
    assert tables(RESULTS) != first
    pinned = {"download": SNOW["observations"]["download"] | {"version": 0}}
    update(again=SNOW | {"observations": pinned})
    assert tables(Path("results/again")) == first


@pytest.mark.usefixtures("finished")
def test_a_new_site_and_a_new_fault_are_told(update, services, monkeypatch, left_out):
    models = {name: {"method": name} for name in ("auto", "kalman", "ordinary_kriging")}
    update(s=SNOW | {"models": models})
    monkeypatch.setattr(report, "run", WHOLE_REPORT)
    services.stations.insert(0, station("10:CO:SNTL", -107.65, 37.7))
    services.today += timedelta(14)
    services.revised[DAY + timedelta(1)] = 900.0
    printed = update()
    assert "New series: swe at 10:CO:SNTL" in printed
    assert "New fault: swe at 1:CO:SNTL, 2021-02-11" in printed
    services.today += timedelta(1)
    left_out |= PRESENTING
    assert "New " not in update()


@pytest.mark.usefixtures("finished")
def test_a_failed_update_leaves_all_as_it_was(update, services, monkeypatch):
    before = contents("results", "data")
    services.today += timedelta(1)
    services.faults = [(503, {}, b"")] * 5
    assert "was not updated" in update(status=1)
    with monkeypatch.context() as broken:
        broken.setattr(page, "write_text", lambda *_: 1 / 0)
        assert "the report step failed" in update(status=1)
    assert contents("results", "data") == before
    assert "7 readings added" in update()


@pytest.mark.usefixtures("finished")
def test_a_killed_update_leaves_the_results_and_keeps_others_out_only_while_it_lives(
    update, services
):
    before = contents(RESULTS)
    services.today += timedelta(1)
    script = (
        "import hydro_est.cli as cli, hydro_est.present.snow.report as report\n"
        "report.run = lambda job: input('waiting\\n')\n"
        "cli.main(['update', 'study.yaml'])"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], env=os.environ, **pipes) as child:
        try:
            assert child.stdout.readline() == "waiting\n"
            assert "another update of it is under way" in update(status=1)
            with pytest.raises(AssertionError, match="study 's' is being updated"):
                planned_jobs(Path.cwd(), "--configfile", "study.yaml")
        finally:
            child.kill()
    assert contents(RESULTS) == before
    assert "7 readings added" in update()
    assert [path.name for path in Path("results").iterdir()] == ["s"]


@pytest.mark.usefixtures("finished")
def test_changed_settings_or_missing_results_bring_a_full_run(update, steps):
    assert "running in full, as its settings changed" in update(s=SNOW | {"title": "Snow"})
    assert steps == ["report"]
    (RESULTS / "fits/auto.json").unlink()
    assert "auto.json is missing" in update()
    (RESULTS / "work/receipts/validate/auto.json").unlink()
    assert "its last run did not finish" in update()
    assert not Plan(load_batch(["study.yaml"])).why_stale("s")


@pytest.mark.usefixtures("finished")
def test_one_study_of_a_batch_fails_alone_and_two_share_a_download(update, services):
    bad = SNOW | {"years": {"fit": [1950, 1960]}}
    shutil.copytree(RESULTS, "results/t")
    services.today += timedelta(1)
    printed = update(bad=bad, s=SNOW, t=SNOW, refused={"kind": "hail"}, status=1)
    assert "study 'bad' was not updated" in printed
    assert printed.count("7 readings added") == printed.count("Download version: 1\n") == 2
    assert set(pd.read_csv("results/_summary/studies.csv")["study"]) == {"s", "t"}


@pytest.mark.usefixtures("finished")
@pytest.mark.parametrize("keys", [{"version": 0}, {"overlap_days": 0}])
def test_a_study_that_asks_for_less_does_not_hold_back_the_next(update, services, left_out, keys):
    less = {"download": SNOW["observations"]["download"] | keys}
    shutil.copytree(RESULTS, "results/first")
    left_out |= {"current", "estimate", *PRESENTING}
    services.revised[DAY - timedelta(5)] = 14.0
    printed = update(first=SNOW | {"observations": less}, s=SNOW)
    assert "first: nothing new.\ns: 0 readings added, 7 revised" in printed


def test_a_new_series_waits_for_a_run_and_a_rewritten_one_brings_it(update, steps):
    study = example_settings("water_quality", Path("raw"))
    path = Path(study["observations"]["path"])
    first = pd.read_csv(path)
    update(s=study)
    pd.concat([first, first.assign(site="second")]).to_csv(path, index=False)
    assert "New series: indicator at second. The fit does not know" in update()
    assert "fit" not in steps
    first.assign(indicator=first["indicator"] * 1.8 + 32).to_csv(path, index=False)
    assert "running in full, as most readings of indicator at" in update()
    assert "fit" in steps


@pytest.mark.parametrize("kind", ["areal_rain", "station_rain", "water_quality"])
def test_appended_files_are_taken_in_with_the_stored_fit(update, steps, left_out, kind):
    """Snow has the thirty updates."""
    study = example_settings(kind, Path("raw"))
    study["models"] = dict([next(iter(study["models"].items()))])
    path = Path(study["observations"]["path"])
    whole = pd.read_csv(path, dtype=str)
    times = np.sort(whole["time"].unique())
    cuts = times[
        (len(times) * np.array([0.3 if kind == "water_quality" else 0.7, 0.85])).astype(int)
    ]
    whole[whole["time"] <= cuts[0]].to_csv(path, index=False)
    update(s=study)
    shutil.copytree(RESULTS, "results/direct")
    kept = contents(RESULTS / "fits", RESULTS / "work/held_out")
    scores = (RESULTS / "tables/scores.csv").read_text()

    whole[whole["time"] <= cuts[1]].to_csv(path, index=False)
    left_out |= {"maps", "report"}
    printed = update()
    whole.to_csv(path, index=False)
    left_out.clear()
    printed += update()
    left_out |= {"maps", "report"}
    assert "running in full" not in printed
    assert printed.count("added, 0 revised") == 2
    assert ("New change: indicator" in printed) == (kind == "water_quality")
    assert contents(RESULTS / "fits", RESULTS / "work/held_out") == kept
    assert (RESULTS / "tables/scores.csv").read_text() == scores
    update(direct=study)
    assert "fit" not in steps
    assert tables(RESULTS) == tables(Path("results/direct"))
