"""The cleaned record of a simulated sensor, from its files."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hydro_est.cli import main
from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.errors import InputError
from hydro_est.pipeline import execute
from hydro_est.pipeline.load import load_batch
from hydro_est.pipeline.plan import Plan
from hydro_est.pipeline.steps import jobs_of
from hydro_est.present import page
from hydro_est.store.netcdf import notes_of, read_dataset
from tests.sensors import sensor
from tests.studies import run_study
from tests.workflow.running import planned_jobs

TRUTH = sensor(24, "30min", noise=0.02)
FIRST, SECOND = "2021-03-09 10:00", "2021-03-17 14:00"
LOG = f"Oxygen,,\nstart,end,gap\n2021-03-01 00:00,{FIRST},0.8\n{FIRST},{SECOND},-0.6\n"
"""With a title above the header, and on the logger's clock."""


def drifted():
    raw = TRUTH.copy()
    for start, end, gap in ((TRUTH.index[0], FIRST, 0.8), (FIRST, SECOND, -0.6)):
        raw[start:end] -= np.linspace(0, gap, len(raw[start:end]))
    return raw


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def settings(log, raw=None, **keys):
    table = pd.DataFrame({"do": drifted()}) if raw is None else raw
    table.rename_axis("time").to_csv("readings.csv")
    Path("log.csv").write_text(log or "")
    observations = {
        "path": "readings.csv",
        "variables": dict.fromkeys(table, "mg/L"),
        "timezone": "-07:00",
    }
    given = {"calibrations": "log.csv"} if log else {}
    models = {"m": {"periods": ["24h"], "threshold": 7}}
    return {"kind": "water_quality", "observations": observations, "models": models} | given | keys


def clean(log, raw=None, until="clean", **keys):
    """The rows by local time, and the notes."""
    paths = run_study(settings(log, raw, **keys), Path("s"), until=until)
    rows = pd.read_csv(paths.tables / "cleaned.csv", index_col="time", parse_dates=True)
    return rows.shift(freq="-7h"), " ".join(notes_of(read_dataset(paths.cleaned)))


def error(rows):
    return (rows["cleaned"] - TRUTH).abs().max()


def test_a_log_with_gaps_gives_back_the_truth_and_keeps_the_raw_values():
    rows, notes = clean(LOG)
    assert (error(rows) < 1e-5, notes) == (True, "")
    assert rows["raw"].to_numpy() == pytest.approx(drifted().to_numpy())
    stored = read_dataset(Path("s/cleaned.nc"))
    assert stored.attrs["format_version"] == 1
    assert stored["cleaned"].squeeze().to_numpy() == pytest.approx(TRUTH.to_numpy())
    assert stored["qartod"].attrs["flag_values"].tolist() == [1, 2, 3, 4, 9]


@pytest.mark.parametrize(
    "log",
    [
        f"time\n{SECOND}\n{FIRST}\n",
        "date,who\n2021-03-09,AB\n2021-03-17,CD\n",
        f"end,gap,variable\n2021-03-09 17:00Z,,DO\n{SECOND},-0.6,\n",
    ],
)
def test_what_the_log_leaves_out_is_taken_from_the_record(log):
    rows, _ = clean(log)
    assert error(rows) < 0.06
    assert 0.005 < rows["correction_sd"][FIRST] < 0.05


def test_an_offset_is_steady_and_a_visit_corrects_nothing():
    raw = TRUTH.to_frame("do")
    raw.loc[FIRST:SECOND] -= 0.5
    log = f"start,end,gap,kind\n{FIRST},{SECOND},0.5,offset\n"
    rows, _ = clean(log + "2021-03-20 09:00,2021-03-20 11:00,,Visit\n", raw)
    assert error(rows) < 1e-5
    assert rows.loc["2021-03-20 08:30":"2021-03-20 11:30", "qartod"].tolist() == [1, *[3] * 5, 1]


def test_each_reading_has_its_flag_and_only_short_gaps_are_filled():
    raw = TRUTH.to_frame("do")
    raw.iloc[100], raw.iloc[200] = 99, np.nan
    rows, _ = clean(None, raw.drop(raw.index[[300, 301, *range(400, 405)]]))
    assert rows.index.equals(TRUTH.index)
    odd = rows.reset_index().query("qartod != 1")
    assert odd["qartod"].to_dict() == {100: 4} | dict.fromkeys([200, 300, 301, *range(400, 405)], 9)
    assert odd["filled"].tolist() == [1] * 4 + [0] * 5
    assert odd["cleaned"].notna().equals(odd["sd"] > 0)
    assert rows["raw"].iloc[100] == 99 and error(rows) < 0.1
    rows, _ = clean(None, raw, longest_fill=None, screening={"skip": "all"})
    assert (set(rows["qartod"]), rows["filled"].sum()) == ({2, 9}, 0)


def test_a_correction_takes_nothing_below_zero():
    rows, _ = clean(f"end,gap\n{FIRST},-12\n")
    assert rows["cleaned"].min() == 0
    assert set(rows["qartod"][rows["cleaned"] == 0]) == {3}


def test_a_calibration_after_as_of_corrects_nothing():
    rows, _ = clean(LOG, as_of="2021-03-17 13:30")
    assert error(rows[:FIRST]) < 1e-5
    assert not rows["correction"][FIRST:].iloc[1:].any()
    assert error(clean(LOG, as_of=SECOND)[0]) < 1e-5


def test_the_proposed_log_can_be_handed_back():
    clean(None, until="tables")
    proposed = Path("s/tables/proposed_calibrations.csv")
    assert pd.read_csv(proposed)["end"].tolist() == [f"{end}:00-07:00" for end in (FIRST, SECOND)]
    rows, notes = clean(proposed.read_text(), until="tables")
    assert (error(rows) < 0.06, notes) == (True, "")
    assert pd.read_csv(proposed).empty
    assert (pd.read_csv("s/tables/calibrations.csv")["gap_sd"] > 0).all()


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ("when,gap\n2021-03-09 10:00,1\n", "log.csv: there is no column 'end'.*columns.end"),
        (f"end,gap\n{FIRST},1\nsoon,2\n", "log.csv, line 3: 'soon'.*not a date"),
        (f"end,gap\n{FIRST},1\n,2\n", "line 3: .*must say when"),
        (f"end,gap\n{FIRST},big\n", "line 2: 'big'"),
        (f"start,end\n{SECOND},{FIRST}\n", "line 2: .*before the start"),
        (f"start,end\n{FIRST},{FIRST}\n", "line 2: .*no time to drift"),
        (f"end,kind\n{FIRST},lunch\n", "line 2: 'lunch'.*Write calibration"),
        (f"end,gap,kind\n{FIRST},1,visit\n", "line 2: .*corrects nothing"),
        (f"end,gap,kind\n{FIRST},1,offset\n", "line 2: .*needs a start"),
        (f"end\n{FIRST}\n{FIRST}\n", "line 3: repeats .*line 2"),
        (f"end,gap\n{FIRST},1\n", "line 2: a gap belongs to one variable.*calibrations.variable"),
    ],
)
def test_a_bad_log_is_refused_with_its_place_and_the_fix(log, message):
    with pytest.raises(InputError, match=message):
        clean(log, pd.DataFrame({"do": TRUTH, "other": TRUTH}).head(50))


@pytest.mark.parametrize(
    ("log", "caution"),
    [
        (f"end,gap\n{FIRST},-0.8\n", "does not step by the gap at log.csv, line 2"),
        (f"end,variable\n{FIRST},ph\n", "no such site and variable"),
        ("end\n2021-03-24 23:00\n", "too few readings"),
        ("end,gap\n2012-03-09 10:00,1\n", "outside the record"),
        (f"end,size\n{FIRST},0.8\n", "calibrations.columns.gap"),
    ],
)
def test_a_doubtful_log_gets_a_caution(log, caution):
    assert caution in clean(log)[1]


def test_an_entry_reaches_only_its_own_site_even_beside_barren_series():
    parts = {"A-1": drifted(), "b": TRUTH, "lone": TRUTH.head(1), "wild": TRUTH.head(30) + 90}
    study = settings(f"site,end,gap\na_1,{FIRST},0.8\nlone,{FIRST},\nwild,2021-03-01,\n")
    table = pd.concat(parts, names=["site", "time"]).rename("do")
    table.to_csv("readings.csv")
    rows = pd.read_csv(run_study(study, Path("s"), until="clean").tables / "cleaned.csv")
    assert set(rows["site"][rows["correction"] > 0]) == {"A-1"}
    assert set(rows["qartod"][rows["site"] == "wild"]) == {4}


def test_no_zone_moves_the_log_of_daily_readings():
    rows, _ = clean("date,gap\n2021-03-11,1\n", sensor(30, "1D").to_frame("do"))
    assert rows["correction"].iloc[9:12].tolist() == pytest.approx([0.9, 1, 0])


def test_a_log_with_no_entries_yet_corrects_nothing():
    rows, _ = clean("site,variable,start,end,gap,kind\n")
    assert not rows["correction"].any()


def test_a_new_entry_reruns_no_fit_in_a_run_or_an_update(monkeypatch, capsys):
    monkeypatch.setattr(page, "_save", lambda *_: "")
    study = settings(LOG.rsplit(FIRST, 1)[0])
    Path("study.yaml").write_text(json.dumps({"studies": {"s": study}}))
    plan = Plan(load_batch([Path("study.yaml")]))
    for job in jobs_of(WaterQualityStudy.model_validate(study)):
        execute.carry_out(plan.recipe(job[0], "s", job[1]))
    Path("log.csv").write_text(LOG)
    planned = planned_jobs(Path.cwd(), "--configfile", "study.yaml")
    assert set(planned) - {"all"} == {"clean", "tables_water_quality", "report"}
    assert main(["check", "study.yaml"]) == main(["update", "study.yaml"]) == 0
    report = Path("results/s/report.html").read_text()
    assert "Readings by QARTOD flag" in report and "below them the correction" in report
    said = capsys.readouterr().out
    assert "2 entries, of which 2 correct" in said and "in full" not in said
    assert pd.read_csv("results/s/tables/cleaned.csv")["cleaned"].to_numpy() == pytest.approx(TRUTH)
