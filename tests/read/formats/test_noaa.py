import pandas as pd
import pytest

from hydro_est.errors import InputError
from hydro_est.store.flags import Flag
from tests.read.reading import read, series, values

LCD_ROWS = """
{0},2021-07-01T00:53:00,FM-15,{1},{2},{3}
{0},2021-07-01T01:20:00,FM-16,{1},{2},{3}
{0},2021-07-01T01:31:00,FM-15,{1},{2},{3}
{0},2021-07-01T01:53:00,FM-15,{1}s,{2},{3}
{0},2021-07-01T02:53:00,FM-15,T,*,{3}
{0},2021-07-01T03:53:00,FM-15,0.020.01s,{2},
{0},2021-07-01T23:59:00,SOD  ,9,,
"""
NEWER = (
    "STATION,DATE,REPORT_TYPE,HourlyPrecipitation,HourlyDryBulbTemperature,HourlyStationPressure"
)
OLD = "STATION,DATE,REPORTTPYE,HOURLYPrecip,HOURLYDRYBULBTEMPF,HOURLYStationPressure"


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        (OLD, ("WBAN:00001", "0.10", "68", "29.53")),
        (NEWER, ("72000000001", "0.10", "68", "29.53")),
        (NEWER, ("USW00000001", "2.54", "20", "1000.0")),
    ],
    ids=["old", "first", "second"],
)
def test_lcd_counts_each_hour_once_in_standard_time(write, header, cells):
    readings = read(write(header + LCD_ROWS.format(*cells)), timezone="America/New_York")
    rain = series(readings, "precipitation")
    assert values(readings) == {
        "2021-07-01 05:53": 2.54,
        "2021-07-01 06:53": 2.54,
        "2021-07-01 07:53": 0,
        "2021-07-01 08:53": None,
    }
    assert list(rain["flag"]) == [0, Flag.SUSPECT, Flag.TRACE, Flag.SUSPECT | Flag.REJECTED]
    assert (rain.index - rain["start"] == pd.Timedelta("1h")).all()
    assert list(values(readings, "temperature").values()) == [293.15, 293.15, None, 293.15]
    assert series(readings, "pressure")["value"].iloc[0] == pytest.approx(100_000, abs=1)


def test_lcd_follows_a_change_of_minute_and_takes_the_last_of_three_reports(write):
    days = {"01": ["51"], "02": ["56"], "03": ["15", "35", "55"]}
    rows = [
        f"1,2021-07-{day}T{hour:02}:{minute}:00,FM-15,0.01,68,29.5"
        for day, minutes in days.items()
        for hour in range(24)
        for minute in minutes
    ]
    readings = read(write("\n".join([NEWER, *rows])))
    assert list(series(readings).index.minute) == [51] * 24 + [56] * 24 + [55] * 24
    assert "set observations.timezone" in readings.notes[-1]


def hourly(*records):
    rows = (f"COOP:000001,{record}, \n" for record in records)
    return "STATION,DATE,HPCP,Measurement Flag,Quality Flag\n" + "".join(rows)


def test_hourly_precipitation_gets_its_dry_hours_gaps_and_long_totals(write):
    text = hourly(
        "20200101 01:00,0.00,g",
        "20200101 03:00,0.10, ",
        "20200101 04:00,999.99,[",
        "20200101 06:00,999.99,]",
        "20200101 08:00,999.99,a",
        "20200101 11:00,1.00,A",
        "20200101 13:00,0.00,T",
    )
    readings = read(write(text))
    by_hour = {int(time[11:13]): value for time, value in values(readings).items()}
    assert by_hour == {1: 0, 2: 0, 3: 2.54, 4: None, 5: None, 6: None, 7: 0, 11: 25.4, 12: 0, 13: 0}
    assert series(readings)["start"]["2020-01-01 11:00"] == pd.Timestamp("2020-01-01 07:00")


def test_a_total_runs_on_into_the_next_month_and_an_absent_month_is_not_dry(write):
    text = hourly(
        "20200131 20:00,999.99,a",
        "20200201 00:00,999.99,A",
        '20200201 01:00,999.99,","',
        "20200201 05:00,0.50,A",
        "20200401 01:00,0.00,g",
    )
    rows = series(read(write(text)))
    assert rows["start"].iloc[0] == pd.Timestamp("2020-01-31 19:00")
    assert rows["value"].iloc[0] == 12.7
    assert (rows["value"]["2020-02-01 06:00":"2020-03-01 00:00"] == 0).all()
    assert rows["value"]["2020-03-01 01:00":"2020-04-01 00:00"].isna().all()


def test_a_total_whose_beginning_was_not_ordered_does_not_land_in_its_last_hour(write):
    readings = read(write(hourly("20200105 03:00,2.00,A", "20200105 04:00,0.01, ")))
    assert list(values(readings).values()) == [None, 0.254]


def test_hourly_units_come_from_the_file_or_the_study(write):
    metric = hourly("20200101 01:00,2.54, ", "20200101 02:00,25399.75,[")
    assert next(iter(values(read(write(metric))).values())) == 2.54
    with pytest.raises(InputError, match=r"observations\.units"):
        read(write(hourly("20200101 01:00,0.25, ")))
    with pytest.raises(InputError, match="with the data flags"):
        read(write("STATION,DATE,HPCP\nCOOP:000001,20200101 01:00,999.99\n"))


def dly(element, **days):
    cells = (days.get(f"d{day}", "-9999   ") for day in range(1, 32))
    return f"USC00000001202002{element}{''.join(cells)}\n"


def test_ghcnd_dly_has_tenths_flags_and_totals_over_days(write):
    text = (
        dly("PRCP", d1="   25  7", d2="    0T 7", d3=" 9000 X7", d5="    0  7", d29="    3  7")
        + dly("MDPR", d6="  120  7")
        + dly("DAPR", d6="    3  7")
    )
    readings = read(write(text, "station.txt"))
    assert values(readings, site="USC00000001") == {
        "2020-02-01": 2.5,
        "2020-02-02": 0,
        "2020-02-03": None,
        "2020-02-06": 12,
        "2020-02-29": 0.3,
    }
    assert list(series(readings)["flag"][:3]) == [0, Flag.TRACE, Flag.REJECTED]
    assert series(readings)["start"]["2020-02-06"] == pd.Timestamp("2020-02-04")
    with pytest.raises(InputError, match="line 3: is cut short"):
        read(write(text[:-100]))


def test_ghcnd_archive_is_in_tenths_but_an_order_must_declare_its_units(write):
    archive = """
        STATION,DATE,LATITUDE,LONGITUDE,ELEVATION,NAME,PRCP,PRCP_ATTRIBUTES,WESD
        USC00000001,2020-02-01,40.5,-105.1,1525,"HILL, CO US","   25",",,7",  508
        """
    assert values(read(write(archive))) == {"2020-02-01": 2.5}
    assert values(read(write(archive), "swe", network=True)) == {"2020-02-01": 50.8}
    order = write('STATION,NAME,DATE,PRCP\nUSC00000001,"HILL, CO US",2020-02-01,0.10\n')
    with pytest.raises(InputError, match=r"observations\.units"):
        read(order)
    assert values(read(order, units="in")) == {"2020-02-01": 2.54}


@pytest.mark.parametrize(
    ("cells", "expected", "note"),
    [
        (["", "0.10", "M", "", "T"], [0, 2.54, None, 0, 0], "taken as dry"),
        (["0.00", "0.10", "", "0.00", "0.00"], [0, 2.54, None, 0, 0], "taken as missing"),
        (["", "", "", "", ""], [None] * 5, "taken as missing"),
    ],
    ids=["omits zeros", "writes zeros", "has no gauge"],
)
def test_a_blank_in_lcd_is_dry_unless_the_station_writes_zeros(write, cells, expected, note):
    rows = [
        f"{site},2021-07-01T{hour:02}:53:00,FM-15,{cell},68,29.5"
        for site, own in (("1", cells), ("2", ["0.00"] * 20))
        for hour, cell in enumerate(own)
    ]
    readings = read(write("\n".join([NEWER, *rows])))
    assert list(values(readings, "precipitation", "1").values()) == expected
    assert note in " ".join(readings.notes)


@pytest.mark.parametrize("site", ["USS0007M12S", "USR0000CTHO", "US10adam001", "USP00CA0001"])
def test_ghcnd_ids_of_any_network_are_in_tenths(write, site):
    text = f"STATION,DATE,NAME,WESD\n{site},2020-04-01,LAKE,3810\n"
    assert values(read(write(text), "swe"), site=site) == {"2020-04-01": 381}


def test_a_towns_name_is_no_ghcnd_id(write):
    text = "STATION,DATE,NAME,PRCP\nSPRINGFIELD,2020-04-01,LAKE,12\n"
    assert values(read(write(text), units="mm")) == {"2020-04-01": 12}


BY_STATION = """USS0007M12S,20200401,PRCP,25,,,T,
USS0007M12S,20200401,WESD,3810,,,T,
USS0007M12S,20200402,PRCP,0,T,,T,0700
USS0007M12S,20200403,PRCP,9000,,G,T,
USS0007M12S,20200405,MDPR,100,,,T,
USS0007M12S,20200405,DAPR,2,,,T,
"""


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize(
    "header", ["", "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n"]
)
def test_ghcnd_by_station(write, header, separator):
    text = (header + BY_STATION).replace(",", separator)
    assert values(read(write(text), "swe")) == {"2020-04-01": 381}
    rain = read(write(text))
    assert list(values(rain).values()) == [2.5, 0, None, 10]
    assert list(series(rain)["flag"])[1:3] == [Flag.TRACE, Flag.REJECTED]
    with pytest.raises(InputError, match=f"line {2 + bool(header)}: 'x'"):
        read(write(text.replace("3810", "x")), "swe")
