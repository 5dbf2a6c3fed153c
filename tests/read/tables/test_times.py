from datetime import datetime

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydro_est.errors import InputError
from tests.read.reading import read, values


def table(*cells, header="time"):
    return f"{header};value\n" + "".join(f"{cell};1\n" for cell in cells)


def times(path, **keys):
    return list(values(read(path, units="mm", **keys)))


@pytest.mark.parametrize(
    "cell",
    [
        *("2020-03-14T15:00:00.000", "2020/3/14 15:00", "14/03/2020 15:00", "3/14/2020 3:00 PM"),
        *("14.03.2020 15:00", "03/14/20 03:00:00 p.m.", "14 Mar 2020 15:00", "14-Mär-2020 15.00"),
        *("March 14th, 2020 3 pm", "Sat, 14 Mar 2020 15:00:00 GMT", "14MAR2020 15:00"),
        *(
            "2020031415",
            "202003141500",
            "20200314T150000Z",
            "20200314 15:00",
            "2020年3月14日 15:00",
        ),
        *("43904.625", "43904,625", "1584198000", "1584198000000", "14 mars 2020 15h00"),
        *(
            "2020-03-14 16:00+01:00",
            "2020-03-14T09:30-0530",
            "2020-03-14 11:00 EDT",
            "2020-03-14 16:00 CET",
        ),
    ],
)
def test_spellings(write, cell):
    assert times(write(table(cell))) == ["2020-03-14 15:00"]


@settings(max_examples=15)
@given(
    st.lists(st.datetimes(datetime(1951, 1, 1), datetime(2049, 1, 1)), max_size=20),
    st.sampled_from(["%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%y %H:%M", "%b %d, %Y %H:%M"]),
)
def test_any_time_comes_back(tmp_path_factory, instants, layout):
    instants = [*instants, datetime(1999, 12, 31, 12)]
    path = tmp_path_factory.mktemp("times") / "a.csv"
    path.write_text(table(*(f"{instant:{layout}}" for instant in instants)))
    assert times(path) == sorted({f"{instant:%Y-%m-%d %H:%M}" for instant in instants})


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date;Time", ["14/03/2020;9:30", "14/03/2020;24:00"]),
        ("date;time", ["2020-03-14;930", "2020-03-15;0"]),
        ("Datum;Uhrzeit", ["14.03.2020;09:30", "15.03.2020;00:00"]),
        ("date;hour;minute", ["2020-03-14;9;30", "2020-03-15;0;0"]),
        ("Year;Month;Day;Hour;Minute", ["2020;3;14;9;30", "2020;3;15;0;0"]),
        ("year;month;day;time", ["2020;3;14;09:30", "2020;3;15;00:00"]),
        ("time;datetime", ["0;2020-03-14 09:30", "870;2020-03-15 00:00"]),
        ("time (UTC+1)", ["2020-03-14 10:30", "2020-03-15 01:00"]),
        ("time", ["2020-03-14 09:30", "2020-03-15"]),
        ("", ["2020-03-14 09:30", "2020-03-15 00:00"]),
    ],
)
def test_times_in_other_columns(write, header, cells):
    assert times(write(table(*cells, header=header))) == ["2020-03-14 09:30", "2020-03-15 00:00"]


def test_an_open_order_of_day_and_month_needs_the_key(write):
    path = write(table("01/01/2020", "03/04/2020"))
    message = "line 3: .*date_order to dmy if it is 2020-04-03, or to mdy if it is 2020-03-04"
    with pytest.raises(InputError, match=message):
        times(path)
    assert times(path, date_order="mdy")[1] == "2020-03-04"
    assert times(write(table("03/04/2020", "13/04/2020")))[0] == "2020-04-03"
    assert times(write(table("03.04.2020"))) == ["2020-04-03"]


def test_two_digit_years_are_not_taken_for_days(write):
    assert times(write(table("14/03/20", "15/03/20"))) == ["2020-03-14", "2020-03-15"]
    with pytest.raises(InputError, match="date_order"):
        times(write(table("20/03/14", "20/03/15")))


@pytest.mark.parametrize(
    "cells",
    [
        ["2020-03-14", "2020-03-15", "20-03-16"],
        ["2020-03-14", "2020-03-15", "2020-02-30"],
        ["13/01/2020", "14/01/2020", "01/15/2020"],
        ["2020-03-14 01:00", "2020-03-14 02:00", "2020-03-14 25:00"],
        ["2020-03-14 01:00Z", "2020-03-14 02:00Z", "2020-03-14 03:00"],
        ["2020-03-14", "2020-03-15", "0202-03-16"],
    ],
)
def test_a_bad_time_is_refused_with_its_line(write, cells):
    with pytest.raises(InputError, match=f"line 4: '{cells[2]}'"):
        times(write(table(*cells)))


@pytest.mark.parametrize("cell", ["2020-03-14", "2020-03-14 00:00:00", "43904", "20200314"])
def test_a_date_is_not_moved_by_a_zone(write, cell):
    assert times(write(table(cell)), timezone="+09:00") == ["2020-03-14"]


def test_zone_aware_times_become_utc_whatever_the_key_says(tmp_path):
    index = pd.date_range("2020-07-01 12:00", periods=1, tz="America/Denver", name="time")
    pd.DataFrame({"value": 1.0}, index).to_parquet(tmp_path / "a.parquet")
    assert times(tmp_path / "a.parquet", timezone="+01:00") == ["2020-07-01 18:00"]


def test_dates_given_as_the_time_take_their_hours_only_if_they_repeat(write):
    for second, expected in (("14;2", "2020-03-14 01:00"), ("15;2", "2020-03-14")):
        path = write(table("2020-03-14;1", f"2020-03-{second}", header="date;hour"))
        assert times(path, columns={"time": "date"})[0] == expected


def test_a_stored_date_in_the_year_202_is_refused(tmp_path):
    pd.DataFrame({"time": [datetime(202, 1, 1).date()], "value": 1.0}).to_parquet(tmp_path / "a")
    with pytest.raises(InputError, match="row 1: '0202-01-01'"):
        times(tmp_path / "a")
