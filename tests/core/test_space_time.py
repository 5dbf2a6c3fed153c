import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.regression.linear_model import yule_walker as peer_yule_walker
from statsmodels.tsa.arima_process import arma_acovf

from hydro_est.core.autoregression import autocovariance, sample_autocovariance, yule_walker
from hydro_est.core.covariance import Covariance
from hydro_est.core.kriging import krige
from hydro_est.core.space_time import (
    SpaceTimeFilter,
    SpaceTimeModel,
    space_time_filter,
    space_time_smoother,
)
from hydro_est.errors import InputError


@st.composite
def problems(draw):
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    count, weeks = draw(st.integers(1, 8)), draw(st.integers(1, 14))
    alpha = -np.poly(random.uniform(-0.8, 0.9, draw(st.integers(1, 4))))[1:]
    shape = draw(st.sampled_from(["exponential", "spherical", "matern"]))
    innovation = Covariance(shape, 0.7, 20.0, draw(st.sampled_from([0.0, 0.2])))
    model = SpaceTimeModel(alpha, innovation, draw(st.sampled_from([0.0, 0.01, 0.8])))
    readings = random.normal(size=(weeks, count))
    readings[random.random(readings.shape) < draw(st.sampled_from([0, 0.2, 0.7, 1]))] = np.nan
    return model, random.uniform(0, 60, (count, 2)), readings, random.uniform(0, 60, (3, 2))


def condition(model, sites, readings, targets, known_weeks):
    """S at the sites and then the targets, in all weeks and one more, by brute force."""
    weeks, places = len(readings) + 1, np.vstack([sites, targets])
    lags = np.abs(np.subtract.outer(np.arange(weeks), np.arange(weeks)))
    in_time = arma_acovf(np.r_[1, -np.asarray(model.alpha)], [1], weeks + 5)[lags]
    joint = np.kron(in_time, model.innovation.among(places))
    values = np.full((weeks, len(places)), np.nan)
    values[:known_weeks, : len(sites)] = readings[:known_weeks]
    seen = np.isfinite(values).ravel()
    among = joint[np.ix_(seen, seen)] + model.noise_variance * np.eye(seen.sum())
    gain = np.linalg.solve(among, joint[seen]).T
    variance = np.diag(joint - gain @ joint[seen])
    return (gain @ values.ravel()[seen]).reshape(values.shape), variance.reshape(values.shape)


def assert_exact(at_sites, at_targets, row, mean, variance):
    for field, expected in (("mean", mean), ("variance", variance)):
        ours = np.hstack([getattr(at_sites, field)[row], getattr(at_targets, field)[row]])
        np.testing.assert_allclose(ours, expected, atol=1e-8, rtol=1e-8)


@given(problems())
def test_filter_and_forecast_equal_gaussian_conditioning(problem):
    sites, targets = space_time_filter(*problem[:3]), space_time_filter(*problem)
    for week in range(len(problem[2])):
        mean, variance = condition(*problem, known_weeks=week + 1)
        assert_exact(sites.filtered, targets.filtered, week, mean[week], variance[week])
        assert_exact(sites.forecast, targets.forecast, week, mean[week + 1], variance[week + 1])


@given(problems())
def test_smoother_equals_gaussian_conditioning(problem):
    mean, variance = condition(*problem, known_weeks=len(problem[2]))
    sites, targets = space_time_smoother(*problem[:3]), space_time_smoother(*problem)
    assert_exact(sites, targets, slice(None), mean[:-1], variance[:-1])


@given(problems(), st.integers(1, 14))
def test_hiding_a_site_equals_filtering_without_it(problem, hidden_weeks):
    model, sites, readings, _ = problem
    hidden_weeks = min(hidden_weeks, len(readings))
    fast = SpaceTimeFilter(model, sites).season(readings).hide_each_site(readings, hidden_weeks)
    np.testing.assert_array_equal(np.isnan(fast.mean), np.isnan(readings[-1]))
    for site in np.flatnonzero(np.isfinite(readings[-1])):
        without = readings.copy()
        without[-hidden_weeks:, site] = np.nan
        slow = space_time_filter(model, sites, without).filtered
        assert fast.mean[site] == pytest.approx(slow.mean[-1, site], abs=1e-7)
        assert fast.variance[site] == pytest.approx(slow.variance[-1, site] + model.noise_variance)


def test_without_noise_or_gaps_the_past_adds_nothing_at_an_ungauged_place():
    random = np.random.default_rng(2)
    sites, targets = random.uniform(0, 60, (2, 9, 2))
    readings = random.normal(size=(6, 9))
    model = SpaceTimeModel([0.85, -0.11], Covariance("exponential", 0.25, 70.0, 0.03))
    filtered = space_time_filter(model, sites, readings, targets).filtered
    kriged = krige(model.field, sites, readings.T, targets, mean=0.0)
    np.testing.assert_allclose(filtered.mean, kriged.mean.T, atol=1e-12)
    np.testing.assert_allclose(filtered.variance, kriged.variance.T, atol=1e-12)


def test_two_exact_sites_at_one_place_are_averaged():
    model = SpaceTimeModel([0.8], Covariance(range=20.0))
    result = space_time_filter(model, [[0, 0], [0, 0], [9, 9]], [[1.0, 3.0, 0.5]], [[0, 0]])
    assert result.filtered.mean[0, 0] == pytest.approx(2.0, abs=1e-4)


def test_memory_does_not_grow_as_weeks_times_state_squared():
    random = np.random.default_rng(3)
    readings = random.normal(size=(600, 60))
    readings[random.random(readings.shape) < 0.02] = np.nan
    model = SpaceTimeModel([0.8, -0.1], Covariance(range=20.0), 0.1)
    tracemalloc.start()
    space_time_filter(model, random.uniform(0, 60, (60, 2)), readings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 600 * 120**2 * 8 / 10


def test_an_explosive_process_is_refused():
    with pytest.raises(InputError, match="stationary"):
        SpaceTimeModel([0.7, 0.4], Covariance())


def test_autocovariance_and_yule_walker_agree_with_statsmodels():
    np.testing.assert_allclose(autocovariance([0.5, 0.3], 7), arma_acovf([1, -0.5, -0.3], [1], 7))
    series = np.random.default_rng(4).normal(size=200).cumsum()
    peer = peer_yule_walker(series, 3, method="mle", result_object=False)[0]
    np.testing.assert_allclose(yule_walker(sample_autocovariance(series, 4)), peer)
