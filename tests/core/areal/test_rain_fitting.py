from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from hydro_est.core.areal.blocks import Areas, Points
from hydro_est.core.areal.gauge_filter import GaugeFilter
from hydro_est.core.areal.intensity import fit_intensity_law
from hydro_est.core.areal.rain_fitting import fit_input_prior, fit_intensity, fit_rain_field
from hydro_est.core.areal.rain_model import RainEstimator, RainModel
from tests.rain import FIELD, gaussian_field, showers


def gaussian_record(gauges, steps):
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 50, (gauges, 2))
    readings = rng.gamma(0.5, 50, (steps, 1)) + gaussian_field(FIELD, places, steps, rng)
    readings += rng.normal(0, np.sqrt(FIELD.noise_variance), readings.shape)
    readings[100:150, 2] = np.nan
    return Points(places), readings


def test_the_deviance_is_that_of_the_contrasts_between_gauges():
    gauges, readings = gaussian_record(4, 5)
    contrasts = np.kron(np.eye(5), np.diff(np.eye(4), axis=0))
    lags, gaps = np.abs(np.subtract.outer(range(5), range(5))), []
    for field in (FIELD, replace(FIELD, rho=0.1, noise_variance=2.0)):
        covariance = np.kron(field.rho**lags, field.covariance.among(gauges.coordinates))
        covariance = contrasts @ (covariance + field.noise_variance * np.eye(20)) @ contrasts.T
        direct = -2 * multivariate_normal(cov=covariance).logpdf(contrasts @ readings.ravel())
        gaps.append(direct - GaugeFilter(field, gauges, gauges).deviance(readings).sum())
    assert_allclose(gaps, 15 * np.log(2 * np.pi))


@pytest.mark.parametrize("gauges, steps", [(15, 2000), (45, 600)])
def test_the_field_is_recovered_whatever_the_level(gauges, steps):
    fit = fit_rain_field(*gaussian_record(gauges, steps))
    field = fit.field
    found = [field.covariance.sill, field.covariance.range, field.rho, field.noise_variance]
    assert_allclose(found, [2.0, 15.0, 0.6, 0.3], rtol=0.15)
    assert fit.varies and not fit.on_bound


def test_given_parameters_are_kept_and_the_rest_fitted():
    field = fit_rain_field(*gaussian_record(15, 800), given={"range": 15.0, "sill": 2.0}).field
    assert field.covariance == FIELD.covariance
    assert_allclose([field.rho, field.noise_variance], [0.6, 0.3], rtol=0.15)


def test_kalmans_prior_is_that_of_the_inputs():
    inputs, level = np.random.default_rng(0).gamma(1, 2, 500), [0.0]
    for amount in inputs:
        level.append(0.5 * level[-1] + amount)
    prior = fit_input_prior(np.array(level)[:, None], rho=0.5)
    assert_allclose([prior.mean, prior.variance], [inputs.mean(), inputs.var()])


def test_intervals_that_follow_the_storm_hold_where_constant_ones_fail():
    rng = np.random.default_rng(0)
    grid = np.mgrid[2.5:40:5, 2.5:40:5].reshape(2, -1).T
    gauges = Points(rng.uniform(0, 40, (10, 2)))
    rain = showers(np.vstack([gauges.coordinates, grid]), 8000, rng)
    fitting, test = rain[:4000, :10], rain[4000:]
    constant = RainModel(fit_rain_field(gauges, fitting).field)
    scaled = replace(constant, intensity=fit_intensity(constant, gauges, fitting))

    def heavy_coverage(model, targets, truth):
        result = RainEstimator(model, gauges, targets).run(test[:, :10])
        assert result.lower.min() >= 0
        return ((result.lower <= truth) & (truth <= result.upper))[result.mean > 3].mean()

    area = (Areas([shapely.box(0, 0, 40, 40)]), test[:, 10:].mean(axis=1, keepdims=True))
    for targets, truth in ((Points(grid), test[:, 10:]), area):
        assert heavy_coverage(constant, targets, truth) < 0.7
        assert 0.85 < heavy_coverage(scaled, targets, truth) < 0.96

    estimator = RainEstimator(scaled, gauges, area[0])
    whole, first = estimator.run(test[:, :10]), estimator.run(test[:1234, :10])
    assert_allclose(estimator.run(test[1234:, :10], first.state).upper, whole.upper[1234:])
    assert not whole.mean[(test[:, :10] == 0).all(axis=1)].any()


def test_one_shower_between_dry_gauges_does_not_widen_every_interval():
    rng = np.random.default_rng(0)
    estimate = np.r_[np.zeros(5000), rng.gamma(1, 2, 1000)]
    error = np.sqrt(estimate) * rng.standard_normal(6000)
    error[0] = 3.0
    law = fit_intensity_law(estimate, estimate + 1e-6, error)
    assert_allclose(law.factor(4.0, 4.0), 4.0, rtol=0.2)
