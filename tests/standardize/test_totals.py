import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hydro_est.core.covers.steps import DAY, HOUR
from hydro_est.errors import InputError
from hydro_est.standardize.totals import step_totals
from hydro_est.store.flags import Flag
from tests.rain import as_readings

NAN = np.nan


def minutes(*offsets):
    return pd.Timestamp("2020-01-01") + pd.to_timedelta(offsets, unit="min")


@given(st.lists(st.sampled_from([0.0, 0.1, 2.5, NAN]), min_size=12, max_size=60))
def test_finer_steps_add_up_as_pandas_does_and_are_stamped_at_their_end(values):
    rain = pd.Series([0.2] * 4 + values, minutes(*range(15, 15 * len(values) + 61, 15)))
    totals = step_totals(as_readings(rain, rain.index), HOUR)
    expected = rain.resample("h", closed="right", label="right").sum(min_count=4)
    assert_array_equal(totals.times, expected.index)
    assert_allclose(totals.values[0], expected)


def test_an_absent_row_makes_its_step_incomplete_and_not_smaller():
    totals = step_totals(as_readings([1] * 5, minutes(30, 60, 90, 150, 180)), HOUR)
    assert_array_equal(totals.values, [[2, NAN, 2]])
    assert_array_equal(totals.flags, [[0, Flag.INCOMPLETE, 0]])


def test_a_total_over_several_steps_never_lands_in_the_last_but_a_dry_one_fills_them():
    readings = as_readings(
        [1, 9, 0, 2], minutes(60, 240, 360, 420), starts=minutes(0, 60, 240, 360)
    )
    totals = step_totals(readings)
    assert_array_equal(totals.values, [[1, NAN, NAN, NAN, 0, 0, 2]])
    assert_array_equal(totals.flags[0, 1:4], Flag.ACCUMULATED)


def test_a_total_over_several_hours_counts_in_a_step_that_holds_it():
    readings = as_readings([1, 9, 0], minutes(60, 240, 360), starts=minutes(0, 60, 240))
    assert_array_equal(step_totals(readings, 6 * HOUR).values, [[10]])


def test_a_short_reading_across_a_boundary_is_shared_by_time():
    totals = step_totals(as_readings([0, 0, 3, 0, 0], minutes(15, 45, 75, 105, 135)), HOUR)
    assert_array_equal(totals.values, [[NAN, 1.5, 1.5, NAN]])
    assert_array_equal(totals.flags[0, 1:3], Flag.ESTIMATED)


def test_overlapping_readings_do_not_count_twice():
    readings = as_readings([1, 1, 1], minutes(60, 90, 120), starts=minutes(0, 60, 60))
    totals = step_totals(readings, HOUR)
    assert_array_equal(totals.values, [[1, 1]])
    assert totals.lost["overlapping"].tolist() == [1]


def test_the_step_defaults_to_the_datas_own_at_its_own_time_of_day():
    times = pd.date_range("2020-01-01 07:00", periods=3)
    totals = step_totals(as_readings([1, 2, 3], times))
    assert totals.seconds == DAY
    assert_array_equal(totals.times, times)
    assert_array_equal(totals.values, [[1, 2, 3]])


def test_a_days_total_keeps_its_date():
    dates = pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-04"])
    totals = step_totals(as_readings([1, 2, 4], dates, daily=True))
    assert_array_equal(totals.times, pd.date_range("2020-01-01", "2020-01-04"))
    assert_array_equal(totals.values, [[1, 2, NAN, 4]])


def test_a_step_shorter_than_the_readings_is_refused():
    with pytest.raises(InputError, match="no shorter than the readings"):
        step_totals(as_readings([1, 2], minutes(60, 120)), 900)
