"""Which columns and files become which sites and variables."""

import subprocess
import sys

import pandas as pd
import pytest
from pydantic import ValidationError

from hydro_est.config.observations import FORMATS
from hydro_est.config.screening import Periods
from hydro_est.errors import InputError
from hydro_est.read import recognize
from hydro_est.read.periods import read_periods
from tests.read.reading import read, series, values

SITES = "site,lat,lon\n01,47,11\nX,47.1,11.1\n"


def by_site(readings):
    return {site: values(readings, site=site) for site in readings.sites.index}


def test_long_wide_and_one_file_a_site_agree(write):
    sites = {"path": write(SITES, "sites.csv")}
    long = write("site,date,value\n01,2020-01-02,1\nX,2020-01-02,2\n", "long.csv")
    wide = write("date,01 (cm),X,Remarks\n2020-01-02,1,2,windy\n", "wide.csv")
    write("date,value\n2020-01-02,1\n", "a (b)/01.csv")
    folder = write("date,value\n2020-01-02,2\n", "a (b)/X.csv").parent
    for path in (long, wide, folder / "{site}.csv", folder / "*.csv"):
        readings = read(path, "swe", sites, network=True, units="cm")
        assert by_site(readings) == {"01": {"2020-01-02": 10}, "X": {"2020-01-02": 20}}
        assert readings.daily
        assert "start" not in readings.table


def test_the_files_of_a_glob_are_one_site_with_their_common_name(write):
    write("date,value\n2019-01-02,1\n", "mill_race_2019.csv")
    folder = write("date,value\n2020-01-02,2\n", "mill_race_2020.csv").parent
    found = by_site(read(folder / "mill*.csv", units="mm"))
    assert found == {"mill_race": {"2019-01-02": 1, "2020-01-02": 2}}


def test_variables_are_converted_and_one_without_units_is_noted(write):
    path = write("time,P,T,Dew point [°F],pressure\n2020-01-02 03:00,0.1,10,32,990\n")
    readings = read(
        path,
        columns={"precipitation": "P", "temperature": "T"},
        variables={"precipitation": "in", "temperature": "degC"},
    )
    assert readings.units == {"precipitation": "mm", "temperature": "K", "dew_point": "K"}
    assert list(readings.table["value"]) == pytest.approx([2.54, 283.15, 273.15])
    assert "observations.variables.pressure" in readings.notes[0]


def test_free_variables_keep_their_units(write):
    path = write("time,x,Turbidity (NTU),battery\n2020-01-02 03:00,410,3,12\n")
    assert read(path, "any", variables={"x": "uS/cm"}).units == {"x": "uS/cm"}
    assert read(path, "any").units == {"Turbidity": "NTU"}
    assert read(path, "any", columns={"value": "battery"}, units="V").units == {"battery": "V"}


def test_a_column_of_variable_names(write):
    path = write("time,what,result,unit\n2020-01-02 03:00,do,9,mg/L\n2020-01-02 03:00,ph,7,1\n")
    readings = read(path, "any", columns={"variable": "what", "value": "result"})
    assert readings.units == {"do": "mg/L", "ph": "1"}
    assert list(readings.table["value"]) == [9, 7]


def test_files_in_different_units_take_those_of_the_first(write):
    write("date,stage (m)\n2020-01-01,1\n", "a1.csv")
    folder = write("date,stage (cm)\n2020-01-02,50\n", "a2.csv").parent
    assert list(values(read(folder / "a*.csv", "any")).values()) == [1, 0.5]


def test_a_total_keeps_its_span(write):
    both = read(write("start,end,value\n2020-01-01 09:00,2020-01-04 00:00,12\n"), units="mm")
    assert series(both)["start"].to_dict() == {
        pd.Timestamp("2020-01-04"): pd.Timestamp("2020-01-01 09:00")
    }
    path = write("t,value\n2020-01-01 09:00,1\n2020-01-01 10:00,2\n")
    begun = read(path, units="mm", columns={"start": "t"})
    assert values(begun) == {"2020-01-01 10:00": 1, "2020-01-01 11:00": 2}


def test_a_daily_gauge_among_hourly_ones_gives_totals_over_local_days(write):
    write("date,value\n2020-01-01,5\n", "daily.csv")
    folder = write("time,value\n2020-01-01 09:00,1\n", "hourly.csv").parent
    rows = series(read(folder / "{site}.csv", units="mm", timezone="+01:00"), site="daily")
    assert rows["start"].to_dict() == {
        pd.Timestamp("2020-01-01 23:00"): pd.Timestamp("2019-12-31 23:00")
    }


def test_a_nan_costs_only_that_reading(write):
    path = write("site,date,value\na,2020-01-01,NaN\nb,2020-01-01,2\na,2020-01-02,1\n")
    found = by_site(read(path, units="mm"))
    assert found == {"a": {"2020-01-01": None, "2020-01-02": 1}, "b": {"2020-01-01": 2}}


def test_equal_or_blank_repeats_merge(write):
    path = write("date,value\n2020-01-02,\n2020-01-01,3\n2020-01-02,1.0\n2020-01-02,1\n")
    readings = read(path, units="mm")
    assert values(readings) == {"2020-01-01": 3, "2020-01-02": 1}
    assert readings.notes == ["Repeated readings were merged (2)."]


def test_unequal_repeats_are_named(write):
    path = write("site,date,value\nb,2020-01-02,1\na,2020-01-02,5\nb,2020-01-02,2\n")
    with pytest.raises(InputError, match=r"line 2 and line 4: site b .* at 2020-01-02 \(1, 2"):
        read(path, units="mm")


@pytest.mark.parametrize(
    ("header", "keys", "message"),
    [
        ("value,other", {}, r"units of 'value' are not stated\. Set observations\.units"),
        ("swe_cm,other", {"units": "mm"}, r"'swe_cm' in cm, but observations\.units says mm"),
        ("a,b", {"units": "mm"}, r"no column 'swe'.*observations\.columns\.value"),
        ("wteq,b", {"units": "mm", "columns": {"value": "wteqq"}}, "Did you mean 'wteq'"),
        ("value,value", {"units": "mm"}, "has two columns named 'value'"),
        ("value,b", {"format": "toa5"}, "is not in the format toa5"),
    ],
)
def test_nothing_is_guessed(write, header, keys, message):
    with pytest.raises(InputError, match=message):
        read(write(f"date,{header}\n2020-01-01,1,2\n"), "swe", **keys)


def test_one_file_of_many_without_the_column_is_refused(write):
    write("date,value\n2020-01-01,1\n", "a.csv")
    folder = write("date,depth,temp\n2020-01-01,1,2\n", "b.csv").parent
    with pytest.raises(InputError, match=r"b\.csv: there is no column"):
        read(folder / "{site}.csv", "swe", units="mm")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"format": "noaa_lsd"}, "Did you mean 'noaa_lcd'"),
        ({"timezone": "America/Denvr"}, "Did you mean 'America/Denver'"),
        ({"timezone": "../x"}, "is not a time zone"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"units": "kg"}, "'kg' is not a unit of swe"),
        ({"variables": {"sw": "mm"}}, "does not use 'sw'. Did you mean 'swe'"),
        ({"columns": {"tme": "date"}}, "unknown key 'tme'. Did you mean 'time'"),
        ({"cumulative": True}, "counters of rain"),
    ],
)
def test_a_slip_in_the_block_fails_before_any_file_is_read(keys, message):
    with pytest.raises(ValidationError, match=message):
        read("absent.csv", "swe", **keys)


def test_checking_usual_settings_loads_no_heavy_library():
    script = (
        "import sys; from hydro_est.config.observations import Observations as O;"
        "O(path='a', units='inches', timezone='-05:00', format='dwd').check_variables(['swe']);"
        "sys.exit(bool({'pint', 'pandas', 'numpy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_every_format_module_is_in_the_table():
    assert sorted(FORMATS) == sorted(recognize.FORMATS)


def test_a_sites_id_that_ends_like_a_unit_is_left_whole(write):
    sites = {"path": write("site,lat,lon\nGauge M,47,11\n", "sites.csv")}
    readings = read(write("date,Gauge M\n2020-01-02,1\n"), "swe", sites, units="mm")
    assert by_site(readings) == {"Gauge M": {"2020-01-02": 1}}


def test_files_named_for_other_sites_do_not_join_the_one_included(write):
    write("date,value\n2020-01-01,1\n", "a.csv")
    folder = write("date,value\n2020-01-02,2\n", "b.csv").parent
    readings = read(folder / "*.csv", "swe", {"include": ["a"]}, units="mm")
    assert by_site(readings) == {"a": {"2020-01-01": 1}}


def test_a_column_that_may_name_sites_is_pointed_out(write):
    readings = read(write("Pegel,date,value\nKronach,2020-01-01,1\n"), units="mm")
    assert "if 'Pegel' names sites" in readings.notes[0]


def test_a_site_called_max_is_not_a_summary_row(write):
    readings = read(write("site,date,value,remark\nMax,2020-01-01,1,\n"), units="mm")
    assert by_site(readings) == {"Max": {"2020-01-01": 1}}


def many_files(write, count, odd):
    for n in range(count):
        write("date,prec,wteq\n2020-01-01,9,1\n", f"2020/s{n}.csv")
    return write(odd, "2019/s0.csv").parents[1] / "*" / "{site}.csv"


@pytest.mark.parametrize("keys", [{}, {"columns": {"value": "wteq"}}])
def test_a_file_that_only_lacks_the_column_is_passed_over(write, keys):
    readings = read(many_files(write, 1, "date,prec\n2019-01-01,9\n"), "swe", units="mm", **keys)
    assert by_site(readings) == {"s0": {"2020-01-01": 1}}
    (note,) = (note for note in readings.notes if "2019" in note)
    assert note.startswith("2019/s0.csv: Passed over")


@pytest.mark.parametrize("odd", ["", "<html><p>Not found", "date,tmin,tmax\n2019-01-01,1,2\n"])
def test_a_file_with_nothing_of_use_is_passed_over_only_among_many(write, odd):
    with pytest.raises(InputError, match=r"2019/s0\.csv"):
        read(many_files(write, 3, odd), "swe", units="mm")
    readings = read(many_files(write, 9, odd), "swe", units="mm")
    assert len(readings.table) == 9
    assert readings.notes[-1].startswith("2019/s0.csv: Passed over")


def test_a_damaged_file_is_never_passed_over(write):
    with pytest.raises(InputError, match=r"2019/s0\.csv, line 2"):
        read(many_files(write, 20, "date,prec,wteq\n2019-01-01,9,1x\n"), "swe", units="mm")


@pytest.mark.parametrize("sites", [None, {"include": ["SF-1"]}, {"include": ["SF_1"]}])
@pytest.mark.parametrize("pattern", ["*/*.csv", "*/{site}.csv"])
def test_an_id_may_change_its_punctuation_between_files(write, sites, pattern):
    write("site,date,value\nSF_1,2019-01-01,1\n", "2019/SF_1.csv")
    folder = write("site,date,value\nSF-1,2020-01-01,2\n", "2020/SF-1.csv").parents[1]
    readings = read(folder / pattern, "swe", sites, units="mm")
    assert list(by_site(readings).values()) == [{"2019-01-01": 1, "2020-01-01": 2}]
    assert "matched loosely" in readings.notes[0]


def test_such_ids_are_two_sites_if_their_records_overlap(write):
    write("site,date,value\nSF_1,2020-01-01,1\n", "a.csv")
    folder = write("site,date,value\nSF-1,2020-01-01,2\n", "b.csv").parent
    assert len(read(folder / "*.csv", "swe", units="mm").sites) == 2


def test_a_last_row_of_words_alone_is_no_remark(write):
    text = "site,variable,start,end,action\na,,2020-01-01,2020-01-02,reject\nbirch,,,,reject\n"
    assert list(read_periods(Periods(path=str(write(text, "p.csv"))))["site"]) == ["a", "birch"]
    sites = {"path": write("site,name,elevation\na,Alder,900\nb,Birch,\n", "sites.csv")}
    readings = read(write("site,date,value\nb,2020-01-01,1\n"), "swe", sites, units="mm")
    assert readings.sites.loc["b", "name"] == "Birch"


def test_a_column_with_a_usual_name_is_read_though_another_file_leaves_it(write):
    write("date,precip,rain\n2020-01-01,3,1\n", "a.csv")
    folder = write("date,rain\n2020-01-01,2\n", "b.csv").parent
    found = by_site(read(folder / "{site}.csv", units="mm"))
    assert found == {"a": {"2020-01-01": 3}, "b": {"2020-01-01": 2}}


@pytest.mark.parametrize(
    ("include", "sites", "noted"),
    [(None, 2, True), (["Weir"], 1, True), (["Weir", "WEIR"], 2, False)],
)
def test_an_id_that_is_respelt_within_a_file_is_named(write, include, sites, noted):
    path = write("site,date,value\nWeir,2020-01-01,1\nWEIR,2020-01-02,2\n")
    readings = read(path, "swe", include and {"include": include}, units="mm")
    assert len(readings.sites) == sites
    assert any("WEIR and Weir" in note for note in readings.notes) == noted


@pytest.mark.parametrize(
    ("header", "row", "keys"),
    [
        ("time\n", "2020-06-01 {}", {}),
        ("Date Time\n", "2020-06-01 {}", {}),
        ("date,time\n", "2020-06-01,{}", {}),
        ("site,time\n", "a,2020-06-01 {}", {}),
        ("", "2020-06-01T{}", {"header": False, "columns": {"time": "1"}}),
        ("", "2020-06-01 {}", {"header": False, "columns": {"date": "1", "time": "2"}}),
    ],
)
def test_a_log_of_tips_needs_only_their_times(write, header, row, keys):
    path = write(header + "".join(f"{row.format(t)}\n" for t in ("10:01", "10:01", "10:07")))
    found = values(read(path, covers="tip", units="0.2 mm", **keys))
    wet = {time: rain for time, rain in found.items() if rain}
    assert wet == {"2020-06-01 10:05": 0.4, "2020-06-01 10:10": 0.2}
    with pytest.raises(InputError, match="a tip's size"):
        read(path, covers="tip", **keys)


def test_the_numbers_of_a_logs_rows_are_no_amounts(write):
    path = write("n,time\n1,2020-06-01 10:01\n2,2020-06-01 10:07\n3,2020-06-01 10:08\n")
    assert read(path, covers="tip", units="0.2 mm").table["value"].sum() == pytest.approx(0.6)
