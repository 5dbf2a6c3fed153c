"""A download with its updates must read as a fresh download of the same day does."""

from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import pytest

from hydro_est.download.cache import path_of
from hydro_est.download.recent import fetch_recent, open_ended
from hydro_est.errors import InputError
from hydro_est.read.study import read_study
from tests.services import station

DAY = date(2021, 2, 1)
REQUESTS = {
    "snotel": {"huc": "14"},
    "cdec": {"sites": ["INS", "NTH"]},
    "usgs": {"sites": "01581752", "parameters": ["00095", "00010"]},
}


@pytest.fixture
def study_of(download, services):
    services.today = DAY

    def load(service="snotel", path="", **keys):
        request = {"service": service, "start": "2020-10-01", **REQUESTS[service], **keys}
        kind = "water_quality" if service == "usgs" else "snow"
        return download(kind, observations={"download": request, "path": path})

    return load


def extend(study):
    if update := fetch_recent(study, "observations"):
        update.accept(study)
    return update


def assert_same(first, second):
    one, other = read_study(first), read_study(second)
    pd.testing.assert_frame_equal(one.table, other.table)
    pd.testing.assert_frame_equal(one.sites, other.sites)


@pytest.mark.parametrize("service", REQUESTS)
def test_thirty_updates_with_revisions_read_as_one_download(study_of, services, service):
    study = study_of(service, overlap_days=10)
    first = path_of(study, "observations").read_bytes()
    for day in range(1, 31):
        services.today = DAY + timedelta(day)
        if day % 4 == 0:  # days that were revised are withdrawn later, and the other way round
            services.revised[services.today - timedelta(2)] = 20.0 + day
            services.revised[services.today - timedelta(6)] = None
            services.revised[services.today - timedelta(10)] = 1.0 + day
        if day == 12:
            earlier = study_of(service, path=f"earlier{study.observations.download.suffix}")
        assert extend(study).version == day
    assert_same(study, study_of(service, path=f"fresh{study.observations.download.suffix}"))
    assert_same(study_of(service, version=12), earlier)
    assert path_of(study, "observations").read_bytes() == first


@pytest.mark.parametrize("service", REQUESTS)
def test_nothing_is_kept_of_an_unchanged_or_empty_reply(study_of, services, service):
    study = study_of(service)
    kept = set(Path("data").rglob("*"))
    assert extend(study) is None
    services.today = date(2020, 1, 1)
    assert extend(study) is None
    assert set(Path("data").rglob("*")) == kept


def test_each_site_is_asked_from_its_own_last_reading(study_of, services):
    services.stations[2]["endDate"] = "2020-11-09 00:00"
    study = study_of(overlap_days=5)
    services.stations[2]["endDate"] = "2100-01-01 00:00"
    services.stations.append(station("5:CO:SNTL", -107.65, 37.7))
    services.asked.clear()
    extend(study)
    asked = {q["stationTriplets"]: q["beginDate"] for _, q, _ in services.asked if "endDate" in q}
    assert asked == {
        "1:CO:SNTL,4:CO:SNTL": "2021-01-27",
        "2:CO:SNTL,5:CO:SNTL": "2020-10-01",
        "3:CO:SNTL": "2020-11-04",
    }
    assert_same(study, study_of(path="fresh.json.gz"))


def test_a_site_that_is_not_answered_for_keeps_its_readings(study_of, services):
    study = study_of()
    del services.stations[0]
    services.today += timedelta(1)
    extend(study)
    last = read_study(study).table.groupby("site", observed=True)["time"].max().dt.date
    assert last.to_dict() == {"1:CO:SNTL": DAY} | dict.fromkeys(
        ["3:CO:SNTL", "4:CO:SNTL"], services.today
    )


def test_the_last_reading_can_be_withdrawn(study_of, services):
    study = study_of()
    services.revised[DAY] = None
    extend(study)
    assert read_study(study).table["time"].max().date() == DAY - timedelta(1)


def test_an_update_counts_only_once_it_is_accepted(study_of, services):
    study = study_of()
    services.today += timedelta(1)
    assert fetch_recent(study, "observations").version == 1
    assert read_study(study_of()).table["time"].max().date() == DAY
    assert extend(study).version == 1


def test_a_download_with_an_end_or_a_version_is_not_extended(study_of):
    assert not open_ended(study_of(end="2021-01-01"))
    assert not open_ended(study_of(version=0))


def test_damaged_missing_and_unknown_versions_are_refused(study_of, services):
    study, paths = study_of(), []
    for _ in range(2):
        services.today += timedelta(1)
        paths.append(extend(study).path)
    with pytest.raises(InputError, match="has no version 3; the latest is 2"):
        study_of(version=3)
    paths[1].write_bytes(b"edited")
    with pytest.raises(InputError, match=r"00002\.json\.gz: has changed"):
        study_of()
    study_of(version=1)
    paths[0].unlink()
    with pytest.raises(InputError, match=r"00001\.json\.gz: is missing"):
        study_of()


def test_old_updates_do_not_overrule_a_fresh_download(study_of, services):
    study = study_of()
    services.revised[DAY] = 1.0
    extend(study)
    path_of(study, "observations").unlink()
    services.revised[DAY] = 2.0
    assert read_study(study_of()).table["value"].iloc[-1] == pytest.approx(50.8)
