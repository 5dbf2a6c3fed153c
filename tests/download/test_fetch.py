import gzip
import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pyproj
import pytest

from hydro_est.config.downloads import Nldi
from hydro_est.download.client import RefusedError, UnavailableError
from hydro_est.errors import InputError
from hydro_est.standardize.domain import build_domain
from hydro_est.store.flags import Flag
from tests.read.reading import read, series
from tests.services import GAUGE, elevation_m, station, swe_inches

OUTLINE = {"download": {"service": "nldi", "gauge": GAUGE}}


def snotel(**keys):
    return {"download": {"service": "snotel", "start": "2000-03-01", "end": "2000-03-03", **keys}}


def usgs(**keys):
    asked = {"sites": "01581752", "parameters": "00095", "start": "2016-01-01", "end": "2019-12-31"}
    return {
        "kind": "water_quality",
        "observations": {"download": {"service": "usgs", **asked, **keys}},
    }


def content(study):
    return json.loads(gzip.decompress(Path(study.observations.path).read_bytes()))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"sites": ["2:co:sntl", "4:CO:SNTL"]}, "24"),
        ({"huc": "14080104"}, "12"),
        ({"huc": ["1402"], "sites": "1:CO:SNTL"}, "134"),
        ({"within_km": 0}, "12"),
        ({"within_km": 9.8}, "12"),
        ({"within_km": 10.2}, "123"),
    ],
)
def test_snotel_sites_are_chosen_with_retired_ones(download, keys, expected):
    stations = content(download(observations=snotel(**keys), basins=OUTLINE))
    assert "".join(entry["stationTriplet"][0] for entry in stations) == expected


def test_snotel_values_keep_their_day_and_gain_a_place(download):
    (entry,) = content(download(observations=snotel(sites="1:CO:SNTL")))
    days = [date(2000, 3, day) for day in (1, 2, 3)]
    expected = [{"date": str(day), "value": swe_inches("1:CO:SNTL", day)} for day in days]
    assert entry["data"][0]["values"] == [{**value, "qcFlag": "V"} for value in expected]
    assert (entry["longitude"], entry["latitude"], entry["elevation"]) == (-107.7, 37.6, 10_000)


def test_snotel_starts_with_the_record(download):
    (entry,) = content(
        download(observations=snotel(sites="1:CO:SNTL", start=None, end="1985-10-02"))
    )
    assert [value["date"] for value in entry["data"][0]["values"]] == ["1985-10-01", "1985-10-02"]


@pytest.mark.parametrize(("limit", "sizes"), [(500_000, [75, 5]), (120, [75, 38, 37, 5])])
def test_snotel_requests_are_split_and_halved_when_refused(download, services, limit, sizes):
    services.stations = [station(f"{n}:CO:SNTL", -107, 37) for n in range(80)]
    services.most_values = limit
    assert len(content(download(observations=snotel(huc="14")))) == 80
    asked = [query["stationTriplets"] for path, query, _ in services.asked if "data" in path]
    assert [len(triplets.split(",")) for triplets in asked] == sizes


def test_usgs_pages_and_spans_join_without_gap_or_overlap(download, services):
    services.page_size = 1000
    times = [f["properties"]["time"] for f in content(download(**usgs()))["features"]]
    assert len(times) == len(set(times)) == 4 * 1461
    assert (times[0], times[-1]) == ("2016-01-01T00:00:00+00:00", "2019-12-31T18:00:00+00:00")


def test_usgs_key_stays_with_the_chosen_host_and_off_the_disk(download, services, monkeypatch):
    monkeypatch.setenv("API_USGS_PAT", "made-up-key")
    services.page_size, services.next_page_host = 2, f"http://localhost:{services.server_port}"
    study = download(**usgs(end="2016-01-01"))
    sent = [(headers["Host"], headers["X-Api-Key"]) for _, _, headers in services.asked]
    assert sent == [(f"127.0.0.1:{services.server_port}", "made-up-key")] * 2
    assert "made-up-key" not in Path(f"{study.observations.path}.record").read_text()


def test_a_download_cut_short_goes_on_where_it_stopped(download, services):
    services.page_size, services.step = 1, timedelta(days=1)
    services.faults = [None, None, (429, {"Retry-After": 3600}, b"")]
    with pytest.raises(UnavailableError):
        download(**usgs(end="2016-01-05"))
    assert not list(Path("data/downloads").glob("usgs*"))
    assert len(content(download(**usgs(end="2016-01-05")))["features"]) == 5
    assert len(services.asked) == 6
    assert len(list(Path("data/downloads").iterdir())) == 2


def test_outline_and_terrain_make_a_map(download):
    terrain = {"download": {"service": "3dep"}}
    study = download(observations=snotel(huc="14"), basins=OUTLINE, terrain=terrain)
    domain = build_domain([[260.0, 4165.0]], "EPSG:32613", study.basins, study.terrain)
    to_degrees = pyproj.Transformer.from_crs(32613, 4326, always_xy=True)
    truth = elevation_m(*to_degrees.transform(*(1000 * domain.cells.T)))
    assert list(domain.basins) == [f"USGS-{GAUGE}"]
    assert domain.notes == []
    np.testing.assert_allclose(domain.elevation[domain.mapped], truth, atol=1)


def test_an_error_in_place_of_an_image_is_not_kept(download, services):
    download(observations=snotel(huc="14"), basins=OUTLINE)
    services.faults = [(200, {}, {"error": {"message": "Error exporting image"}})] * 5
    with pytest.raises(InputError, match="Error exporting image"):
        download(
            observations=snotel(huc="14"), basins=OUTLINE, terrain={"download": {"service": "3dep"}}
        )
    assert not list(Path("data/downloads").glob("*3dep*"))


def test_a_reply_of_another_shape_is_not_met_again(download, services):
    services.faults = [(200, {}, {"unexpected": True})]
    with pytest.raises(InputError, match="in a form that snotel does not use"):
        download(observations=snotel(huc="14"))
    assert len(content(download(observations=snotel(huc="14")))) == 4


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ({"observations": snotel(sites="9:CO:SNTL")}, "no snow site 9:CO:SNTL"),
        ({"observations": snotel(sites="713")}, "line 1.*not a station triplet"),
        ({"observations": snotel(huc="17")}, "unit 17 has no SNOTEL site"),
        ({"observations": snotel()}, "say which sites"),
        ({"observations": snotel(within_km=5)}, "needs an outline"),
        ({"observations": snotel(huc="14", start="1970-01-01", end="1970-02-01")}, "no snow read"),
        ({"observations": snotel(huc="14", start=2000)}, "not a date"),
        ({"observations": snotel(huc="14", start="2001-01-01")}, "comes after"),
        ({"observations": OUTLINE}, "nldi supplies 'basins'"),
        ({"observations": {}}, "add the key 'path'"),
        (usgs(parameters=["00095", "99999"], end="2016-01-01"), "no readings for 99999"),
        (usgs(sites=1581752), "8 to 15 digits"),
        (
            {
                "observations": snotel(huc="14"),
                "basins": {"download": {"service": "nldi", "gauge": "00000000"}},
            },
            "no basin for gauge USGS-00000000",
        ),
    ],
)
def test_mistakes_are_named(download, blocks, message):
    with pytest.raises(InputError, match=message):
        download(**blocks)


def test_the_study_file_outranks_the_environment(services):
    assert Nldi(service="nldi", gauge=GAUGE).address() == f"{services.url}/nldi"
    mirror = f"{services.url}/mirror"
    assert Nldi(service="nldi", gauge=GAUGE, url=f"{mirror}/").address() == mirror


def test_snotel_passes_over_a_station_without_values_and_keeps_flags(download, services):
    services.snow_flags = {"2010-03-02": "K"}
    asked = snotel(huc="14080104", start="2010-03-01", end="2010-03-02")
    rows = series(read(download(observations=asked).observations.path, "swe"))
    assert set(rows["site"]) == {"1:CO:SNTL"}
    assert list(rows["flag"]) == [0, Flag.ESTIMATED]


def test_a_403_is_waited_out_at_the_nrcs_alone(download, services, waits):
    services.faults = [None, (403, {}, b"Forbidden")]
    assert len(content(download(observations=snotel(sites="1:CO:SNTL")))) == 1
    services.faults = [(403, {}, b"invalid key")]
    with pytest.raises(RefusedError, match="invalid key"):
        download(**usgs())
    assert waits == [1]


def test_usgs_pages_stay_under_a_mirrors_prefix(download, services):
    services.page_size, services.next_page_host = 3, f"{services.url}/ogcapi/v1"
    assert len(content(download(**usgs(end="2016-01-02")))["features"]) == 8
