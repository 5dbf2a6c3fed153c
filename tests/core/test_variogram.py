from dataclasses import astuple

import gstools
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from hydro_est.core.covariance import Covariance
from hydro_est.core.kriging import krige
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


@pytest.mark.parametrize("method", ["least_squares", "likelihood"])
@pytest.mark.parametrize("model", ["exponential", "spherical", "gaussian", "matern"])
def test_fit_recovers_a_simulated_model(model, method):
    truth = Covariance(model, 2.0, 35.0, 0.5)
    fit = fit_variogram(empirical_variogram(SITES, simulate(truth), bins=20), model, method=method)
    found = fit.covariance
    assert (found.sill, found.range, found.nugget) == pytest.approx((2.0, 35.0, 0.5), rel=0.1)
    assert not (fit.range_on_bound or fit.pure_nugget)


@pytest.mark.parametrize("method", ["least_squares", "likelihood"])
def test_fit_recovers_a_linear_slope(method):
    values = simulate(Covariance("linear", 0.05, 1.0, 0.5))
    found = fit_variogram(empirical_variogram(SITES, values), "linear", method=method).covariance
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


@pytest.mark.parametrize("model", ["matern", "gaussian", "linear"])
def test_a_fit_to_one_field_kriges_nearly_as_well_as_the_truth(model):
    truth = Covariance("matern" if model == "linear" else model, 1.0, 25.0, 0.05)
    random = np.random.default_rng(1)
    places = random.uniform(0, 200, (300, 2))
    sites, targets = places[:100], places[100:]
    ratios, covered = [], []
    for values in (np.linalg.cholesky(truth.among(places)) @ random.normal(size=(300, 8))).T:
        given, hidden = values[:100], values[100:]
        fitted = fit_variogram(empirical_variogram(sites, given), model).covariance
        ours, best = (krige(each, sites, given, targets) for each in (fitted, truth))
        ratios.append(np.linalg.norm(ours.mean - hidden) / np.linalg.norm(best.mean - hidden))
        covered.append(np.mean(np.abs(ours.mean - hidden) < 1.645 * ours.sd))
    assert max(ratios) < 1.2
    assert min(covered) > 0.75


def test_the_likelihood_is_at_the_maximum_of_the_textbook_formula():
    values = simulate(Covariance("matern", 2.0, 35.0, 0.5), fields=3) + np.array([0, 50, -7])
    values[:9, 1] = np.nan

    def deviance(sill, reach, nugget):
        total = 0.0
        for field in values.T:
            has = np.isfinite(field)
            inverse = np.linalg.inv(Covariance("matern", sill, reach, nugget).among(SITES[has]))
            rest = field[has] - (inverse @ field[has]).sum() / inverse.sum()
            total += rest @ inverse @ rest + np.log(inverse.sum()) - np.linalg.slogdet(inverse)[1]
        return total

    found = astuple(fit_variogram(empirical_variogram(SITES, values), "matern").covariance)[1:4]
    for change in np.vstack([np.eye(3), -np.eye(3)]):
        assert deviance(*found) < deviance(*(found * (1 + 0.02 * change)))


def test_a_large_network_with_gaps_is_fitted_in_patches():
    random, truth = np.random.default_rng(2), Covariance("gaussian", 2.0, 20.0, 0.5)
    sites = random.uniform(0, 100, (230, 2))
    values = np.linalg.cholesky(truth.among(sites)) @ random.normal(size=(230, 20))
    values[random.random(values.shape) < 0.3] = np.nan
    found = fit_variogram(empirical_variogram(sites, values), "gaussian").covariance
    assert astuple(found)[1:4] == pytest.approx((2.0, 20.0, 0.5), rel=0.1)


def test_gauges_listed_twice_leave_the_nugget_alone():
    values, twice = simulate(Covariance("matern", 2.0, 35.0, 0.5), 2), np.r_[:60, :10]
    once, again = (
        fit_variogram(empirical_variogram(SITES[rows], values[rows]), "matern").covariance
        for rows in (slice(None), twice)
    )
    assert again.nugget == pytest.approx(once.nugget, rel=0.01)


@pytest.mark.parametrize("model", ["exponential", "spherical"])
def test_the_straight_models_are_still_fitted_to_the_classes(model):
    empirical = empirical_variogram(SITES, simulate(Covariance(model, 2.0, 35.0, 0.5), 1))
    classes = EmpiricalVariogram(empirical.distance, empirical.semivariance, empirical.pairs)
    assert fit_variogram(empirical, model) == fit_variogram(classes, model)
    for arguments in ({"empirical": classes}, {"empirical": empirical, "variance": 2.0}):
        with pytest.raises(InputError, match="Use method 'least_squares'"):
            fit_variogram(**arguments, method="likelihood")
