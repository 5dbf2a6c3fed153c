import json

import pandas as pd
import pytest

from hydro_est.errors import InputError
from hydro_est.store.flags import Flag
from tests.read.reading import read, series, values

RDB = """
#    USGS 00000001 MILL CREEK AT TOWN, KY
#    07   72137     Discharge, tidally filtered, cubic feet per second
agency_cd|site_no|datetime|tz_cd|06_00095|06_00095_cd|07_72137
5s|15s|20d|6s|14n|10s|14n
USGS|00000001|2021-11-07 01:30|EDT|410|A:e|1
USGS|00000001|2021-11-07 01:30|EST|Eqp|P|2
#
agency_cd|site_no|datetime|tz_cd|1234_00045|1234_00045_cd
5s|15s|20d|6s|14n|10s
USGS|00000002|2021-11-07 01:30|CST|0.10|P
""".replace("|", "\t")


def test_rdb_has_a_zone_on_each_row_and_a_header_for_each_site(write):
    readings = read(write(RDB), "any")
    assert readings.units == {
        "specific_conductance": "uS/cm",
        "72137": "cubic feet per second",
        "precipitation": "in",
    }
    assert values(readings) == {"2021-11-07 05:30": 410, "2021-11-07 06:30": None}
    assert series(readings)["flag"].iloc[0] == Flag.ESTIMATED
    assert readings.sites["name"]["00000001"] == "MILL CREEK AT TOWN, KY"
    assert values(read(write(RDB)), site="00000002") == {"2021-11-07 07:30": 2.54}


@pytest.mark.parametrize("name", ["00095", "06_00095", "specific_conductance"])
def test_a_series_is_chosen_by_code_column_or_name(write, name):
    readings = read(write(RDB), "any", variables={"cond": "uS/cm"}, columns={"cond": name})
    assert values(readings, "cond")["2021-11-07 05:30"] == 410


def test_a_bad_line_of_a_later_site_is_counted_from_the_top(write):
    with pytest.raises(InputError, match="line 10: 'XST'"):
        read(write(RDB.replace("CST", "XST")))


def items(*readings):
    common = {"monitoring_location_id": "USGS-00000001", "parameter_code": "00095"}
    keys = ("time_series_id", "time", "value", "qualifier")
    features = [
        {
            "geometry": {"coordinates": [-76.3, 39.5]},
            "properties": common | dict(zip(keys, row, strict=True)),
        }
        for row in readings
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def test_ogc_items_join_a_sensor_to_its_successor(write):
    text = items(
        ("b", "2020-01-01T00:15:00+00:00", "1.234", ["ESTIMATED"]),
        ("a", "2020-01-01T00:00:00Z", None, None),
    )
    readings = read(write(text), "any", {"include": ["USGS-00000001"]})
    assert values(readings) == {"2020-01-01 00:00": None, "2020-01-01 00:15": 1.234}
    assert list(series(readings)["flag"]) == [0, Flag.ESTIMATED]
    assert list(readings.sites.iloc[0][["lat", "lon"]]) == [39.5, -76.3]


def test_sensors_side_by_side_stay_apart(write):
    path = write(items(*((sensor, "2020-01-01T00:00:00Z", "1", None) for sensor in "ab")))
    assert list(read(path, "any").units) == ["00095_a", "00095_b"]
    with pytest.raises(InputError, match="00095_a, 00095_b could each be"):
        read(path, "any", variables={"specific_conductance": "uS/cm"})


def test_gaps_that_hydrofunctions_filled_are_missing(tmp_path):
    name = "USGS:00000001:00095:00000"
    index = pd.date_range("2020-01-01", periods=2, freq="5min", tz="UTC", name="datetimeUTC")
    frame = pd.DataFrame({f"{name}_qualifiers": ["A", "hf.missing"], name: [400.0, 401.0]}, index)
    frame.to_parquet(tmp_path / "a.parquet")
    found = values(read(tmp_path / "a.parquet", "any"), "specific_conductance", "00000001")
    assert found == {"2020-01-01 00:00": 400, "2020-01-01 00:05": None}


def test_the_services_words_for_doubt_and_its_code_for_no_value(write):
    doubts = ["LESSTHAN", "GREATERTHAN", "BLWMIN", "DEBRIS", "TEST", "BACKWATER"]
    cells = [("5", word) for word in (*doubts, "REGULATED")] + [("-999999", "REGULATED")]
    about = {"monitoring_location_id": "USGS-00000001", "parameter_code": "00095"}
    items = [
        {**about, "time": f"2021-01-01T0{hour}:00:00Z", "value": value, "qualifier": [word]}
        for hour, (value, word) in enumerate(cells)
    ]
    reply = json.dumps({"features": [{"properties": item} for item in items]})
    readings = read(write(reply), "any")
    assert list(series(readings)["flag"]) == [Flag.SUSPECT] * len(doubts) + [0, 0]
    assert list(values(readings).values()) == [5] * 7 + [None]
