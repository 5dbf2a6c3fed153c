import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydro_est.core.screening.counters import amounts
from hydro_est.store.readings import read_readings, write_readings
from tests.read.reading import read, read_blocks, series, values


@pytest.mark.parametrize(
    ("counter", "rain"),
    [
        ([5, 5, 7.5], [0, 2.5]),
        ([40, 42, 0.5, 2], [2, 0.5, 1.5]),
        ([100, 99.8, 100, 100.5], [0, 0, 0.5]),
        ([100, 0, 100.2, 101], [0, 0.2, 0.8]),
        ([300, 80, 81], [np.nan, 1]),
        ([0.2, 0, 0.4], [0, 0.4]),
        ([20, 0, 20, 21], [0, 0, 1]),
        ([35, 80, 35, 36], [0, 0, 1]),
        ([35, 80, 80, 0, 1], [45, 0, 0, 1]),
        ([0, 12, 12, 0, 0], [12, 0, 0, 0]),
        ([10, 0, 4, 10.2], [0, 4, 6.2]),
    ],
    ids=[
        "rising",
        "reset",
        "wobble",
        "dropout",
        "emptied to a level",
        "reset daily",
        "low dropout",
        "jump",
        "downpour and reset",
        "shower from zero",
        "reset in a storm",
    ],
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


@given(
    st.lists(st.integers(0, 15), min_size=2, max_size=30),
    st.integers(4, 900),
    st.integers(0, 30),
    st.integers(1, 12),
    st.sampled_from([0, 0.2, 3, 50]),
)
def test_a_dip_or_jump_that_comes_back_adds_no_rain(tips, level, at, width, factor):
    at = min(at, len(tips))
    rain = np.array([*tips[:at], *[0] * (width + 1), *tips[at:]]) * 0.2
    counter = level + np.cumsum([0, *rain])
    counter[at + 1 : at + 1 + width] *= factor
    counted = amounts(counter)
    np.testing.assert_allclose(counted.rain, rain, atol=1e-9)
    assert [fault[:2] for fault in counted.mended] == [(at + 1, at + width)]


def test_a_counter_that_is_reset_daily_keeps_its_showers():
    random = np.random.default_rng(0)
    rain = (random.gamma(0.6, 4, (400, 24)) * (random.random((400, 24)) < 0.1) / 0.2).round() * 0.2
    rain[:, 0] = 0
    counted = amounts(rain.cumsum(axis=1).ravel())
    assert counted.rain.sum() == pytest.approx(rain.sum(), rel=0.003)


def test_mended_counts_follow_a_renamed_site_and_are_stored(write, tmp_path):
    def block(name, lat, counts):
        rows = "".join(f"G,{lat},8,2020-05-01 0{h}:00,{c}\n" for h, c in enumerate(counts, 1))
        path = write("site,lat,lon,time,value\n" + rows, name)
        return {"path": path, "units": "mm", "cumulative": True}

    blocks = [block("a.csv", 46, [1, 2, 3, 4]), block("b.csv", 46.2, [20, 0, 0, 20])]
    readings = read_blocks(blocks, kind="rain")
    hours = pd.date_range("2020-05-01 02:00", periods=2, freq="h")
    fault = ["G (2)", "precipitation", *hours, "counter", 2, "mended"]
    assert readings.faults.drop(columns="detail").to_numpy().tolist() == [fault]
    write_readings(readings, tmp_path / "readings.parquet")
    stored = read_readings(tmp_path / "readings.parquet")
    pd.testing.assert_frame_equal(stored.faults, readings.faults)
