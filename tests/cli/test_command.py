import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from hatchling.builders.wheel import WheelBuilder

from hydro_est.cli import main
from hydro_est.config.kinds import KINDS
from tests.places import PROJECT
from tests.services import GAUGE, serving

QUALITY = """\
studies:
  río:  # 5 °C
    kind: water_quality
    observations: {path: año.csv, variables: {cond: uS/cm}}
"""


@pytest.fixture(autouse=True)
def services(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with serving(monkeypatch) as server:
        yield server


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_study_passes_its_check(kind, capsys, monkeypatch):
    assert main(["init", "my study", "--kind", kind]) == 0
    assert "cd 'my study' &&" in capsys.readouterr().out
    monkeypatch.chdir("my study")
    assert main(["check", "study.yaml"]) == 0
    assert f"{kind}, simulated data" in capsys.readouterr().out
    assert sorted(path.name for path in Path().iterdir()) == ["data", "study.yaml"]


@pytest.mark.parametrize("mine", ["study.yaml", "data/sites.csv"])
def test_init_overwrites_nothing(mine, capsys):
    Path("data").mkdir()
    Path(mine).write_text("mine")
    assert main(["init", "."]) == 1
    assert "exists already" in capsys.readouterr().err
    assert [path.read_text() for path in Path().rglob("*.*")] == ["mine"]


def test_check_counts_absent_rows_and_empty_cells_as_gaps(capsys):
    times = pd.date_range("2020-01-01", periods=1000, freq="15min")
    table = pd.DataFrame({"time": times, "cond": 400.0 + times.hour})
    table.loc[500:519, "cond"] = None
    table.drop(range(100, 130)).to_csv("año.csv", index=False)
    Path("study.yaml").write_text(QUALITY, encoding="utf-8")
    assert main(["check", "study.yaml"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "Period 2020-01-01 00:00 to 2020-01-11 09:45 UTC" in printed
    assert "15 min 950 5.0% 7.5 h 400 to 423" in printed


def test_the_manuals_download_study_checks_as_written(capsys, monkeypatch):
    monkeypatch.setattr("hydro_est.download.three_dep.MAX_PIXELS", 200)
    page = (PROJECT / "docs/new-basin.md").read_text(encoding="utf-8")
    studies = [block.split("```")[0] for block in page.split("```yaml\n")[1:]]
    assert max(len(study.splitlines()) for study in studies) <= 15
    study = (
        studies[0].replace("09251000", GAUGE).replace("1990-10-01", "2000-10-01, end: 2008-09-30")
    )
    Path("study.yaml").write_text(study)
    assert main(["check", "study.yaml"]) == 0
    printed = capsys.readouterr().out
    assert "3: 1:CO:SNTL, 2:CO:SNTL, 3:CO:SNTL" in printed
    assert f"USGS-{GAUGE}" in printed


def test_a_mistake_in_the_study_file_is_placed_in_that_file(capsys):
    Path("study.yaml").write_text(QUALITY.replace("variables", "variabels"), encoding="cp1252")
    assert main(["run", "study.yaml"]) == 1
    message = capsys.readouterr().err
    assert message.startswith("Error: study.yaml, line 4")
    assert "Did you mean 'variables'" in message


def test_a_failed_step_is_one_message(capfd):
    Path("elsewhere").mkdir()
    Path("elsewhere/año.csv").write_text("time,ph\n2020-01-01,7\n")
    Path("study.yaml").write_text(QUALITY, encoding="utf-16")
    flags = ["--cores", "1", "-d", "elsewhere", "--config", "results_dir=out"]
    assert main(["run", "study.yaml", *flags]) == 1
    printed = capfd.readouterr()
    assert printed.out == ""
    (message,) = printed.err.splitlines()
    assert message.startswith("Error: study 'río':")
    assert Path("elsewhere/out/río/logs/read.log").exists()


def test_the_wheel_carries_the_examples_and_the_workflow(tmp_path):
    (wheel,) = WheelBuilder(str(PROJECT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall("installed")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "installed")}

    def command(*arguments):
        start = [sys.executable, "-c", "from hydro_est.cli import main; exit(main())"]
        done = subprocess.run([*start, *arguments], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    command("init", ".", "--kind", "water_quality")
    done = command("run", "study.yaml", "--cores", "1", "--until", "read")
    assert re.fullmatch(r"\[1/\d+\] simulated_water_quality: read\n", done.stderr)
    assert done.stdout == ""
    (log,) = Path(".snakemake/log").iterdir()
    assert str(tmp_path / "installed/hydro_est/_project/Snakefile") in log.read_text()


@pytest.mark.parametrize(
    ("log", "why_stale", "is_named"),
    [("Nothing to be done", "", True), ("Unlocked", "", False), ("Nothing to be done", "x", False)],
)
def test_a_run_names_the_report_only_if_it_is_current(
    log, why_stale, is_named, capsys, monkeypatch
):
    monkeypatch.setattr("hydro_est.pipeline.plan.Plan.why_stale", lambda *_: why_stale)
    stand_in = ["sh", "-c", f"echo {log} >&2"]
    monkeypatch.setattr("hydro_est.cli.run._command", lambda *_: stand_in)
    Path("study.yaml").write_text(QUALITY, encoding="utf-8")
    Path("año.csv").touch()
    report = Path("results/río/report.html").absolute()
    report.parent.mkdir(parents=True)
    report.touch()
    assert main(["run", "study.yaml"]) == 0
    assert capsys.readouterr().out == (f"Report: {report}\n" if is_named else "")
