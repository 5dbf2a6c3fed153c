import json

import pytest

from hydro_est.errors import InputError
from hydro_est.store.flags import Flag
from tests.read.reading import read, read_blocks, series, values

HEADER = "STATION_ID,DURATION,SENSOR_NUMBER,SENSOR_TYPE,DATE TIME,OBS DATE,VALUE,DATA_FLAG,UNITS\n"
PILLOWS = """\
AAA,D,3,SNOW WC,20210301 0000,20210301 0400,10.00, ,INCHES
AAA,D,3,SNOW WC,20210302 0000,20210301 2300,11.00,e,INCHES
AAA,D,3,SNOW WC,20210303 0000,,---, ,
AAA,D,3,SNOW WC,20210304 0000,20210304 0000,99.00,N,INCHES
AAA,D,82,SNO ADJ,20210301 0000,20210301 0000,20.00,r,INCHES
AAA,D,82,SNO ADJ,20210302 0000,,---, ,INCHES
AAA,D,82,SNO ADJ,20210303 0000,,BRT, ,INCHES
AAA,D,18,SNOW DP,20210301 0000,20210301 0000,50, ,INCHES
AAA,H,3,SNOW WC,20210301 0100,20210301 0100,7.00, ,INCHES
BBB,D,3,SNOW WC,20210301 0000,20210301 0000,1.00, ,INCHES
BBB,D,82,SNO ADJ,20210301 0000,,ART, ,
"""


def test_revised_snow_comes_before_raw_and_daily_before_hourly(write):
    readings = read(write(HEADER + PILLOWS), "swe")
    assert readings.daily
    assert values(readings, site="AAA") == {
        "2021-03-01": 508,
        "2021-03-02": 279.4,
        "2021-03-03": None,
    }
    assert values(readings, site="BBB") == {"2021-03-01": 25.4}
    assert series(readings, site="AAA")["flag"]["2021-03-02"] == Flag.ESTIMATED
    assert any("duration H, is not used" in note for note in readings.notes)


def test_a_series_can_be_named(write):
    readings = read(write(HEADER + PILLOWS), "swe", {"include": "AAA"}, columns={"value": "3_D"})
    assert list(values(readings).values()) == [254, 279.4, None, None]


def test_a_course_is_dated_by_its_measurement(write):
    rows = """\
CRS,M,3,SNOW WC,20210401 0000,20210326 0000,30.0, ,INCHES
CRS,M,3,SNOW WC,20210501 0000,,10.0, ,INCHES
"""
    assert values(read(write(HEADER + rows), "swe")) == {"2021-03-26": 762, "2021-05-01": 254}


def test_json_has_unpadded_dates_and_a_code_for_gaps(write):
    keys = {"stationId": "AAA", "durCode": "D", "SENSOR_NUM": 3, "sensorType": "SNOW WC"}
    keys |= {"obsDate": None, "dataFlag": " ", "units": "INCHES"}
    reply = [
        keys | {"date": f"2021-3-{day} 00:00", "value": value}
        for day, value in ((1, 2.0), (2, -9999))
    ]
    readings = read(write(json.dumps(reply), "reply.json"), "swe")
    assert values(readings) == {"2021-03-01": 50.8, "2021-03-02": None}


def test_hours_are_pacific_and_sensor_2_is_a_counter(write):
    rows = "".join(
        f"AAA,H,2,RAIN,20210314 0{hour}00,,{total}, ,INCHES\n"
        for hour, total in ((0, 10.0), (1, 10.1), (2, 10.2), (3, 10.3))
    )
    readings = read(write(HEADER + rows))
    assert values(readings) == {
        "2021-03-14 08:00": None,
        "2021-03-14 09:00": 2.54,
        "2021-03-14 10:00": 5.08,
    }
    assert "clocks skip" in readings.notes[0]
    assert "2021-03-14 11:00" in values(read(write(HEADER + rows), timezone="-08:00"))


def test_a_file_with_no_chosen_station_is_only_noted_beside_another(write):
    other = {"path": write("site,time,swe_mm\nZ,2021-03-01,5\n", "other.csv")}
    blocks = [{"path": write(HEADER + PILLOWS)}, other]
    readings = read_blocks(blocks, {"include": "Z"}, network=False)
    assert readings.notes[0].startswith("Nothing is used of observations[0]")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("11.00", "1l.00", "line 3: '1l.00'"),
        ("BBB,D,3", "BBB,X,3", "line 11: 'X'"),
        ("e,INCHES", "e,CM", "is in 'CM, INCHES', not a unit of swe"),
        (PILLOWS, "", "no readings|no rows"),
    ],
    ids=["value", "duration", "units", "empty"],
)
def test_a_fault_is_named(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read(write(HEADER + PILLOWS.replace(old, new)), "swe")


def test_the_study_may_not_contradict_the_column_of_units(write):
    with pytest.raises(InputError, match=r"in INCHES, but observations\.units says mm"):
        read(write(HEADER + PILLOWS), "swe", units="mm")
