from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hydro_est.core.areal.blocks import Areas, Points
from hydro_est.core.areal.gauge_filter import GaugeFilter, InputPrior
from hydro_est.core.areal.unknown_input import FilterState, UnknownInputModel, filter_unknown_input
from hydro_est.core.kriging import krige_block
from hydro_est.simulate.areal_rain import FIELD as PAPER
from hydro_est.simulate.areal_rain import GAUGES, SQUARE, simulate_storm
from tests.rain import FIELD

PLACES = np.array([[3, 4], [20, 9], [11, 25], [28, 30], [14, 14.0]])
BASIN = shapely.box(0, 0, 30, 24)


def record(steps, gauges=5, seed=0):
    rng = np.random.default_rng(seed)
    readings = rng.gamma(1, 10, (steps, 1)) + rng.standard_normal((steps, gauges))
    readings[rng.random(readings.shape) < 0.15] = np.nan
    readings[:, 0] = np.nan_to_num(readings[:, 0])
    return readings


def joint_covariance(field, places, shape):
    """Of the field at the gauges and, last, its areal mean."""
    area = Areas([shape])
    cross = area.cross_covariance(field.covariance, places)
    among = field.covariance.among(places)
    return np.block([[among, cross.T], [cross, area.variance(field.covariance)[None]]])


def papers_model(field, places, shape, inputs):
    covariance, gauges = joint_covariance(field, places, shape), len(places)
    return UnknownInputModel(
        field.rho * np.eye(gauges + 1),
        inputs,
        (1 - field.rho**2) * covariance,
        np.eye(gauges, gauges + 1),
        field.noise_variance * np.eye(gauges),
    )


def assert_same_areal_mean(ours, paper, **tolerance):
    assert_allclose(ours.mean[:, 0], paper.mean[:, -1], **tolerance)
    assert_allclose(ours.variance[:, 0], paper.variance[:, -1], **tolerance)


def test_with_rho_zero_it_is_block_kriging():
    readings, grid = record(6), np.mgrid[0.25:30:0.5, 0.25:24:0.5].reshape(2, -1).T
    ours = GaugeFilter(replace(FIELD, rho=0.0), Points(PLACES), Areas([BASIN])).run(readings)
    kriged = krige_block(FIELD.covariance, PLACES, readings.T, grid, noise_variance=0.3)
    assert_allclose(ours.mean[:, 0], kriged.mean, atol=1e-3)
    assert_allclose(ours.variance[:, 0], kriged.variance, rtol=1e-3)


def test_it_is_the_limit_of_a_kalman_filter_with_a_wide_prior():
    readings, model = record(30), papers_model(FIELD, PLACES, BASIN, np.empty((6, 0)))
    wide = replace(model, process_covariance=model.process_covariance + 1e5)
    start = FilterState(np.zeros(6), joint_covariance(FIELD, PLACES, BASIN))
    ours = GaugeFilter(FIELD, Points(PLACES), Areas([BASIN])).run(readings)
    assert_same_areal_mean(ours, filter_unknown_input(wide, readings, start), atol=1e-3)


@pytest.mark.parametrize("field, places, shape", [(FIELD, PLACES, BASIN), (PAPER, GAUGES, SQUARE)])
def test_it_is_one_big_kriging_with_a_mean_for_each_step(field, places, shape):
    steps, size = 8, len(places) + 1
    readings, lags = record(steps, size - 1), np.abs(np.subtract.outer(range(steps), range(steps)))
    covariance = np.kron(field.rho**lags, joint_covariance(field, places, shape))
    values = np.column_stack([readings, np.full(steps, np.nan)]).ravel()
    seen, means = np.isfinite(values), np.repeat(np.eye(steps), size, axis=0)
    among = covariance[np.ix_(seen, seen)] + field.noise_variance * np.eye(seen.sum())
    system = np.block([[among, means[seen]], [means[seen].T, np.zeros((steps, steps))]])
    right = np.r_[covariance[-1, seen], means[-1]]
    weights = np.linalg.solve(system, right)
    ours = GaugeFilter(field, Points(places), Areas([shape])).run(readings)
    assert_allclose(ours.mean[-1, 0], weights[: seen.sum()] @ values[seen], rtol=1e-10)
    assert_allclose(ours.variance[-1, 0], covariance[-1, -1] - weights @ right, rtol=1e-10)


def test_the_papers_example_needs_no_areal_mean_in_the_state():
    readings, model = record(40, 4), papers_model(PAPER, GAUGES, SQUARE, np.ones((5, 1)))
    readings[7:9] = np.nan
    start = FilterState(np.zeros(5), 30 * model.process_covariance)
    tuned = GaugeFilter(PAPER, Points(GAUGES), Areas([SQUARE]))
    ours, paper = tuned.run(readings, tuned.start(30)), filter_unknown_input(model, readings, start)
    assert np.isnan(ours.mean).sum() == 2
    assert_allclose(ours.mean[:, 0], paper.mean[:, -1])
    assert_allclose(ours.variance[:, 0], paper.variance[:, -1])


def test_an_elevation_drift_is_a_second_unknown_input():
    heights, readings = np.array([200, 900, 450, 450, 1300, 700.0]), record(20)
    readings[5] = [np.nan, np.nan, 3.0, 4.0, np.nan]  # two gauges, but at one elevation
    model = papers_model(FIELD, PLACES, BASIN, np.column_stack([np.ones(6), heights]))
    start = FilterState(np.zeros(6), joint_covariance(FIELD, PLACES, BASIN))
    ours = GaugeFilter(FIELD, Points(PLACES, heights[:5]), Areas([BASIN], heights[5:])).run(
        readings
    )
    assert np.isnan(ours.mean[5, 0])
    assert_same_areal_mean(ours, filter_unknown_input(model, readings, start), rtol=1e-8)


def test_the_error_is_the_same_in_drizzle_and_cloudburst_and_has_its_stated_size():
    tuned, errors = GaugeFilter(PAPER, Points(GAUGES), Areas([SQUARE])), []
    for size in (0.0, 1e6):
        level = size * np.random.default_rng(0).random(20_000)
        result = tuned.run(simulate_storm(level, np.random.default_rng(1)))
        errors.append(result.mean[:, 0] - level)
    assert_allclose(*errors, atol=1e-7)
    assert_allclose(errors[0].var(), result.variance[-1, 0], rtol=0.04)


def test_a_fixed_prior_lags_behind_a_storm():
    storm = np.repeat([[1.0], [1.0], [100.0]], 4, axis=1)
    setup = (PAPER, Points(GAUGES), Areas([SQUARE]))
    assert GaugeFilter(*setup, InputPrior(0.2, 5.0)).run(storm).mean[-1, 0] < 60
    assert_allclose(GaugeFilter(*setup).run(storm).mean[-1, 0], 100)
    assert_allclose(GaugeFilter(*setup, InputPrior(0.2, 1e7)).run(storm).mean[-1, 0], 100, 1e-5)


@given(st.lists(st.integers(0, 300), max_size=4))
def test_pieces_give_the_same_as_the_whole_even_where_gains_have_settled(cuts):
    readings = np.nan_to_num(record(300))
    readings[100:180, 1] = readings[200] = np.nan
    tuned, state, pieces = GaugeFilter(FIELD, Points(PLACES), Points([[9, 9]])), None, []
    for piece in np.split(readings, sorted(cuts)):
        pieces.append(tuned.run(piece, state))
        state = pieces[-1].state
    whole = tuned.run(readings)
    assert_allclose(np.vstack([piece.mean for piece in pieces]), whole.mean, rtol=1e-14)
    assert_array_equal(np.vstack([piece.variance for piece in pieces]), whole.variance)
    assert_array_equal(state.mean, whole.state.mean)


def test_two_exact_gauges_at_one_place_are_averaged():
    exact, gauges = replace(FIELD, noise_variance=0.0), Points([[0, 0], [0, 0], [9, 0]])
    result = GaugeFilter(exact, gauges, Points([[0, 0]])).run([[2, 4, 9], [1, np.nan, 5]])
    assert_allclose(result.mean[:, 0], [3, 1], atol=1e-3)


def test_a_storms_total_is_the_sum_of_its_steps():
    readings, cells = record(12), Points([[1, 1], [17, 20]])
    readings[8] = np.nan
    tuned = GaugeFilter(FIELD, Points(PLACES), cells)
    assert_allclose(tuned.total(readings, 4, cells), np.nansum(tuned.run(readings).mean[4:], 0))
