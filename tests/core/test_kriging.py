import gstools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pykrige import OrdinaryKriging, UniversalKriging

from hydro_est.core.chunks import chunks
from hydro_est.core.covariance import Covariance
from hydro_est.core.kriging import krige, krige_block, krige_leave_one_out
from hydro_est.errors import InputError

RANDOM = np.random.default_rng(1)
SITES, TARGETS = RANDOM.uniform(0, 50, (25, 2)), RANDOM.uniform(0, 50, (30, 2))
VALUES = RANDOM.normal(3, 2, 25)
EXPONENTIAL = Covariance("exponential", 2.0, 15.0, 0.3)


def assert_matches(ours, mean, variance):
    np.testing.assert_allclose(ours.mean, mean, atol=1e-7)
    np.testing.assert_allclose(ours.variance, variance, atol=1e-7)


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("exponential", {"psill": 2, "range": 45, "nugget": 0.3}),
        ("spherical", {"psill": 2, "range": 15, "nugget": 0.3}),
        ("gaussian", {"psill": 2, "range": 15 * 7 / 4, "nugget": 0.3}),
        ("linear", {"slope": 2 / 15, "nugget": 0.3}),
    ],
)
def test_ordinary_kriging_agrees_with_pykrige(model, parameters):
    targets = np.vstack([TARGETS, SITES[:2]])
    peer = OrdinaryKriging(*SITES.T, VALUES, model, parameters).execute("points", *targets.T)
    assert_matches(krige(Covariance(model, 2.0, 15.0, 0.3), SITES, VALUES, targets), *peer)


def test_drift_kriging_agrees_with_pykrige():
    parameters = {"psill": 2, "range": 45, "nugget": 0.3}
    peer = UniversalKriging(
        *SITES.T, VALUES, "exponential", parameters, drift_terms=["regional_linear"]
    )
    ours = krige(EXPONENTIAL, SITES, VALUES, TARGETS, drift=(SITES, TARGETS))
    assert_matches(ours, *peer.execute("points", *TARGETS.T))


def test_simple_matern_kriging_with_noise_agrees_with_gstools():
    model = gstools.Matern(dim=2, var=2, len_scale=15 / np.sqrt(2), nu=1.2)
    peer = gstools.krige.Simple(model, SITES.T, VALUES, mean=3, cond_err=0.4)
    covariance = Covariance("matern", 2.0, 15.0, smoothness=1.2)
    ours = krige(covariance, SITES, VALUES, TARGETS, mean=3, noise_variance=0.4)
    assert_matches(ours, *peer(TARGETS.T))


@pytest.mark.parametrize("model", ["exponential", "linear"])
def test_a_block_is_the_mean_of_its_points(model):
    covariance = Covariance(model, 2.0, 15.0)
    system = np.block([[covariance.among(SITES), np.ones((25, 1))], [np.ones(25), 0]])
    right = np.append(covariance.between(TARGETS, SITES).mean(axis=0), 1)
    variance = covariance.among(TARGETS).mean() - right @ np.linalg.solve(system, right)
    points = krige(covariance, SITES, VALUES, TARGETS)
    assert_matches(krige_block(covariance, SITES, VALUES, TARGETS), points.mean.mean(), variance)


@given(st.integers(0, 24), st.sampled_from([None, 3.0]), st.sampled_from([0.0, 0.5]))
def test_leave_one_out_equals_refitting(site, mean, noise):
    options = {"mean": mean, "noise_variance": noise}
    others = np.arange(25) != site
    refit = krige(EXPONENTIAL, SITES[others], VALUES[others], SITES[[site]], **options)
    fast = krige_leave_one_out(EXPONENTIAL, SITES, VALUES, **options)
    assert fast.mean[site] == pytest.approx(refit.mean[0])
    assert fast.variance[site] == pytest.approx(refit.variance[0] + noise)


def test_a_nan_drops_only_that_reading():
    fields = np.column_stack([VALUES, VALUES, np.full(25, np.nan)])
    fields[0, 1] = np.nan
    result = krige(EXPONENTIAL, SITES, fields, TARGETS)
    np.testing.assert_allclose(result.mean[:, 0], krige(EXPONENTIAL, SITES, VALUES, TARGETS).mean)
    without = krige(EXPONENTIAL, SITES[1:], VALUES[1:], TARGETS)
    np.testing.assert_allclose(result.mean[:, 1], without.mean)
    assert np.isnan(result.mean[:, 2]).all()


@pytest.mark.parametrize("nugget", [0.0, 0.3])
def test_two_sites_at_one_place_are_averaged(nugget):
    sites = np.vstack([SITES[:1], SITES])
    result = krige(Covariance(range=15, nugget=nugget), sites, [VALUES[0] + 2, *VALUES], SITES[:1])
    assert result.mean[0] == pytest.approx(VALUES[0] + 1, abs=1e-4)


@pytest.mark.parametrize("count", [1, 2, 25])
@pytest.mark.parametrize("model", ["exponential", "linear"])
def test_equal_readings_give_that_value(count, model):
    result = krige(Covariance(model), SITES[:count], np.full(count, 7.0), TARGETS)
    np.testing.assert_allclose(result.mean, 7.0)


def test_a_million_cells_go_in_small_chunks():
    sizes = [len(range(10**6)[part]) for part in chunks(10**6, 500)]
    assert sum(sizes) == 10**6
    assert max(sizes) * 500 * 8 < 10e6


def test_a_large_network_and_grid_agree_with_pykrige():
    sites, targets = RANDOM.uniform(0, 200, (300, 2)), RANDOM.uniform(0, 200, (5000, 2))
    values, parameters = RANDOM.normal(size=300), {"psill": 2, "range": 45, "nugget": 0.3}
    peer = OrdinaryKriging(*sites.T, values, "exponential", parameters)
    assert_matches(krige(EXPONENTIAL, sites, values, targets), *peer.execute("points", *targets.T))


def test_bad_arguments_say_what_is_needed():
    with pytest.raises(InputError, match="one row of values for each"):
        krige(EXPONENTIAL, SITES, VALUES[1:], TARGETS)
    with pytest.raises(InputError, match="Did you mean 'gaussian'"):
        Covariance("gausian")
    with pytest.raises(InputError, match="drift values differ"):
        krige(EXPONENTIAL, SITES, VALUES, TARGETS, drift=(np.ones(25), np.ones(30)))
