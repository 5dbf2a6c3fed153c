import gzip
import json

import pytest

from hydro_est.errors import InputError
from hydro_est.store.flags import Flag
from tests.read.reading import read, series, values

START = "Start of Day Values"


def test_report_of_many_sites(write):
    columns = [
        f"Elk (Upper) (1) Snow Water Equivalent (in) {START}",
        "Elk (Upper) (1) Snow Water Equivalent (in) QC Flag",
        f"Elk (Upper) (1) Precipitation Accumulation (in) {START}",
        f"Fox (22) Snow Water Equivalent (mm) {START}",
        "Fox (22) Snow Water Equivalent (in) Median (1991-2020)",
    ]
    path = write(
        "#\tSNOTEL 1: Elk (Upper), CO\n#\tSNOTEL 22: Fox, WY\n#\n"
        f"Date,{','.join(columns)}\n2020-01-01,1.0,V,5.0,30,9\n2020-01-02,2.0,S,5.5,,9\n"
    )
    snow = read(path, "swe")
    assert snow.sites["name"].to_dict() == {"1:CO:SNTL": "Elk (Upper)", "22:WY:SNTL": "Fox"}
    assert values(snow, site="1:CO:SNTL") == {"2020-01-01": 25.4, "2020-01-02": 50.8}
    assert values(snow, site="22:WY:SNTL") == {"2020-01-01": 30, "2020-01-02": None}
    assert list(series(snow, site="1:CO:SNTL")["flag"]) == [0, Flag.SUSPECT]
    assert values(read(path))["2020-01-01"] == 12.7


def test_report_of_one_site_prefers_increments(write):
    text = """
        # Elk Pass (1001)
        # Utah  SNOTEL Site - 10000 ft
        Date,Precipitation Accumulation (in),Precipitation Increment (in)
        2020-01-01,5.0,0.2
        """
    readings = read(write(text))
    assert values(readings, site="1001") == {"2020-01-01": 5.08}
    assert readings.sites["elevation"]["1001"] == 3048


def station(*readings, **about):
    element = {"elementCode": "WTEQ", "ordinal": 1, "storedUnitCode": "in"}
    data = [{"stationElement": element, "values": list(readings)}]
    return {"stationTriplet": "1:CO:SNTL", "data": data, **about}


def test_awdb_joins_a_stations_replies_and_takes_its_position(write):
    place = {"name": "Elk", "latitude": 37.5, "longitude": -107.5, "elevation": 10000}
    reply = [
        station({"date": "2020-01-01", "value": 1.0}, {"date": "2020-01-02"}, **place),
        station({"month": 1, "collectionDate": "2020-01-16 00:00", "value": 2}, name=None),
    ]
    readings = read(write(gzip.compress(json.dumps(reply).encode())), "swe", network=True)
    assert values(readings) == {"2020-01-01": 25.4, "2020-01-02": None, "2020-01-16": 50.8}
    assert list(readings.sites.iloc[0][:4]) == ["Elk", 37.5, -107.5, 3048]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps([station({"value": 1})]), "not shaped like"),
        (json.dumps([station()])[:-5], "not valid JSON"),
    ],
)
def test_a_broken_reply_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write(text), "swe")


MONTHLY = "#\n# Elk Park (77)\n# Utah  SNOTEL Site - 9000 ft\n# Reporting Frequency: Monthly\n#\n"
SWE, SURVEYED = "Snow Water Equivalent (in)", "Snow Water Equivalent Collection Date"


@pytest.mark.parametrize(
    ("when", "dates"),
    [("Start", ["2020-02-01", "2020-03-01"]), ("End", ["2020-02-29", "2020-03-31"])],
)
def test_a_monthly_report(write, when, dates):
    path = write(f"{MONTHLY}Date,{SWE} {when} of Month Values\nFeb 2020,5.0\nMar 2020,10.0\n")
    assert values(read(path, "swe"), site="77") == dict(zip(dates, [127, 254], strict=True))


def test_a_table_by_water_year_is_dated_by_its_surveys(write):
    elements = f",{SURVEYED} Start of Month Values,{SWE} Start of Month Values" * 3
    path = write(
        f"{MONTHLY}Water Year,Dec,Dec,Jan,Jan,Apr,Apr\n{elements}\n"
        "2020,,1.0,Dec 30,5.0,Mar 27,10.0\n2021,,,,,,20.0\n"
    )
    assert values(read(path, "swe"), site="77") == {
        "2019-12-01": 25.4,
        "2019-12-30": 127,
        "2020-03-27": 254,
        "2021-04-01": 508,
    }


def test_september_is_not_dry_because_the_water_year_ends(write):
    text = """\
        Date,Precipitation Accumulation (mm) Start of Month Values
        Aug 2019,500
        Sep 2019,540
        Oct 2019,0
        Nov 2019,70
        """
    found = values(read(write(text)))
    assert [found[day] for day in ("2019-08-31", "2019-09-30", "2019-10-31")] == [40, None, 70]
