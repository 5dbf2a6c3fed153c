import os
from pathlib import Path

import pytest

from hydro_est.pipeline.failures import Failures
from hydro_est.pipeline.load import load_batch
from hydro_est.pipeline.plan import Plan
from hydro_est.pipeline.recipe import Recipe
from hydro_est.pipeline.steps import jobs_before

STUDY = {
    "kind": "snow",
    "observations": {"path": "swe_*.csv"},
    "terrain": {"path": "dem.tif"},
    "models": {"a": {"method": "kalman"}},
}


def planned(**changes):
    batch = load_batch([], {"studies": {"s": STUDY | changes}})
    batch.require_all()
    return Plan(batch)


def pretend_to_run(plan, step, model=""):
    with Recipe.parse(str(plan.recipe(step, "s", model))).carried_out():
        pass


@pytest.fixture(autouse=True)
def finished(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in ("swe_1.csv", "swe_2.csv", "dem.tif"):
        Path(file).write_text("10")
    plan = planned()
    for job in [*jobs_before(plan.study("s"), "report"), ("report", "")]:
        pretend_to_run(plan, *job)
    assert plan.why_stale("s") == ""


@pytest.mark.parametrize("shift_ns", [-(10**12), 0, 10**12])
def test_a_correction_of_the_same_size_counts_at_any_date(shift_ns):
    file = Path("swe_2.csv")
    date = file.stat().st_mtime_ns + shift_ns
    for content, reason in (("20", "the read step is due, as swe_2.csv changed"), ("10", "")):
        file.write_text(content)
        os.utime(file, ns=(date, date))
        assert planned().why_stale("s") == reason


def test_a_file_that_leaves_a_pattern_or_joins_a_raster_counts():
    Path("dem.tfw").write_text("30")
    assert planned().why_stale("s") == "the domain step is due, as dem.tfw changed"
    Path("swe_1.csv").unlink()
    assert planned().why_stale("s") == "the read step is due, as swe_1.csv changed"


@pytest.mark.parametrize("beside", ["sites.dbf", "sites.PRJ"])
def test_the_files_beside_a_shapefile_of_sites_count(beside):
    for file in ("sites.shp", beside):
        Path(file).write_text("10")
    plan = planned(sites={"path": "sites.shp"})
    pretend_to_run(plan, "read")
    Path(beside).write_text("11")
    assert plan.why_stale("s") == f"the read step is due, as {beside} changed"


def test_a_step_that_was_rerun_alone_leaves_the_later_ones_stale():
    Path("dem.tif").write_text("11")
    pretend_to_run(planned(), "domain")
    assert planned().why_stale("s") == "the current step is due, as an earlier step changed"


def test_a_file_that_changes_while_it_is_read_is_read_again():
    with planned().recipe("read", "s").carried_out():
        Path("swe_1.csv").write_text("11")
    assert "swe_1.csv changed" in planned().why_stale("s")


@pytest.mark.parametrize("damage", ["", "[]", '{"format_version": 1}'])
def test_a_damaged_receipt_vouches_for_nothing(damage):
    planned().paths("s").receipt("report").write_text(damage)
    assert planned().why_stale("s") == "the report step is due, as it has not been run"


def test_the_failure_of_an_earlier_run_is_not_told_again():
    logs = planned().paths("s").logs
    logs.mkdir()
    (logs / "maps.log").write_text("Error: old")
    failures = Failures(planned())
    assert failures.unfinished() == {}
    (logs / "read.log").write_text("Error: new")
    assert failures.messages() == ["Error: new"]
