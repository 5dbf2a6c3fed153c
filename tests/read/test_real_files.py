"""Agencies' own files, against values taken from them with the standard library alone."""

import csv
import gzip
import json
from datetime import datetime, timedelta

import netCDF4
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from pytest import approx

from hydro_est.errors import InputError
from hydro_est.store.flags import Flag
from tests.read.reading import read, series, values
from tests.studies import shared_settings

INCH = 25.4


@pytest.fixture
def formats(shared):
    return shared / "data" / "formats"


def lines_of(path):
    content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return [line for line in content.decode().splitlines() if not line.startswith("#")]


def rows_of(path, skip=0, **dialect):
    return list(csv.DictReader(lines_of(path)[skip:], **dialect))


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    np.testing.assert_allclose([found[key] for key in expected], list(expected.values()))


def known(readings, variable=None, site=None):
    return {t: v for t, v in values(readings, variable, site).items() if v is not None}


@pytest.mark.parametrize(
    ("name", "inches", "within", "hours", "wet"),
    [("boston_2011", 23.08, 0.005, 4413, 339), ("jfk_2010_2018", 363.2, 0.05, 75_053, 5355)],
)
def test_lcd_totals(shared, name, inches, within, hours, wet):
    readings = read(shared / "data" / "station" / f"{name}.csv.gz", format="noaa_lcd")
    rain = series(readings, "precipitation")["value"]
    assert rain.sum() / INCH == approx(inches, abs=within)
    assert (len(rain), (rain > 0).sum()) == (hours, wet)


@pytest.mark.parametrize(
    ("name", "minute", "mm", "kelvin", "pascals"),
    [
        ("lcd_v1", "52", INCH, lambda f: (f - 32) / 1.8 + 273.15, 3386.389),
        ("lcd_v2", "54", 1, lambda c: c + 273.15, 100),
    ],
)
def test_newer_lcd(formats, name, minute, mm, kelvin, pascals):
    path = formats / f"{name}.csv.gz"
    rows = [r for r in rows_of(path) if r["REPORT_TYPE"] == "FM-15" and r["DATE"][14:16] == minute]
    readings = read(path)
    for variable, column, convert in (
        ("precipitation", "HourlyPrecipitation", lambda depth: depth * mm),
        ("temperature", "HourlyDryBulbTemperature", kelvin),
        ("dew_point", "HourlyDewPointTemperature", kelvin),
        ("pressure", "HourlyStationPressure", lambda pressure: pressure * pascals),
    ):
        expected = [convert(float(row[column].strip("sT") or 0)) for row in rows]
        assert list(series(readings, variable)["value"]) == approx(expected)


def test_hourly_precipitation(formats):
    path = formats / "noaa_hourly_precipitation.csv.gz"
    rows, readings = rows_of(path), read(path, network=True)
    table = readings.table.set_index(["site", "time"])
    wet = {
        (row["STATION"], datetime.strptime(row["DATE"], "%Y%m%d %H:%M")): float(row["HPCP"]) * INCH
        for row in rows
        if 0 < float(row["HPCP"]) < 999
    }
    assert_same(table["value"][table["value"] > 0].to_dict(), wet)
    hours = (readings.table["time"] - readings.table["start"]) / timedelta(hours=1)
    assert (hours > 1).sum() == sum(row["Measurement Flag"] == "A" for row in rows)
    # The file has an 'a' at 09:00 on the 2nd, its 'A' at 19:00 on the 5th, and a '{ }' before.
    gauge = series(readings, site="COOP:193276")
    assert gauge["start"]["2007-01-05 19:00"] == datetime(2007, 1, 2, 8)
    assert gauge["2007-01-02 09:00":"2007-01-05 18:00"].empty
    assert gauge["value"]["2007-01-01 02:00":"2007-01-01 21:00"].isna().all()
    assert (gauge["value"]["2007-01-01 22:00":"2007-01-02 08:00"] == 0).all()
    # Boston has every month, so its hours tile seven years.
    assert hours[readings.table["site"] == "COOP:190770"].sum() == approx(7 * 8766, abs=48)


def test_ghcnd_dly(formats):
    expected = {
        f"{line[11:15]}-{line[15:17]}-{day + 1:02}": int(cell[:5])
        for line in lines_of(formats / "ghcnd.dly")
        for day in range(31)
        if line[17:21] == "TMAX"
        and (cell := line[21 + 8 * day :][:8])[:5] != "-9999"
        and cell[6] == " "
    }
    readings = read(formats / "ghcnd.dly", "any")
    assert known(readings, "TMAX") == expected
    assert readings.units["TMAX"] == "0.1 degC"
    assert set(series(readings, "precipitation")["flag"]) == {Flag.ESTIMATED}


def test_ghcnd_access(formats):
    path = formats / "ghcnd_access.csv.gz"
    rows, readings = [row for row in rows_of(path) if row["PRCP"]], read(path, network=True)
    assert_same(known(readings), {row["DATE"]: int(row["PRCP"]) / 10 for row in rows})
    traces = sum(row["PRCP_ATTRIBUTES"].startswith("T") for row in rows)
    assert (series(readings)["flag"] == Flag.TRACE.value).sum() == traces > 0


def test_nrcs_many_sites(formats):
    path = formats / "nrcs_report_many_sites.csv.gz"
    rows, readings = rows_of(path), read(path, "swe")
    assert len(readings.sites) == 6
    for site, name in readings.sites["name"].items():
        column = f"{name} ({site.split(':')[0]}) Snow Water Equivalent (in) Start of Day Values"
        expected = {row["Date"]: float(row[column]) * INCH for row in rows if row[column]}
        assert_same(known(readings, site=site), expected)


def test_nrcs_one_site_and_its_counter_against_its_own_increments(formats):
    path = formats / "nrcs_report_one_site.txt"
    column = "Snow Water Equivalent (in)"
    expected = {row["Date"]: float(row[column]) * INCH for row in rows_of(path) if row[column]}
    assert known(read(path, "swe")) == approx(expected)
    stated = series(read(path))["value"]["2009-10-01":"2010-09-29"]
    counted = series(read(path, columns={"value": "Precipitation Accumulation"}))["value"]
    assert list(counted[stated.index]) == approx(list(stated))


@pytest.mark.parametrize(("name", "key"), [("daily", "date"), ("semimonthly", "collectionDate")])
def test_awdb(formats, name, key):
    path = formats / f"awdb_data_{name}.json"
    stated = json.loads(path.read_text())[0]["data"][0]["values"]
    assert values(read(path, "swe")) == approx({v[key][:10]: v["value"] * INCH for v in stated})


@pytest.mark.parametrize(
    ("name", "kind", "variable", "column", "scale"),
    [
        ("usgs_rain", "rain", "precipitation", "22_00045", INCH),
        ("usgs_quality", "any", "specific_conductance", "06_00095", 1),
    ],
)
def test_rdb(formats, name, kind, variable, column, scale):
    path, behind = formats / f"{name}.rdb", {"EST": 5, "EDT": 4}
    expected = {
        str(datetime.fromisoformat(row["datetime"]) + timedelta(hours=behind[row["tz_cd"]]))[
            :16
        ]: float(row[column]) * scale
        for row in rows_of(path, delimiter="\t")[1:]
        if row[column]
    }
    assert_same(known(read(path, kind), variable), expected)


def test_ogc(formats):
    found = values(read(formats / "usgs_ogc_replies.json", "any"), "gage_height", "06904500")
    assert found == {"2025-01-01 00:00": 1.76, "2025-01-01 00:15": 1.76}


def test_dwd(formats):
    path = formats / "dwd_hourly.txt.gz"
    expected = {
        f"{datetime.strptime(row['MESS_DATUM'], '%Y%m%d%H'):%Y-%m-%d %H:%M}": float(row["  R1"])
        for row in rows_of(path, delimiter=";")
    }
    assert values(read(path), site="2812") == expected


def test_toa5_tables_agree(formats):
    short, long = (
        series(read(formats / name))["value"] for name in ("toa5_5min.dat.gz", "toa5_hourly.dat")
    )
    assert [short.sum(), long.sum()] == approx([220.47] * 2, abs=0.005)
    assert list(short.resample("1h", closed="right", label="right").sum()[long.index]) == approx(
        list(long), abs=0.01
    )


def test_hobo(formats):
    rows = list(csv.reader(lines_of(formats / "hobo_tips.csv")[2:]))
    days = pd.Series(
        {datetime.strptime(r[1], "%m/%d/%y %I:%M:%S %p"): float(r[3]) for r in rows if r[3]}
    )
    expected = (days.diff() / 10).shift(3, freq="h").resample("1D").sum()
    rain = series(read(formats / "hobo_tips.csv", units="0.1 mm"))
    assert rain["value"].sum() == approx(182.0)
    assert list(rain.set_index("start")["value"].resample("1D").sum()) == approx(list(expected))


def test_torn_lines(formats):
    with pytest.raises(InputError, match=r"line 10030: '026-04-02'.*10132, 10139, 10142"):
        read(formats / "torn_lines.csv", "swe", columns={"value": "wteq_cm"})


def test_station_netcdf(shared):
    path = shared / "data" / "rain" / "emilia_romagna_8_days.nc"
    with netCDF4.Dataset(path) as file:
        total = file["rainfall_amount"][:].filled(0).sum()
    readings = read(path, network=True)
    assert readings.table["value"].sum() == approx(total)
    assert len(readings.sites) == 319 - 32
    assert "(0 m apart)" in readings.notes[-1]


def test_hydrofunctions(shared):
    path, name = shared / "data" / "quality" / "plumtree_run.parquet", "USGS:01581752:00095:00000"
    stored = pq.read_table(path, columns=[name, f"{name}_qualifiers"]).to_pydict().values()
    measured = [
        value for value, qualifier in zip(*stored, strict=True) if qualifier != "hf.missing"
    ]
    readings = read(path, "any", variables={"specific_conductance": "uS/cm"})
    assert list(readings.table["value"].dropna()) == measured


def test_day_first_gauge_files(shared):
    settings = shared_settings(shared, "upper_main")
    sites = {**settings["sites"], "include": ["Kronach"]}
    readings = read(**settings["observations"], sites=sites, network=True)
    rows = rows_of(shared / "data" / "rain" / "upper_main" / "gauges" / "Kronach.csv.gz")
    assert list(readings.table["value"].fillna(-999)) == [float(row["Value"]) for row in rows]
    assert (readings.table["time"].diff()[1:] == timedelta(hours=1)).all()
