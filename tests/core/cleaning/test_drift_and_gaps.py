"""Steps, drift and filled gaps, against simulated truth."""

import numpy as np
import pytest

from hydro_est.core.cleaning.drift import UNSEEN, Step, correction, looks_calibrated, step_at
from hydro_est.core.cleaning.gaps import absent_times, fill_gaps
from tests.sensors import sensor


def record(days=40, **keys):
    values = sensor(days, **keys).to_numpy(copy=True)
    return np.arange(len(values)) / 4, values


def test_a_measured_step_is_free_of_the_daily_cycle_and_its_sd_holds():
    steps = []
    for seed in range(150):
        hours, values = record(seed=seed, noise=0.02)
        split = 1900 + seed
        values[split:] += 0.3
        steps.append(step_at(hours, values, hours[split - 1]))
    size, sd = np.transpose(steps)
    assert np.std(size) < 0.04  # the cycle alone moves by up to 0.4 between the two sides
    scores = (size - 0.3) / sd
    assert abs(np.mean(scores)) < 0.3
    assert 0.82 < np.mean(np.abs(scores) < 1.645) < 0.97


@pytest.mark.parametrize("minutes", [1, 5, 15])
@pytest.mark.parametrize("late", [-25, 10, 25])
def test_a_step_is_measured_though_the_logged_time_is_minutes_off(minutes, late):
    hours = np.arange(0, 720, minutes / 60)
    noise = np.random.default_rng(0).normal(0, 0.2, len(hours))
    values = 400 + 5 * np.sin(2 * np.pi * hours / 24) + noise + 20 * (hours > 360.01)
    assert step_at(hours, values, 360 + late / 60).size == pytest.approx(20, abs=1)


def test_a_step_is_not_measured_at_the_end_across_an_outage_or_in_a_short_record():
    hours, values = record()
    kept = (hours < 400) | (hours > 430)
    assert step_at(hours, values, hours[-2]) is UNSEEN
    assert step_at(hours[kept], values[kept], 410) is UNSEEN
    assert step_at(hours[:200], values[:200], 20) is UNSEEN


def test_a_settling_probe_widens_the_sd_and_a_failed_one_gives_no_step():
    hours, values = record(noise=0.02)
    after = hours > 500
    size, sd = step_at(hours, values + after * (0.3 + np.exp(-np.abs(hours - 500))), 500)
    assert 0.2 < size - 0.3 < 2 * sd
    assert step_at(hours, values - 10 * (after & (hours < 520)), 500) is UNSEEN


def test_only_a_sudden_and_lasting_step_looks_like_a_calibration():
    hours, values = record()
    since = np.arange(len(hours)) - 1999
    shapes = {"step": since > 0, "pulse": (since > 0) & (since < 9), "rise": since.clip(0, 6) / 6}
    found = [name for name, one in shapes.items() if looks_calibrated(hours, values + one, 2000)]
    assert found == ["step"]


def test_the_correction_has_the_variance_of_a_drift_that_came_at_an_unknown_moment():
    hours = np.arange(12.0)
    added, variance = correction(hours, 0, 10, Step(2, 0))
    moments = np.linspace(0, 10, 10_001)[:, None]
    truths = 2 * ((hours > moments) & (hours <= 10))
    assert added == pytest.approx(truths.mean(axis=0), abs=1e-3)
    assert variance == pytest.approx(truths.var(axis=0), abs=1e-3)


@pytest.mark.parametrize("length", [1, 8])
@pytest.mark.parametrize("noise", [0.002, 0.2])
def test_filled_gaps_hold_the_truth_in_calm_and_in_storm(length, noise):
    hours, truth = record(400, noise=noise)
    stormy = hours % 960 < 240
    truth += stormy * np.random.default_rng(1).normal(0, 5 * noise, len(truth))
    hidden = (np.arange(len(truth)) - 5) % 53 < length
    fill, sd = fill_gaps(hours, np.where(hidden, np.nan, truth), 2, 0)
    assert np.array_equal(np.isfinite(fill), hidden)
    inside = np.abs(fill - truth) < 1.645 * sd
    for part in (stormy, ~stormy):
        assert 0.83 < inside[hidden & part].mean() < 0.96


def test_long_gaps_and_the_ends_stay_empty_and_a_hidden_step_widens_the_sd():
    hours, values = record()
    values[1001:] += 10
    values[[0, 1000, -1]] = values[2000:2009] = np.nan
    fill, sd = fill_gaps(hours, values, 2, 0)
    assert np.flatnonzero(np.isfinite(fill)).tolist() == [1000]
    assert sd[1000] == pytest.approx(5, rel=0.1)


def test_skipped_stamps_follow_the_loggers_step_and_an_uneven_record_has_none():
    ticks = np.r_[0:300:15, 300:1500:60]
    assert absent_times(np.setdiff1d(ticks, [90, 105, 900])).tolist() == [90, 105, 900]
    assert not len(absent_times(np.random.default_rng(0).integers(1, 99, 200).cumsum()))
