import pandas as pd
import pytest

from hydro_est.errors import InputError
from hydro_est.store.flags import Flag
from tests.read.reading import read, series, values

TOA5 = """
    "TOA5","Ridge","CR1000","1","Std","CPU:a.CR1","2","Daily"
    "TIMESTAMP","RECORD","AirTC_Max","AirTC_Avg","Rain_in_Tot"
    "TS","RN","Deg C","Deg C","inch"
    "","","Max","Avg","Tot"
    "2020-05-01 00:00:00",1,30,20,0.1
    "2020-05-02 00:00:00",2,30,-7999,"NAN"
    """
HOBO = """
    "Plot Title: Ridge"
    "#","Date Time, GMT-03:00","Temp, °F (LGR S/N: 1)","{}(LGR S/N: 1)","Stopped (LGR S/N: 1)"
    1,05/21/20 12:01:00 PM,68,{},
    2,05/21/20 12:03:10 PM,,{},
    3,05/21/20 12:05:00 PM,,{},
    4,05/21/20 12:16:00 PM,,{},
    5,05/21/20 12:22:00 PM,,,Logged
    """


def test_toa5_totals_end_at_their_stamp_even_at_midnight(write):
    readings = read(write(TOA5), timezone="+02:00")
    assert values(readings, site="Ridge") == {"2020-04-30 22:00": 2.54, "2020-05-01 22:00": None}
    assert series(readings)["start"].iloc[0] == pd.Timestamp("2020-04-29 22:00")
    assert list(values(readings, "temperature").values()) == [293.15, None]


def test_two_gauges_on_one_logger_need_a_choice(write):
    path = write(
        TOA5.replace("AirTC_Max", "Rain2_Tot")
        .replace('"RN","Deg C"', '"RN","mm"')
        .replace('"Max"', '"Tot"')
    )
    with pytest.raises(InputError, match="Rain2_Tot, Rain_in_Tot could each be precipitation"):
        read(path)
    assert series(read(path, columns={"value": "Rain2_Tot"}))["value"].sum() == 60


def test_hobo_tips_become_totals_with_their_dry_steps(write):
    path = write(HOBO.format("Event, units ", 0, 1, 2, 3))
    with pytest.raises(InputError, match=r"observations\.units, such as 0\.2 mm"):
        read(path)
    for keys in ({}, {"cumulative": True}):
        readings = read(path, units="0.2 mm", **keys)
        by_minute = {time[11:]: value for time, value in values(readings).items()}
        assert by_minute == {"15:05": 0.4, "15:10": 0, "15:15": 0, "15:20": 0.2, "15:25": 0}
    assert values(readings, "temperature") == {"2020-05-21 15:01": 293.15}


def test_hobo_amounts_are_not_taken_for_a_count(write):
    readings = read(write(HOBO.format("Rain, mm ", 0, 0.4, 0, 0.2)))
    assert list(values(readings).values()) == [0, 0.4, 0, 0.2]


def test_dwd_is_in_utc(write):
    text = """
        STATIONS_ID;MESS_DATUM;QN_8;  R1;RS_IND;WRTR;eor
                 44;2020050100;    3;   0.0;   1;-999;eor
                 44;2020050101;    3;  -999;-999;-999;eor
                 44;2020050102;    3;   1.2;   1;   6;eor
        """
    readings = read(write(text), sites={"include": ["00044"]}, timezone="Europe/Berlin")
    found = values(readings, site="00044")
    assert found == {"2020-05-01 00:00": 0, "2020-05-01 01:00": None, "2020-05-01 02:00": 1.2}
    assert list(series(readings)["flag"]) == [Flag.TRACE, 0, 0]


def test_dwd_ten_minute_stamps_before_2000_are_in_mez(write):
    text = """
        STATIONS_ID;MESS_DATUM;QN;RWS_10;eor
        44;199912312350;3;0.1;eor
        44;200001010000;3;0.2;eor
        """
    assert values(read(write(text))) == {"1999-12-31 22:50": 0.1, "2000-01-01 00:00": 0.2}


@pytest.mark.parametrize(
    ("column", "keys", "start"),
    [("RSK", {}, "06:00"), ("RS", {}, "06:00"), ("RSK", {"day_starts": "07:30"}, "05:30")],
)
def test_a_dwd_rain_day_starts_in_the_morning_of_its_date(write, column, keys, start):
    text = f"STATIONS_ID;MESS_DATUM;{column};eor\n44;20200501;1.5;eor\n44;20200502;0;eor\n"
    readings = read(write(text), timezone="Europe/Berlin", **keys)
    assert values(readings) == {f"2020-05-02 {start}": 1.5, f"2020-05-03 {start}": 0}
    assert series(readings)["start"].iloc[0] == pd.Timestamp(f"2020-05-01 {start}")
