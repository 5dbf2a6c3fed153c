from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hydro_est.core.areal.unknown_input import FilterState, UnknownInputModel, filter_unknown_input
from hydro_est.errors import InputError
from hydro_est.store.rain_model import read_filter_state, write_filter_state

STEPS, STATES, READINGS, INPUTS = 7, 4, 5, 2
START = FilterState(np.zeros(STATES), np.eye(STATES))


def varying_model(rng):
    def covariances(size):
        roots = rng.standard_normal((STEPS, size, size))
        return roots @ roots.transpose(0, 2, 1) + 0.1 * np.eye(size)

    return UnknownInputModel(
        0.5 * rng.standard_normal((STEPS, STATES, STATES)),
        rng.standard_normal((STEPS, STATES, INPUTS)),
        covariances(STATES),
        rng.standard_normal((STEPS, READINGS, STATES)),
        covariances(READINGS),
    )


def part_of(model, steps):
    return UnknownInputModel(*(matrix[steps] for matrix in vars(model).values()))


def wide_prior_kalman(model, readings, variance):
    mean, covariance, rows = START.mean, START.covariance, []
    for phi, g, q, h, r, z in zip(*vars(model).values(), readings, strict=True):
        seen = np.isfinite(z)
        h, r = h[seen], r[np.ix_(seen, seen)]
        mean, covariance = phi @ mean, phi @ covariance @ phi.T + q + variance * g @ g.T
        gain = np.linalg.solve(h @ covariance @ h.T + r, h @ covariance).T
        kept = np.eye(STATES) - gain @ h
        mean = mean + gain @ (z[seen] - h @ mean)
        covariance = kept @ covariance @ kept.T + gain @ r @ gain.T
        rows.append((mean, np.diag(covariance)))
    return np.transpose(rows, (1, 0, 2))


@given(st.integers(0, 10_000))
def test_it_is_the_limit_of_a_kalman_filter_with_a_wide_prior(seed):
    rng = np.random.default_rng(seed)
    model, readings = varying_model(rng), rng.standard_normal((STEPS, READINGS))
    readings[np.arange(STEPS), rng.integers(READINGS, size=STEPS)] = np.nan
    result = filter_unknown_input(model, readings, START)
    expected = wide_prior_kalman(model, readings, 1e8)
    assert_allclose([result.mean, result.variance], expected, rtol=1e-3, atol=1e-4)


def test_without_inputs_it_is_kalmans_filter():
    rng = np.random.default_rng(0)
    model, readings = varying_model(rng), rng.standard_normal((STEPS, READINGS))
    result = filter_unknown_input(replace(model, input_matrix=np.empty((4, 0))), readings, START)
    assert_allclose([result.mean, result.variance], wide_prior_kalman(model, readings, 0))


def test_the_error_is_the_same_for_inputs_of_zero_and_a_million():
    model, errors = varying_model(np.random.default_rng(1)), []
    for size in (0.0, 1e6):
        rng, state, truth, readings = np.random.default_rng(2), np.ones(STATES), [], []
        for phi, g, _, h, _ in zip(*vars(model).values(), strict=True):
            state = phi @ state + g @ (size * rng.random(INPUTS)) + rng.standard_normal(STATES)
            truth.append(state)
            readings.append(h @ state + rng.standard_normal(READINGS))
        errors.append(filter_unknown_input(model, readings, START).mean - truth)
    assert np.abs(errors[0]).mean() > 0.1
    assert_allclose(*errors, atol=1e-7)


@pytest.mark.parametrize("left", [0, 1])
def test_too_few_readings_give_nan_and_later_steps_are_exact_again(left):
    rng = np.random.default_rng(3)
    model, readings = varying_model(rng), rng.standard_normal((STEPS, READINGS))
    readings[2, left:] = np.nan
    result = filter_unknown_input(model, readings, START)
    assert np.isnan(result.mean[2]).all() and np.isnan(result.variance[2]).all()
    expected = wide_prior_kalman(model, readings, 1e9)[:, 3:]
    assert_allclose([result.mean[3:], result.variance[3:]], expected, rtol=1e-3)


def test_a_state_that_the_unseen_input_cannot_reach_keeps_its_estimate():
    model = UnknownInputModel(0.5 * np.eye(2), [[1], [0]], np.eye(2), [[0, 1]], [[1.25]])
    result = filter_unknown_input(model, [[4.0]], FilterState(np.zeros(2), np.eye(2)))
    assert_allclose(result.mean, [[np.nan, 2.0]])


def test_exact_readings_that_repeat_each_other_are_averaged():
    model = UnknownInputModel([[0.5]], [[1]], [[1]], [[1], [1]], np.zeros((2, 2)))
    result = filter_unknown_input(model, [[2.0, 4.0]], FilterState(np.zeros(1), np.eye(1)))
    assert_allclose([result.mean, result.variance], [[[3.0]], [[0.0]]], atol=1e-12)


@pytest.mark.parametrize("cut", range(STEPS + 1))
def test_resuming_from_a_saved_state_changes_nothing(cut, tmp_path):
    rng = np.random.default_rng(4)
    model, readings = varying_model(rng), rng.standard_normal((STEPS, READINGS))
    readings[2] = np.nan
    first = filter_unknown_input(part_of(model, slice(cut)), readings[:cut], START)
    write_filter_state(first.state, tmp_path / "state.json")
    state = read_filter_state(tmp_path / "state.json")
    rest = filter_unknown_input(part_of(model, slice(cut, None)), readings[cut:], state)
    whole = filter_unknown_input(model, readings, START)
    assert_array_equal(np.vstack([first.mean, rest.mean]), whole.mean)
    assert_array_equal(np.vstack([first.variance, rest.variance]), whole.variance)


def test_a_matrix_of_the_wrong_shape_is_named():
    with pytest.raises(InputError, match=r"noise_covariance .* must be \(5, 5\)"):
        replace(varying_model(np.random.default_rng(0)), noise_covariance=np.eye(2))
