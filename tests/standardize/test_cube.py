import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hydro_est.config.base import Years
from hydro_est.config.snow import Season
from hydro_est.errors import InputError
from hydro_est.standardize.cube import build_cube, split_years
from hydro_est.standardize.snow import daily_series
from hydro_est.store.flags import Flag
from hydro_est.store.readings import Readings
from tests.snow_cubes import cube_of, snowpack


def day_numbers(every="1D"):
    days = pd.date_range("2000-09-01", "2004-06-30", freq=every)
    values = (days - days[0]).days.to_numpy(float)[None]
    return xr.DataArray(values, {"site": ["a"], "time": days}, ("site", "time"), "swe")


def test_a_season_may_cross_new_year_and_takes_the_year_it_ends_in():
    cube = build_cube(day_numbers(), Season(ends="01-10", weeks=4), Years(), "file")
    assert cube["swe"].dims == ("site", "week", "year")
    season = cube.sel(year=2002, site="a")
    expected = pd.to_datetime(["2001-12-20", "2001-12-27", "2002-01-03", "2002-01-10"])
    np.testing.assert_array_equal(season["time"], expected)
    np.testing.assert_array_equal(season["swe"], (expected - pd.Timestamp("2000-09-01")).days)


@pytest.mark.parametrize("weeks", [1, 6, 30, 52])
def test_no_date_belongs_to_two_winters(weeks):
    days = build_cube(day_numbers(), Season(weeks=weeks), Years(), "file")["whole_winter"]
    assert (
        days.min("winter_week")[0, 1:].values - days.max("winter_week")[0, :-1].values >= 7
    ).all()


def test_sparse_readings_are_taken_from_nearby_days_only_when_asked():
    weekly = day_numbers("7D").sel(time=slice("2002-01-01", "2003-12-31"))
    with pytest.raises(InputError, match=r"snow\.csv: no reading .* season\.within_days"):
        build_cube(weekly, Season(), Years(), "snow.csv")
    cube = build_cube(weekly, Season(within_days=3), Years(), "snow.csv")
    wanted = (cube["time"] - np.datetime64("2000-09-01")) / np.timedelta64(1, "D")
    assert (abs(cube["swe"] - wanted) <= 3).all()


def test_standardization_uses_the_fitting_years_alone():
    cube = cube_of(*snowpack(gaps=0.05))
    fitting = cube["swe"].sel(year=slice(2001, 2009))
    expected = (cube["swe"] - fitting.mean("year")) / fitting.std("year", ddof=1)
    np.testing.assert_allclose(cube["standardized"], expected)
    np.testing.assert_allclose(cube["year_effect"], expected.mean(["site", "week"]))


def test_snow_free_weeks_and_short_records_are_ordinary():
    swe, xy, elevation = snowpack()
    swe[0], swe[1, :, :7] = 0.0, np.nan
    cube = cube_of(swe, xy, elevation)
    assert (cube["standardized"][0] == 0).all()
    assert cube["standardized"][1].isnull().all()
    assert "too few fitting years" in cube.attrs["notes"]


@pytest.mark.parametrize(
    ("years", "fit", "test"),
    [
        (Years(), (1988, 2017), (2018, 2025)),
        (Years(fit=(1991, 2020)), (1991, 2020), (2021, 2025)),
        (Years(test=(1990, 1991)), (1980, 1989), (1990, 1991)),
    ],
)
def test_default_years(years, fit, test):
    found = split_years(years, np.arange(1980, 2026), "file")
    assert [(part[0], part[-1]) for part in found] == [fit, test]


def test_years_without_data_are_refused():
    with pytest.raises(InputError, match=r"years\.test, 2030-2031.*1980-1989"):
        split_years(Years(test=(2030, 2031)), np.arange(1980, 1990), "file")


def test_an_empty_pillows_wander_below_zero_is_zero():
    values = [0, -3, 12, 13, 14, 15, np.nan]
    table = pd.DataFrame(
        {"site": pd.Categorical(["a"] * 7), "time": pd.date_range("2020-01-01", periods=7)}
    ).assign(value=np.array(values, float), flag=0)
    sites = pd.DataFrame(0.0, ["a"], ["name", "lat", "lon", "elevation", "x_km", "y_km"])
    series = daily_series(Readings(table, sites, {"swe": "mm"}, None, True, []))
    np.testing.assert_array_equal(series["swe"][0], [0, 0, 12, 13, 14, 15, np.nan])
    assert list(series["flag"][0]) == [0, Flag.NEGATIVE, 0, 0, 0, 0, 0]


def course(dates):
    days = pd.to_datetime([f"{year}-{day}" for year in (2001, 2002) for day in dates])
    values = np.tile(np.arange(1.0, len(dates) + 1), 2)[None]
    return xr.DataArray(values, {"site": ["a"], "time": days}, ("site", "time"), "swe")


@pytest.mark.parametrize("april", ["03-22", "03-25", "04-01", "04-11"])
def test_a_course_read_within_ten_days_counts_for_the_seasons_end_and_only_once(april):
    cube = build_cube(course(["01-30", "03-02", april]), Season(), Years(), "file")
    np.testing.assert_array_equal(cube["swe"][0, :, 0], [np.nan, 2, np.nan, np.nan, np.nan, 3])
    assert cube["whole_winter"][0, :, 0].sum() == 6


def test_within_days_limits_a_courses_reach():
    cube = build_cube(course(["03-04", "03-24"]), Season(within_days=7), Years(), "file")
    np.testing.assert_array_equal(cube["swe"][0, -2:, 0], [2, np.nan])


@pytest.mark.parametrize("april", ["03-26", "03-30", "04-02", "04-08"])
def test_a_season_of_one_week_reaches_as_far_as_within_days(april):
    cube = build_cube(course([april]), Season(weeks=1, within_days=7), Years(), "file")
    np.testing.assert_array_equal(cube["swe"][0, :, 0], [1])


def test_a_pillows_gap_is_never_filled_from_another_week():
    daily = day_numbers()
    daily.loc[:, "2002-03-28":"2002-04-05"] = np.nan
    cube = build_cube(daily, Season(within_days=10), Years(), "file")
    assert cube["swe"].sel(year=2002)[0].isnull().to_numpy().tolist() == [False] * 5 + [True]


def test_a_course_that_gets_a_pillow_keeps_its_early_readings():
    later = day_numbers().sel(time=slice("2002-10-01", None))
    both = xr.concat([course(["03-01", "03-28"]), later], "time")
    assert list(build_cube(both, Season(), Years(), "file")["swe"][0, -1, :2]) == [2, 2]
