"""What a table says of its units, zone, variable and quality is used, or refused."""

import numpy as np
import pandas as pd
import pytest

from hydro_est.errors import InputError
from hydro_est.store.flags import Flag
from tests.read.reading import read, series, values


def noted(readings, *words):
    return any(all(word in note for word in words) for note in readings.notes)


def table(header, *cells, above=""):
    rows = (f"2023-07-14 09:{10 * n:02},{row}\n" for n, row in enumerate(cells))
    return f"{above}{header}\n{''.join(rows)}"


def numbers(readings, variable=None):
    return list(values(readings, variable).values())


@pytest.mark.parametrize(
    ("header", "variable", "units"),
    [
        ("Specific Conductivity (µS/cm) (812345)", "Specific Conductivity", "µS/cm"),
        ("pH (pH) (812345)", "pH", "pH"),
        ("pH", "pH", "pH"),
        ("ODO % sat", "ODO", "% sat"),
        ("TAL PC RFU", "TAL PC", "RFU"),
        ("Pressure psi a", "Pressure", "psi a"),
        ("Temp °C", "Temp", "°C"),
        ("Temp (top) (°C)", "Temp (top)", "°C"),
        ("nitrate_mg_l", "nitrate", "mg/l"),
    ],
)
def test_units_in_a_sondes_header(write, header, variable, units):
    assert read(write(table(f"time,{header}", 7, 8)), "any").units == {variable: units}


def test_numbers_left_unread_are_named(write):
    found = read(write(table("time,Temp °C,Probe A,who", "7,1,me", "8,2,me")), "any")
    assert noted(found, "not read: Probe A.")


def test_declared_units_choose_between_namesakes(write):
    path = write(table("time,ODO % sat,ODO mg/L", "95,9", "96,8"))
    assert numbers(read(path, "any", variables={"ODO": "mg/L"})) == [9, 8]
    with pytest.raises(InputError, match=r"in % sat, but .* says mg/L"):
        read(path, "any", variables={"ODO % sat": "mg/L"})


@pytest.mark.parametrize(
    "text",
    [
        table("time,value,units", "1,INCHES", "2,INCHES"),
        table("time,rain,rain_unit", "1,in", "2,in"),
        table("time,rain", 1, 2, above="# Units: inches\n"),
        table("time,parameter,value,unit", "Precip,1,in", "Precip,2,in"),
    ],
)
def test_stated_units_are_used_or_conflict(write, text):
    assert numbers(read(write(text))) == [25.4, 50.8]
    with pytest.raises(InputError, match="says mm"):
        read(write(text), units="mm")


def test_rows_in_different_units_keep_their_missing_codes(write):
    path = write(table("time,rain,units", "1,mm", "2,mm", "3,mm", "1,in", "-9999,in"))
    assert numbers(read(path)) == [1, 2, 3, 25.4, None]


@pytest.mark.parametrize(
    "text",
    [
        table("time,Snow depth (cm)", 1, 2),
        table("time,value (cm)", 1, 2, above="# Parameter: Snow depth\n"),
        table("time,element,value (cm)", "SNWD,1", "SNWD,2"),
    ],
)
def test_another_variable_is_not_taken_for_the_studys(write, text):
    with pytest.raises(InputError, match="the study needs swe"):
        read(write(text), "swe")


@pytest.mark.parametrize(
    ("text", "timezone", "first"),
    [
        (table("Date-Time (CDT),rain", 1, 2), None, "14:00"),
        (table("Date-Time (CST/CDT),rain", 1, 2), None, "14:00"),
        (table("Date-Time (CST),rain", 1, 2), "America/Chicago", "15:00"),
        (table("Date-Time (CST),rain", 1, 2), "Asia/Shanghai", "01:00"),
        (table("time,rain\nUTC,mm", 1, 2), "America/Chicago", "09:00"),
        (table("time,rain", 1, 2, above='"Time shown in UTC"\n'), "America/Chicago", "09:00"),
        (table("time,rain", 1, 2, above="Time Offset = -06:00:00\n"), None, "15:00"),
        (table("time,rain", 1, 2, above="Time Zone: Pacific Daylight Time\n"), None, "16:00"),
        (table("time,rain", 1, 2, above="# timezone: Europe/Berlin\n"), None, "07:00"),
        (table("time,rain,tz", "1,EDT", "2,CDT"), None, "13:00"),
        (table("time,rain,utc_offset", "1,5.5", "2,5.5"), None, "03:30"),
        (table("time,rain,zone", "1,12", "2,12"), None, "09:00"),
    ],
)
def test_a_stated_zone_is_used(write, text, timezone, first):
    found = read(write(text), units="mm", timezone=timezone)
    assert next(iter(values(found))) == f"2023-07-14 {first}"


def test_an_unknown_zone_in_a_column_is_refused(write):
    with pytest.raises(InputError, match="line 3: 'XYZ' in column 'tz'"):
        read(write(table("time,rain (mm),tz", "1,EDT", "2,XYZ")))


@pytest.mark.parametrize("seed", range(8))
def test_rates_give_back_the_depths_that_they_were_made_from(write, seed):
    random = np.random.default_rng(seed)
    minutes = random.choice([1, 5, 15, 60])
    units, mm_a_minute = [("mm/h", 1 / 60), ("in/hr", 25.4 / 60), ("mm/day", 1 / 1440)][seed % 3]
    times = pd.date_range("2022-06-01 01:00", periods=40, freq=f"{minutes}min")
    depths = pd.Series(random.gamma(1, 1, 40), times).drop(times[random.choice(40, 4)])
    rates = (depths / minutes / mm_a_minute).rename(f"Rain Rate ({units})").rename_axis("time")
    found = read(write(rates.to_csv()))
    np.testing.assert_allclose(series(found)["value"], depths)


def test_a_rate_that_only_the_study_states(write):
    path = write(table("time,rain_rate", 6, 12, -9999, 99))
    assert numbers(read(path, units="mm/h", missing=[99])) == [1, 2, None, None]
    with pytest.raises(InputError, match="named as a rate"):
        read(path, units="mm")


def test_nerrs_flags_units_and_standard_time(write):
    header = "DateTimeStamp,Historical,Turb,F_Turb,pH,F_pH"
    path = write(table(header, "1,4,<0> ,7,<0>", "1,800,<-3> [STS],8,<1> (CSM)"))
    found = read(path, "any", columns={"time": "DateTimeStamp"}, timezone="America/New_York")
    assert found.units == {"Turb": "NTU", "pH": "pH"}
    assert values(found, "Turb") == {"2023-07-14 14:00": 4, "2023-07-14 14:10": None}
    assert series(found, "pH")["flag"].tolist() == [0, Flag.SUSPECT]
    assert noted(found, "left out", "F_Turb", "(1)")


def test_flags_of_unknown_meaning_are_kept_and_counted(write):
    path = write(table("time,rain (mm),check", "1,bad", "2,X", "3,X", "4,good"))
    found = read(path, columns={"flag": "check"})
    assert numbers(found) == [None, 2, 3, 4]
    assert noted(found, "not known", "X (2)")


def test_results_of_the_water_quality_portal(write):
    header = (
        "time,CharacteristicName,ResultMeasureValue,ResultMeasure/MeasureUnitCode,"
        "ResultStatusIdentifier"
    )
    rows = ("Conductance,600,uS/cm @25C,Final", "Conductance,0.7,mS/cm,Accepted")
    rows += ("Conductance,9,uS/cm @25C,Rejected", "pH,7,None,Final")
    rows += ("Oxygen,9,mg/l,Final", "Oxygen,95,%,Final")
    found = read(write(table(header, *rows)), "any")
    assert set(found.units) == {"Conductance", "pH", "Oxygen (mg/l)", "Oxygen (%)"}
    assert numbers(found, "Conductance") == [600, 700, None]


def test_a_units_column_that_the_study_names(write):
    path = write(table("time,what,amount,measured in", "Cond,0.6,mS/cm", "Cond,0.7,mS/cm"))
    columns = {"variable": "what", "value": "amount", "units": "measured in"}
    assert read(path, "any", columns=columns).units == {"Cond": "mS/cm"}


def test_a_column_of_units_speaks_for_a_wide_table(write):
    sites = {"path": write("site,lat,lon\nA,46,8\nB,46.1,8\n", "sites.csv")}
    found = read(write(table("time,A,B,units", "1,2,in", "3,4,in")), sites=sites)
    assert list(values(found, site="B").values()) == [50.8, 101.6]


def test_a_column_of_units_may_not_contradict_the_header(write):
    with pytest.raises(InputError, match=r"line 2: 'in' .* disagrees with the mm"):
        read(write(table("time,rain (mm),units", "1,in", "2,in")))


def test_a_logger_called_unit_is_no_unit(write):
    assert numbers(read(write(table("time,rain,unit", "1,A1", "2,B2")), units="mm")) == [1, 2]


def test_numbers_beside_stacked_variables_are_named(write):
    path = write(table("time,variable,value,units,depth", "do,9,mg/L,2", "cond,5,uS/cm,2"))
    found = read(path, "any", variables={"do": "mg/L"})
    assert noted(found, "not read: depth")
    assert noted(found, "not read: cond")


@pytest.mark.parametrize(
    ("zone", "timezone", "winter", "summer"),
    [
        ("Eastern Daylight Time/Eastern Standard Time", None, 14, 13),
        ("(UTC-05:00) Eastern Time (US & Canada)", None, 14, 13),
        ("Eastern Standard Time", None, 14, 14),
        ("GMT Daylight Time", None, 8, 8),
        ("W. Europe Standard Time", None, 8, 8),
        ("(UTC+02:00) Helsinki", "Europe/Helsinki", 7, 6),
        ("Local Standard Time", "America/Denver", 16, 16),
    ],
)
def test_zones_in_words(write, zone, timezone, winter, summer):
    text = f"Time Zone: {zone}\ntime,rain (mm)\n2023-01-14 09:00,1\n2023-07-14 09:00,2\n"
    assert series(read(write(text), timezone=timezone)).index.hour.tolist() == [winter, summer]


def test_etc_zones_have_the_opposite_sign(write):
    found = read(write(table("time (Etc/GMT+5),rain (mm)", 1, 2)))
    assert next(iter(values(found))) == "2023-07-14 14:00"


def test_an_offset_that_may_be_minutes_is_not_guessed(write):
    path = write(table("time,rain (mm),utc_offset", "1,-300", "2,-300"))
    with pytest.raises(InputError, match="'-300'"):
        read(path)
    assert noted(read(path, timezone="-05:00"), "-300", "(2)")


@pytest.mark.parametrize(
    ("header", "declared"),
    [
        ("x (%)", "mg/L"),
        ("x (umol/L)", "mg/L"),
        ("x (ppb)", "mg/L"),
        ("x (mg/L as NO3)", "mg/L as N"),
        ("x (psi)", "m"),
        ("Temp F", "degC"),
    ],
)
def test_units_that_cannot_be_the_studys_are_refused(write, header, declared):
    with pytest.raises(InputError, match=f"says {declared}"):
        read(write(table(f"time,{header}", 1, 2)), "any", variables={header: declared})


def test_a_percentage_is_not_taken_for_its_namesake(write):
    path = write(table("time,DO (%),DO (mg/L)", "95,9", "96,8"))
    assert numbers(read(path, "any", variables={"DO": "mg/L"})) == [9, 8]
    assert numbers(read(path, "any", variables={"DO": "%"})) == [95, 96]


def test_unknown_units_and_nameless_numbers_are_noted(write):
    found = read(write(table("time,rain,units,", "1,tips,5", "2,tips,6")), units="0.2 mm")
    assert noted(found, "'tips'", "0.2 mm")
    assert noted(found, "not read: column 4")


def test_totals_are_preferred_to_rates(write):
    assert numbers(read(write(table("time,Rain (mm/h),Rain (mm)", "60,1", "60,2")))) == [1, 2]


@pytest.mark.parametrize(
    ("name", "units", "mm"),
    [
        ("rain_2_mm", None, 3),
        ("Gauge 24 cm", None, 30),
        ("precip 0.1 mm", None, 0.3),
        ("rain_5m", "mm", 3),
        ("rain_0.5m", "mm", 3),
        ("daily_ppt", "mm", 3),
        ("rain_cms", "cm", 30),
    ],
)
def test_a_number_or_a_word_in_a_name_is_not_taken_for_its_units(write, name, units, mm):
    assert numbers(read(write(table(f"time,{name}", 3)), units=units)) == [mm]


def test_numbered_probes_keep_their_numbers_in_their_names(write):
    path = write(table("time,DO 1 mg/L,DO 2 mg/L,Salinity ppt", "7,8,30"))
    assert read(path, "any").units == {"DO 1": "mg/L", "DO 2": "mg/L", "Salinity": "ppt"}


@pytest.mark.parametrize("title", ["Elevation values in feet", "Snow depth data are in cm"])
def test_a_title_about_something_else_gives_no_units(write, title):
    path = write(table("time,swe", 3, above=f"# {title}\n"))
    assert numbers(read(path, "swe", units="mm")) == [3]
    with pytest.raises(InputError, match="are not stated"):
        read(path, "swe")


def test_a_unit_may_be_a_district_beside_a_column_of_values(write):
    path = write(table("time,unit,value", "North,1", "South,2"))
    assert numbers(read(path, units="mm")) == [1, 2]


def test_the_rain_of_a_period_is_not_its_length(write):
    assert numbers(read(write(table("time,Period rain 10 min (mm)", 1, 2)))) == [1, 2]


def test_lists_of_flags_do_not_stop_a_study(tmp_path):
    frame = pd.DataFrame({"time": ["2023-07-14"], "rain": [2.0], "qualifiers": [["A", "e"]]})
    frame.to_parquet(tmp_path / "r.parquet")
    assert numbers(read(tmp_path / "r.parquet", units="mm")) == [2]


def test_a_monthly_rate_covers_its_month(write):
    path = write("date,rain (mm/day)\n2020-01,1\n2020-02,2\n")
    assert values(read(path)) == {"2020-01-31": 31, "2020-02-29": 58}


def test_a_days_rain_may_be_read_a_little_late(write):
    rows = "2020-06-01 07:00,1\n2020-06-02 07:20,2\n2020-06-03 06:50,3\n2020-06-04 08:00,4\n"
    assert numbers(read(write(f"time,rain (mm/day)\n{rows}"), units="mm")) == [1, 2, 3, 4]


def test_a_rate_keeps_its_code_for_a_trace_and_does_not_cover_a_gap(write):
    path = write(table("time,rain (mm/h)", 6, 99, 6, 12))
    assert numbers(read(path, trace=[99])) == [1, 0, 1, 2]
    with pytest.raises(InputError, match=r"Remove observations\.covers"):
        read(path, covers="since_last")


@pytest.mark.parametrize(
    ("name", "cell", "sites"),
    [("Tz", 4.3, None), ("Tz (degC)", 4.5, None), ("TZ", 2, {"include": ["TZ", "a"]})],
)
def test_readings_called_tz_do_not_move_the_clock(write, name, cell, sites):
    path = write(table(f"time,{name},{'a' if sites else 'swe'}", f"{cell},1"))
    assert list(values(read(path, "swe", sites, units="mm"))) == ["2023-07-14 09:00"]


@pytest.mark.parametrize("text", [table("Time (EST),swe", 1), table("time,tz,swe", "EST,1")])
def test_a_zone_that_overrules_the_studys_is_noted(write, text):
    readings = read(write(text), "swe", units="mm", timezone="America/New_York")
    assert values(readings) == {"2023-07-14 14:00": 1}
    assert noted(readings, "differs from America/New_York")
    assert not read(write(text), "swe", units="mm", timezone="-05:00").notes


def test_midnights_under_the_name_of_a_local_zone_are_dates(write):
    path = write("Date (LST),swe\n2020-01-01 00:00,1\n2020-01-02 00:00,2\n")
    readings = read(path, "swe", units="mm", timezone="America/Denver")
    assert values(readings) == {"2020-01-01": 1, "2020-01-02": 2}


def test_dates_after_their_starts_are_the_ends_of_totals(write):
    path = write("start,date,rain\n2020-01-01 07:00,2020-01-02,1\n2020-01-02 07:00,2020-01-06,4\n")
    assert values(read(path, units="mm")) == {"2020-01-02": 1, "2020-01-06": 4}


@pytest.mark.parametrize(
    ("above", "name"),
    [
        ("# Times are local (not UTC)\n", "time"),
        ("# Times in local time (UTC+1 in winter, UTC+2 in summer)\n", "time"),
        ("# Time zone: UTC plus 2\n", "time"),
        ("# Download time in UTC: 2024-01-01 10:00\n", "time"),
        ("", "Time (CET or CEST)"),
        ("", "est_time"),
    ],
)
def test_a_zone_that_is_only_mentioned_gives_way_to_the_studys(write, above, name):
    path = write(table(f"{name},swe", 1, above=above))
    readings = read(path, "swe", units="mm", timezone="Europe/Berlin", columns={"time": name})
    assert values(readings) == {"2023-07-14 07:00": 1}


@pytest.mark.parametrize("name", ["Temp 2 m", "Temp (10 cm)", "temp_2m"])
def test_a_sensors_height_does_not_contradict_its_units(write, name):
    readings = read(write(table(f"time,{name}", 4)), "any", variables={name: "degC"})
    assert readings.units == {name: "degC"}


@pytest.mark.parametrize(
    ("units", "time"), [("mm/h", "2020-01-01 {:02}:00"), ("mm/day", "2020-01-{:02} 00:00")]
)
def test_a_rate_does_not_fill_the_dry_steps_that_were_left_out(write, units, time):
    rows = "".join(f"{time.format(n)},2\n" for n in (1, 4, 7, 10, 11))
    assert numbers(read(write(f"time,rain ({units})\n{rows}"), units="mm")) == [2] * 5
