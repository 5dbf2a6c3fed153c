"""`as_of`, on the clock of each kind of file."""

import json
from datetime import date, datetime

import pandas as pd
import pytest
from pydantic import ValidationError

from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.errors import InputError
from tests.read.reading import read_blocks, values

DAYS = "time,value\n2020-01-01{0},1\n2020-01-02{0},2\n2020-01-03{0},3\n"
HOURS = "time,value\n2020-01-02 22:00{0},1\n2020-01-02 23:00{0},2\n2020-01-03 00:00{0},3\n"
HOURS += "2020-01-03 01:00{0},4\n"


def as_of(when, path, kind="rain", **keys):
    keys |= {"variables": {"value": "1"}} if kind == "any" else {"units": "mm"}
    return read_blocks({"path": path, **keys}, kind=kind, network=False, as_of=when)


@pytest.mark.parametrize(
    ("text", "kind", "keys", "when", "last"),
    [
        (DAYS.format(""), "swe", {}, "2020-01-02", 2),
        (DAYS.format(""), "swe", {}, "2020-01-02 08:00", 2),
        (DAYS.format(""), "rain", {}, "2020-01-02", 2),
        (DAYS.format(""), "rain", {}, "2020-01-02 08:00", 1),
        (DAYS.format(" 00:00"), "rain", {}, "2020-01-02", 2),
        (DAYS.format(""), "rain", {"day_ends": "07:00"}, "2020-01-02 08:00", 2),
        (DAYS.format(""), "rain", {"day_ends": "09:00"}, "2020-01-02 08:00", 1),
        (DAYS.format(""), "rain", {"day_starts": "06:00"}, "2020-01-02", 1),
        ("time,value\n2019-11,1\n2019-12,2\n2020-01,3\n", "rain", {}, "2020-01-30", 2),
        (HOURS.format(""), "any", {}, "2020-01-02", 2),
        (HOURS.format(""), "any", {}, "2020-01-03 00:00", 3),
        (HOURS.format(""), "rain", {}, "2020-01-02", 3),
        (HOURS.format(""), "rain", {"timezone": "Asia/Tokyo"}, "2020-01-02", 3),
        (HOURS.format("-07:00"), "any", {}, "2020-01-02", 2),
        (HOURS.format("+09:00"), "rain", {}, "2020-01-02", 3),
        (HOURS.format("").replace("time", "time (MST)"), "rain", {}, "2020-01-02", 3),
        (HOURS.format("Z"), "any", {"timezone": "-01:00"}, "2020-01-02", 3),
    ],
)
def test_the_last_reading_that_is_kept(write, text, kind, keys, when, last):
    assert list(values(as_of(when, write(text), kind, **keys)).values())[-1] == last


def test_a_later_file_gives_only_the_midnight_that_closes_the_day(write):
    write("time,value\n2019-12-31 22:00,1\n2019-12-31 23:00,2\n", "a_2019.csv")
    write("time,value\n2020-01-01 00:00,3\n2020-01-01 01:00,4\n", "a_2020.csv")
    path = write("time,other,columns\n2021-01-01 00:00,x,y\n", "a_2021.csv")
    assert list(values(as_of("2019-12-31", path.with_name("a_*.csv"))).values()) == [1, 2, 3]


def test_a_count_that_comes_back_later_is_not_mended_with_hindsight(write):
    rows = [f"2020-01-0{day},{count}" for day, count in enumerate([50, 52, 55, 0, 55, 56], 1)]
    whole, cut = (
        write("\n".join(["time,value", *part]), f"{len(part)}/a.csv") for part in (rows, rows[:4])
    )
    assert len(as_of(None, whole, cumulative=True).faults) == 1
    then, expected = as_of("2020-01-04", whole, cumulative=True), as_of(None, cut, cumulative=True)
    assert (values(then), then.notes) == (values(expected), expected.notes)
    assert then.faults.empty


def test_a_torn_row_is_refused_only_if_it_is_in_time(write):
    path = write(DAYS.format("") + "2020-01-04,4,5\n2020-01-05,6\n")
    assert len(values(as_of("2020-01-03", path))) == 3
    with pytest.raises(InputError, match="line 5"):
        as_of("2020-01-04", path)


def test_a_date_before_the_first_reading_is_refused(write):
    with pytest.raises(InputError, match=r"as of 2019-12-31; its first is of 2020-01-01\. Set"):
        as_of("2019-12-31", write(DAYS.format("")))


def test_a_network_that_began_later_is_left_out_and_noted(write):
    old = write(DAYS.format(""), "old.csv")
    new = write(DAYS.format("").replace("2020", "2021"), "new.csv")
    blocks = [{"path": path, "units": "mm"} for path in (old, new)]
    readings = read_blocks(blocks, network=False, as_of="2020-06-01")
    assert list(readings.sites.index) == ["old"]
    assert "its first is of 2021-01-01" in " ".join(readings.notes)


def _awdb(days):
    element = {"elementCode": "WTEQ", "storedUnitCode": "in"}
    rows = [{"date": day, "value": value} for day, value in days]
    station = {"stationTriplet": "1:CO:SNTL", "data": [{"stationElement": element, "values": rows}]}
    return json.dumps([station])


def _lines(head, row):
    return lambda rows: head + "".join(row.format(pd.Timestamp(t), v) for t, v in rows)


@pytest.mark.parametrize(
    ("kind", "step", "spelt"),
    [
        ("swe", "D", _awdb),
        ("swe", "D", _lines("Date,A (1) Snow Water Equivalent (in)\n", "{:%F},{}\n")),
        ("rain", "D", _lines("ID,DATE,ELEMENT,DATA_VALUE\n", "USC00051234,{:%Y%m%d},PRCP,{}\n")),
        ("rain", "h", _lines("STATIONS_ID;MESS_DATUM;R1\n", "7;{:%Y%m%d%H};{}\n")),
        (
            "rain",
            "h",
            _lines(
                "STATION_ID,DURATION,SENSOR_NUMBER,DATE TIME,VALUE,UNITS\n",
                "ABC,H,45,{:%Y%m%d %H%M},{},INCHES\n",
            ),
        ),
        (
            "rain",
            "h",
            _lines("TOA5,a\nTIMESTAMP,Rain_Tot\nTS,mm\n,Tot\n", "{:%F %T},{}\n"),
        ),
        (
            "rain",
            "h",
            _lines("STATION,DATE,REPORT_TYPE,HourlyPrecipitation\n", "725,{:%FT%T},FM-15,{}\n"),
        ),
        (
            "any",
            "h",
            _lines(
                "agency_cd\tsite_no\tdatetime\ttz_cd\t1_00010\n", "USGS\t01\t{:%F %R}\tEST\t{}\n"
            ),
        ),
    ],
)
def test_an_agencys_file_reads_as_if_it_ended_there(write, kind, step, spelt):
    times = pd.date_range("2020-01-01", "2020-01-05", freq=step)
    end = "2020-01-04 00:00" if (kind, step) == ("rain", "h") else "2020-01-03 23:59"
    early = [(str(time), n % 3) for n, time in enumerate(times[times <= end])]
    late = [(str(time), "1x1") for time in times[times > end]]
    then, expected = (
        read_blocks({"path": write(spelt(rows), f"{n}/a.txt")}, None, kind, False, as_of=when)
        for n, (rows, when) in enumerate([(early + late, "2020-01-03"), (early, None)])
    )
    pd.testing.assert_frame_equal(then.table, expected.table)
    assert (len(then.table), then.notes) == (len(early), expected.notes)


def study(when):
    return WaterQualityStudy(kind="water_quality", observations={"path": "a.csv"}, as_of=when)


def test_its_spellings():
    assert study(date(2020, 1, 2)).as_of == "2020-01-02"
    assert (
        study(datetime(2020, 1, 2)).as_of == study("2020-01-02T00:00").as_of == "2020-01-02 00:00"
    )
    for wrong in ("01/02/2020", "2020-02-30", 2020, "today", "2020-01-02T08:00Z", "9999-12-31"):
        with pytest.raises(ValidationError, match=r"is not a date|Remove the zone"):
            study(wrong)
