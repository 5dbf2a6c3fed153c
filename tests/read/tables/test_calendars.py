"""Days of the year, months, and the order of dates in several files. All data are simulated."""

import pandas as pd
import pytest

from hydro_est.errors import InputError
from tests.read.reading import read, series, values


@pytest.mark.parametrize("columns", [{}, {"day": "DOY"}, {"day_of_year": 2}])
def test_day_of_year_with_a_packed_clock_across_a_leap_years_end(write, columns):
    path = write("Year,DOY,Hour,Rain\n2020,366,2330,1\n2020,366,2400,2\n2021,1,30,3\n")
    assert values(read(path, units="mm", columns=columns)) == {
        "2020-12-31 23:30": 1,
        "2021-01-01 00:00": 2,
        "2021-01-01 00:30": 3,
    }


@pytest.mark.parametrize("day", ["0", "366", "12.5"])
def test_a_day_that_its_year_has_not(write, day):
    with pytest.raises(InputError, match=r"line 3: .* not a day of its year"):
        read(write(f"year,doy,rain\n2021,5,1\n2021,{day},1\n"), units="mm")


@pytest.mark.parametrize("spelling", ["%b %Y", "%B %Y", "%Y-%m", "%m/%Y", "%b-%y"])
def test_a_months_snow_is_dated_its_first_day(write, spelling):
    months = pd.date_range("2019-12-01", periods=3, freq="MS")
    path = write("date,swe\n" + "".join(f"{m:{spelling}},{m.month}\n" for m in months))
    found = read(path, "swe", units="mm")
    assert values(found) == {"2019-12-01": 12, "2020-01-01": 1, "2020-02-01": 2}


def test_a_months_rain_covers_that_month(write):
    path = write("yr,mo,rain\n2020,1,31\n2020,2,29\n")
    found = read(path, units="mm", columns={"year": "yr", "month": "mo"})
    assert values(found) == {"2020-01-31": 31, "2020-02-29": 29}
    assert list(series(found)["start"]) == list(pd.to_datetime(["2020-01-01", "2020-02-01"]))


def test_a_date_cut_short_is_no_month(write):
    with pytest.raises(InputError, match="line 4: '2020-03'"):
        read(write("date,rain\n2020-03-01,1\n2020-03-02,1\n2020-03,1\n"), units="mm")


def two_files(write, first, second):
    for name, dates in (("a1.csv", first), ("a2.csv", second)):
        path = write("date,rain\n" + "".join(f"{date},1\n" for date in dates), name)
    return path.with_name("a*.csv")


def test_a_file_that_settles_its_own_order_is_read_beside_one_that_needs_the_key(write):
    pattern = two_files(write, ["11/28/20", "11/29/20"], ["21-03-21", "21-03-22"])
    found = read(pattern, units="mm", date_order="ymd")
    assert list(values(found)) == ["2020-11-28", "2020-11-29", "2021-03-21", "2021-03-22"]
    assert "a1.csv: Dates are read as mdy" in " ".join(found.notes)


def test_one_file_settles_the_order_of_another_that_is_spelt_alike(write):
    found = read(two_files(write, ["03/04/2020"], ["03/14/2020"]), units="mm")
    assert list(values(found)) == ["2020-03-04", "2020-03-14"]


def test_a_key_that_one_file_disproves_is_not_trusted_for_the_other(write):
    pattern = two_files(write, ["03/04/2020"], ["03/14/2020", "03/15/2020"])
    with pytest.raises(InputError, match=r"a2\.csv.* no date in the order dmy"):
        read(pattern, units="mm", date_order="dmy")
