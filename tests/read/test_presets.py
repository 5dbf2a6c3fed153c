"""Invented files in the shapes of agencies' tables, read with nothing but their path."""

import gzip

import pytest

from hydro_est.errors import InputError
from hydro_est.standardize.totals import step_totals
from hydro_est.store.flags import Flag
from tests.read.reading import read, series, values
from tests.read.test_water_exports import saved

ASOS = """\
station,valid,lon,lat,elevation,tmpf,dwpf,p01i,p01m,mslp,metar
QQA,2021-07-14 09:53,-93.5,41.5,290.00,68.00,50.00,0.00,0.00,1012.50,KQQA 140953Z AUTO
QQA,2021-07-14 10:20,-93.5,41.5,290.00,68.00,50.00,0.10,2.54,M,KQQA 141020Z AUTO
QQA,2021-07-14 10:53,-93.5,41.5,290.00,68.00,50.00,0.30,7.62,1012.50,KQQA 141053Z AUTO
QQA,2021-07-14 11:53,-93.5,41.5,290.00,68.00,50.00,0.0001,0.0001,1012.50,KQQA 141153Z AUTO
QQA,2021-07-14 12:53,-93.5,41.5,290.00,M,M,T,T,1012.50,KQQA 141253Z AUTO
"""
ISD_LITE = """\
2021 07 14 00    -1   -25 10125   180    26     8    25 -9999
2021 07 14 06   205   150 -9999   180    26 -9999    -1   120
2021 07 14 12   210   150  9985     0     0     4 -9999     5
"""
COCORAHS = """\
ObservationDate,ObservationTime,EntryDateTime,StationNumber,StationName,Latitude,Longitude,\
TotalPrecipAmt,NewSnowDepth,NewSnowSWE,TotalSnowDepth,TotalSnowSWE,DateTimeStamp
2021-07-19, 07:00 AM, 2021-07-19 09:10 PM, QQ-AA-1, Mill 1 N, 40.5, -105.5, 1.00, NA, NA, NA, \
NA, 2021-08-01 03:10 AM
2021-07-15, 08:30 AM, 2021-07-15 09:10 PM, QQ-AA-1, Mill 1 N, 40.5, -105.5, 0.50, NA, NA, 5.0, \
2.00, 2021-08-02 03:10 AM
2021-07-14, 07:00 AM, 2021-07-14 09:10 PM, QQ-AA-1, Mill 1 N, 40.5, -105.5, T, NA, NA, NA, \
NA, 2021-08-03 03:10 AM
"""
BOM = """\
Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount (millimetres),\
Period over which rainfall was measured (days),Quality
IDCJAC0009,099001,2021,07,14,0.0,,Y
IDCJAC0009,099001,2021,07,15,,,
IDCJAC0009,099001,2021,07,16,12.4,2,Y
IDCJAC0009,099001,2021,07,17,1.2,1,N
"""
KNMI_TITLES = """\
# SOURCE: a simulated station
#
# STN         LON(east)   LAT(north)  ALT(m)      NAME
# 901         5.250       52.250      -1.50       Oude Molen
# RH        : precipitation amount (in 0.1 mm) (-1 for <0.05 mm)
"""
KNMI_HOURLY = f"""{KNMI_TITLES}\
# STN,YYYYMMDD,   HH,    T,   TD,   RH,    P,    Y
#
  901,20210714,   23,   -1,  -25,   25,10125,    0
  901,20210714,   24,  205,  150,   -1,10125,    1
  901,20210715,    1,  210,  150,     ,10125,    0
"""
KNMI_DAILY = f"""{KNMI_TITLES}\
# STN,YYYYMMDD,   TG,   RH,  RHX
  901,20210714,  185,  125,   40
  901,20210715,  190,   -1,   -1
"""
KNMI_MANUAL = """\
STN      = station
YYYYMMDD = date (YYYY=year MM=month DD=day)
RD       = amount in 0.1 mm from 08.00 on the day before - 08.00 UTC

           1        1 cm
           996    996 cm

STN,YYYYMMDD,   RD,   SX,
902,20210714,  125,     ,
902,20210715,    0,    0,
"""
NERRS = """\
StationCode,DateTimeStamp,F_Record,ATemp,F_ATemp,BP,F_BP,TotPrcp,F_TotPrcp,CumPrcp,F_CumPrcp,
abcxxmet  ,07/14/2021 9:00,,20.5,<0> ,1012,<0> ,0.5,<0> ,0.5,<0> ,
abcxxmet  ,07/14/2021 9:15,,20.5,0,1012,0,9.5,-3,10.0,-3,
"""
RAIN = {
    ASOS: {
        "2021-07-14 09:53": 0,
        "2021-07-14 10:53": 7.62,
        "2021-07-14 11:53": 0,
        "2021-07-14 12:53": 0,
    },
    ISD_LITE: {"2021-07-14 00:00": 2.5, "2021-07-14 06:00": 0, "2021-07-14 12:00": None},
    COCORAHS: {"2021-07-14 07:00": 0, "2021-07-15 08:30": 12.7, "2021-07-19 07:00": 25.4},
    BOM: {"2021-07-14": 0, "2021-07-15": None, "2021-07-16": 12.4, "2021-07-17": 1.2},
    KNMI_HOURLY: {"2021-07-14 23:00": 2.5, "2021-07-15 00:00": 0, "2021-07-15 01:00": None},
    KNMI_DAILY: {"2021-07-14": 12.5, "2021-07-15": 0},
    KNMI_MANUAL: {"2021-07-14 08:00": 12.5, "2021-07-15 08:00": 0},
    NERRS: {"2021-07-14 09:00": 0.5, "2021-07-14 09:15": None},
}
NAMES = ["asos", "isd", "cocorahs", "bom", "knmi hourly", "knmi daily", "knmi manual", "nerrs"]


def spans(readings):
    rain = series(readings, "precipitation").dropna(subset=["value", "start"])
    return [f"{start:%d %H:%M} to {end:%d %H:%M}" for end, start in rain["start"].items()]


@pytest.mark.parametrize("how", [None, (";", "cp1252", ","), ("\t", "utf-16", ".")])
@pytest.mark.parametrize("text", RAIN, ids=NAMES)
def test_rain_is_read_as_it_comes_and_as_saved_again(write, text, how):
    assert values(read(write(saved(text, *how) if how else text.encode()))) == RAIN[text]


@pytest.mark.parametrize("text", [ISD_LITE, KNMI_HOURLY], ids=["isd", "knmi"])
def test_minus_one_is_a_trace_of_rain_but_a_tenth_of_a_degree(write, text):
    found = read(write(text), timezone="Europe/Amsterdam")
    assert values(found) == RAIN[text]
    assert series(found)["flag"].tolist() == [0, Flag.TRACE, 0]
    assert list(values(found, "temperature").values()) == [273.05, 293.65, 294.15]
    assert "pressure" not in found.units  # it is the sea's, not the station's


def test_an_airports_weather_traces_and_zone(write):
    found = read(write(f"#DEBUG: Time Zone     -> America/Chicago\n{ASOS}"))
    assert values(found, "temperature")["2021-07-14 14:53"] == 293.15
    assert values(found, "dew_point")["2021-07-14 14:53"] == 283.15
    assert series(found, "precipitation")["flag"].tolist() == [0, 0, Flag.TRACE, Flag.TRACE]
    assert "Numbers that were not read: p01m, mslp." in " ".join(found.notes)


def test_isd_lite_names_its_sites_and_knows_what_each_total_covers(write):
    for name in ("990001-99999-2021.gz", "990002-99999-2021.gz"):
        path = write(gzip.compress(ISD_LITE.encode()), name)
    found = read(path.parent / "*.gz")
    assert list(found.sites.index) == ["990001-99999", "990002-99999"]
    assert spans(found)[:2] == ["13 23:00 to 14 00:00", "14 05:00 to 14 06:00"]
    assert "six-hour rain" in " ".join(found.notes)
    longer = read(path, columns={"value": "12"})
    assert spans(longer) == ["14 00:00 to 14 06:00", "14 06:00 to 14 12:00"]
    assert list(values(longer).values()) == [None, 12, 0.5]


def test_twelve_other_numbers_are_not_taken_for_isd_lite(write):
    with pytest.raises(InputError, match="has no header"):
        read(write("2021 07 14 00 1 2 3 4 5 6 7 -9999\n2021 07 14 01 1 2 3 4 5 6 7 8\n"))


def test_an_observers_report_covers_one_day_though_others_were_skipped(write):
    found = read(write(COCORAHS), timezone="America/Denver")
    assert spans(found) == ["14 13:00 to 15 14:30", "18 13:00 to 19 13:00"]
    assert found.sites.loc["QQ-AA-1", "lat"] == 40.5
    assert "set observations.timezone" in " ".join(read(write(COCORAHS)).notes)
    assert values(read(write(COCORAHS), "swe"))["2021-07-15 08:30"] == 50.8


def test_an_observers_reports_in_daily_files_lose_no_rain(write):
    for day, clock in enumerate(["07:00", "08:15", "06:30", "07:00", "07:00", "07:00"], 14):
        header = "ObservationDate,ObservationTime,StationNumber,TotalPrecipAmt"
        path = write(f"{header}\n2021-07-{day}, {clock} AM, QQ-AA-1, 1.00\n", f"{day}.csv")
    totals = step_totals(read(path.parent / "*.csv", timezone="America/Denver"))
    assert totals.values.sum() == pytest.approx(6 * 25.4)


def test_the_bureaus_day_ends_at_nine_once_the_zone_is_known(write):
    found = read(write(BOM), timezone="Australia/Brisbane")
    assert spans(found) == ["12 23:00 to 13 23:00", "13 23:00 to 15 23:00", "15 23:00 to 16 23:00"]
    assert list(found.sites.index) == ["099001"]
    assert found.notes == []


@pytest.mark.parametrize(
    ("text", "keys", "first"),
    [
        (KNMI_DAILY, {}, "14 00:00 to 15 00:00"),
        (KNMI_MANUAL, {}, "13 08:00 to 14 08:00"),
        (KNMI_MANUAL, {"day_ends": "09:00"}, "13 07:00 to 14 07:00"),
    ],
    ids=["daily", "manual", "the study's own"],
)
def test_knmis_days_are_in_utc(write, text, keys, first):
    assert spans(read(write(text), timezone="Europe/Amsterdam", **keys))[0] == first


def test_knmis_titles_place_its_stations(write):
    site = read(write(KNMI_HOURLY), network=True).sites.loc["901"]
    assert site[["name", "lat", "lon", "elevation"]].tolist() == ["Oude Molen", 52.25, 5.25, -1.5]


def test_tenths_that_were_converted_are_not_converted_again(write):
    path = write(KNMI_MANUAL.replace("  125", " 12.5"))
    with pytest.raises(InputError, match="units of 'RD' are not stated"):
        read(path)
    assert values(read(path, units="mm")) == RAIN[KNMI_MANUAL]


def test_a_study_may_not_contradict_a_preset_but_may_turn_it_off(write):
    keys = {"units": "mm", "columns": {"site": "STN", "time": "YYYYMMDD", "value": "RD"}}
    with pytest.raises(InputError, match=r"'RD' in 0\.1 mm, but .*format: table"):
        read(write(KNMI_MANUAL), **keys)
    assert values(read(write(KNMI_MANUAL), format="table", **keys))["2021-07-14"] == 125


def test_another_element_is_not_taken_for_rain(write):
    with pytest.raises(InputError, match="no column 'precipitation'"):
        read(write("# STN,YYYYMMDD,HH,Q\n901,20210714,1,5\n901,20210714,2,7\n"), units="mm")


def test_a_column_called_valid_does_not_make_an_airport(write):
    path = write("station,time,valid,tmpc,rain_mm\nA,2021-07-14 09:00,yes,20,1.5\n")
    assert values(read(path)) == {"2021-07-14 09:00": 1.5}
