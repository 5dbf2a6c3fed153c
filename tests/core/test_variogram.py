import gstools
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from hydro_est.core.covariance import Covariance
from hydro_est.core.variogram import EmpiricalVariogram, empirical_variogram, fit_variogram
from hydro_est.errors import InputError

RANDOM = np.random.default_rng(5)
SITES = RANDOM.uniform(0, 100, (60, 2))


def simulate(covariance, fields=1500):
    matrix = covariance.among(SITES) + (500 if covariance.is_generalized else 0)
    return np.linalg.cholesky(matrix) @ np.random.default_rng(6).normal(size=(60, fields))


@pytest.mark.parametrize(
    ("ours", "theirs"), [("classical", "matheron"), ("cressie_hawkins", "cressie")]
)
def test_estimators_agree_with_gstools(ours, theirs):
    values = RANDOM.normal(size=(60, 20))
    values[RANDOM.random(values.shape) < 0.1] = np.nan
    edges = np.linspace(0, pdist(SITES).max() * (1 + 1e-12), 7)
    _, expected = gstools.vario_estimate(SITES.T, values.T, edges, estimator=theirs)
    found = empirical_variogram(SITES, values, estimator=ours, bins=6)
    # GSTools adds the term 0.045 / pairs^2 to the paper's correction.
    np.testing.assert_allclose(found.semivariance, expected, rtol=1e-5)


@pytest.mark.parametrize("model", ["exponential", "spherical", "gaussian", "matern"])
def test_fit_recovers_a_simulated_model(model):
    truth = Covariance(model, 2.0, 35.0, 0.5)
    fit = fit_variogram(empirical_variogram(SITES, simulate(truth), bins=20), model)
    found = fit.covariance
    assert (found.sill, found.range, found.nugget) == pytest.approx((2.0, 35.0, 0.5), rel=0.1)
    assert not (fit.range_on_bound or fit.pure_nugget)


def test_fit_recovers_a_linear_slope():
    values = simulate(Covariance("linear", 0.05, 1.0, 0.5))
    found = fit_variogram(empirical_variogram(SITES, values), "linear").covariance
    assert (found.sill / found.range, found.nugget) == pytest.approx((0.05, 0.5), rel=0.1)


def test_a_given_variance_leaves_its_rest_to_the_nugget():
    lags = np.linspace(5, 80, 8)
    curve = EmpiricalVariogram(lags, 1 - 0.8 * np.exp(-lags / 30), np.full(8, 50.0))
    found = fit_variogram(curve, variance=1.0).covariance
    assert (found.sill, found.range, found.nugget) == pytest.approx((0.8, 30, 0.2), rel=1e-4)


def test_a_pure_nugget_and_a_range_on_its_bound_are_flagged():
    lags, pairs = np.linspace(5, 80, 8), np.full(8, 50.0)
    assert fit_variogram(EmpiricalVariogram(lags, np.ones(8), pairs)).pure_nugget
    assert fit_variogram(EmpiricalVariogram(lags, 1 + lags**1.2, pairs)).range_on_bound


def test_equal_readings_fit_and_one_site_says_what_is_needed():
    assert fit_variogram(empirical_variogram(SITES, np.zeros(60))).covariance.variance == 0
    with pytest.raises(InputError, match="at least two sites"):
        fit_variogram(empirical_variogram(SITES[:1], [1.0]))
