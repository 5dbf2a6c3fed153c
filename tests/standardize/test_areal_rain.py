import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError

from hydro_est.config.areal_rain import ArealRainStudy, RainSeason
from hydro_est.config.base import Years
from hydro_est.config.surveys import Reference
from hydro_est.errors import InputError
from hydro_est.standardize.areal_rain.periods import split_periods
from hydro_est.standardize.areal_rain.reference import with_reference
from hydro_est.standardize.areal_rain.series import build_series
from hydro_est.standardize.areal_rain.weekly import weekly_cube
from tests.rain import as_readings


def hours(count):
    return pd.date_range("2020-01-01 01:00", periods=count, freq="h")


@pytest.mark.parametrize(
    "years, fit, test",
    [
        (Years(), {2001, 2002, 2003}, {2004, 2005}),
        (Years(test=(2002, 2002)), {2001, 2003, 2004, 2005}, {2002}),
        (Years(fit=(1990, 2004)), {2001, 2002, 2003, 2004}, {2005}),
        (Years(fit=(2005, 2005), test=(2001, 2001)), {2005}, {2001}),
    ],
)
def test_years_left_unsaid_have_defaults(years, fit, test):
    times = pd.date_range("2001-01-01", "2005-12-31")
    assert [set(times[steps].year) for steps in split_periods(times, years, times.day == 1)] == [
        fit,
        test,
    ]


def test_a_record_of_days_is_cut_in_the_middle_and_other_years_are_refused():
    days, wet = pd.date_range("2020-01-01", periods=4), np.ones(4, bool)
    assert_array_equal(split_periods(days, Years(), wet), [[1, 1, 0, 0], [0, 0, 1, 1]])
    assert np.all(split_periods(days, Years(), days.day > 1))  # but not a single storm
    with pytest.raises(InputError, match=r"years\.test .* runs from 2020"):
        split_periods(hours(4), Years(test=(2021, 2022)), wet)


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"years": {"fit": [2000, 2005], "test": [2005, 2009]}}, "overlap"),
        ({"models": {"a": {"method": "unknown_input", "elevation_drift": True}}}, "terrain"),
        ({"models": {"a": {"method": "weekly", "model": {"method": "kalman"}}}}, "step by step"),
    ],
)
def test_settings_that_cannot_work_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        ArealRainStudy(kind="areal_rain", observations={"path": "rain.csv"}, **keys)


@pytest.mark.parametrize("days", [20, 4 * 365])
def test_the_cube_holds_the_totals_of_whole_weeks(days):
    times = pd.date_range("2019-01-01 06:00", periods=4 * days, freq="6h")
    rain = pd.Series(np.random.default_rng(0).gamma(1, 1, len(times)), times)
    rain["2019-01-10 12:00"] = np.nan
    cube = weekly_cube(build_series(as_readings(rain, times)), RainSeason(), Years())
    weeks = cube["precipitation"].sel(site="g0", year=2019)
    assert cube["standardized"].dims == cube["precipitation"].dims == ("site", "week", "year")
    assert weeks["time"][0] == np.datetime64("2019-01-08")
    assert_allclose(weeks[:2], [rain["2019-01-02 06:00":"2019-01-09 00:00"].sum(), np.nan])
    assert cube["standardized"].notnull().any() == (days > 20)


@pytest.mark.parametrize(
    "rows, message",
    [
        ("basin,when,value\na,2020-01-01 01:00,1", "no column 'time'"),
        ("basin,time,value\na,2020-01-01 01:00,-999", "line 2"),
        ("basin,time,value\na,2020-01-01 01:00,1\na,2020-01-01 01:00,2", "two values"),
        ("basin,time,value\na,2021-01-01 01:00,1", "none of its times"),
    ],
)
def test_a_bad_reference_is_refused(rows, message, tmp_path):
    (tmp_path / "radar.csv").write_text(rows)
    with pytest.raises(InputError, match=message):
        with_reference(
            xr.Dataset(coords={"time": hours(3)}), Reference(path=str(tmp_path / "radar.csv"))
        )
