from datetime import date
from pathlib import Path

import pytest
import shapely

from hydro_est.download import cdec
from hydro_est.errors import InputError
from hydro_est.read.study import read_study
from tests.read.reading import series, values
from tests.services import BASIN, CDEC_STATIONS, swe_inches


def pillows(**keys):
    return {"download": {"service": "cdec", "start": "2000-03-01", "end": "2000-03-03", **keys}}


@pytest.fixture
def basins():
    Path("basin.geojson").write_text(shapely.to_geojson(BASIN))
    return {"path": "basin.geojson"}


def test_named_stations_come_with_revised_snow_and_positions(download):
    readings = read_study(download(observations=pillows(sites=["ins", "FAR"])))
    days = [date(2000, 3, day) for day in (1, 2, 3)]
    assert values(readings, site="INS") == pytest.approx(
        {str(day): 25.4 * (swe_inches(str(ord("I")), day) + 0.5) for day in days}
    )
    place = readings.sites.loc["FAR", ["lon", "lat", "elevation"]]
    assert list(place) == pytest.approx([*CDEC_STATIONS["FAR"], 3048])


def test_stations_near_the_basins_join_another_network(download, basins):
    snotel = {"download": pillows(within_km=0)["download"] | {"service": "snotel"}}
    sites = read_study(download(observations=[snotel, pillows(within_km=20)], basins=basins)).sites
    assert list(sites.index) == ["1:CO:SNTL", "2:CO:SNTL", "INS", "NTH"]
    assert list(sites.loc["NTH", ["name", "elevation"]]) == ["MADE UP, NTH & CO", 3048]


def test_a_network_out_of_range_is_a_note_beside_another(download, services, basins):
    del services.stations[:3]
    snotel = {"download": pillows(within_km=20)["download"] | {"service": "snotel"}}
    readings = read_study(download(observations=[snotel, pillows(within_km=0)], basins=basins))
    assert list(readings.sites.index) == ["INS"]
    assert "observations[0]: no SNOTEL site lies within 20 km" in readings.notes[0]
    with pytest.raises(InputError, match="no SNOTEL site lies within 20 km"):
        read_study(download(observations=snotel, basins=basins))


def test_long_records_come_in_parts_with_no_hour_lost_or_repeated(download, monkeypatch):
    monkeypatch.setitem(cdec._DAYS_AT_ONCE, "hourly", 2)
    readings = read_study(download(observations=pillows(sites="INS", duration="hourly", sensors=3)))
    times = series(readings).index
    assert (len(times), str(times[0]), readings.notes) == (72, "2000-03-01 08:00:00", [])


def test_a_sites_file_stands_in_for_missing_positions(download, services):
    services.faults = [(404, {}, b"gone")]
    with pytest.raises(InputError, match="no coordinates for site INS"):
        read_study(download(observations=pillows(sites="INS")))
    Path("sites.csv").write_text("site,lat,lon\nINS,37,-107\n")
    study = download(observations=pillows(sites="INS"), sites={"path": "sites.csv"})
    assert list(read_study(study).sites["lat"]) == [37]


def test_a_page_or_half_a_table_is_asked_for_again(download, services, waits):
    torn = ",".join(cdec.COLUMNS) + "\nINS,D,3,SNOW WC,20000301 0000,,1"
    services.faults = [None, (200, {}, b"<html>Busy</html>"), (200, {}, torn.encode())]
    assert len(read_study(download(observations=pillows(sites="INS"))).table) == 3
    assert len(waits) == 2


def test_a_request_that_finds_nothing_is_refused_and_not_kept(download, services, basins):
    with pytest.raises(InputError, match=r"no daily readings .* at XYZ"):
        download(observations=pillows(sites=["INS", "XYZ"]))
    services.faults = [(200, {}, b"<html>A new page</html>")] * 2
    with pytest.raises(InputError, match=r"Name the stations under download.sites"):
        download(observations=pillows(within_km=5), basins=basins)
    assert list(Path("data/downloads").iterdir()) == []
