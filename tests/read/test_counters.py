import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydro_est.read.counters import amounts
from tests.read.reading import read, series, values


@pytest.mark.parametrize(
    ("counter", "rain"),
    [
        ([5, 5, 7.5], [0, 2.5]),
        ([40, 42, 0.5, 2], [2, 0.5, 1.5]),
        ([100, 99.8, 100, 100.5], [0, 0, 0.5]),
        ([100, 0, 100.2, 101], [0, 0.2, 0.8]),
        ([300, 80, 81], [np.nan, 1]),
        ([0.2, 0, 0.4], [0, 0.4]),
    ],
    ids=["rising", "reset", "wobble", "dropout", "emptied to a level", "reset daily"],
)
def test_amounts(counter, rain):
    np.testing.assert_allclose(amounts(np.array(counter, float))[0], rain)


@given(st.lists(st.integers(0, 20), min_size=1, max_size=40), st.integers(0, 40))
def test_the_rain_comes_back_from_its_count_across_a_reset(tips, reset):
    rain = np.array([*tips[:reset], 0, *tips[reset:]]) * 0.2
    reset = min(reset, len(tips))
    counter = np.concatenate([500 + np.cumsum([0, *rain[:reset]]), np.cumsum(rain[reset:])])
    np.testing.assert_allclose(amounts(counter)[0], rain, atol=1e-9)


def test_rain_across_a_gap_and_across_files_stays_one_total(write):
    write("time,value\n2020-05-01 01:00,10\n2020-05-01 02:00,11\n2020-05-01 03:00,\n", "g_1.csv")
    last = write("time,value\n2020-05-01 06:00,15\n", "g_2.csv")
    readings = read(last.parent / "g_*.csv", units="0.2 mm", cumulative=True)
    assert list(values(readings).values()) == [None, 0.2, 0.8]
    assert series(readings)["start"].iloc[-1] == pd.Timestamp("2020-05-01 02:00")


def test_a_daily_counter_covers_the_dates_since_it_was_last_read(write):
    readings = read(write("date,value\n2020-05-01,1\n2020-05-04,3\n"), units="mm", cumulative=True)
    assert series(readings)["start"]["2020-05-04"] == pd.Timestamp("2020-05-02")
