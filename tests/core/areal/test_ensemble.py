from dataclasses import replace

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from hydro_est.core.areal.blocks import Areas, Points
from hydro_est.core.areal.ensemble import RainEnsemble
from hydro_est.core.areal.error_correlation import error_correlation
from hydro_est.core.areal.persistence import Persistence, fit_persistence
from tests.rain import FIELD

USUAL = Persistence(0.3, 0.03)


def showery(seed=0, members=50):
    rng = np.random.default_rng(seed)
    mean = rng.gamma(0.3, 3, (3, 300)) * (rng.random(300) < 0.5)
    return RainEnsemble(mean, 0.1 + np.sqrt(mean), np.eye(3) / 2 + 0.5, USUAL, members, seed)


@pytest.mark.parametrize("seed", range(3))
def test_members_are_never_negative_and_average_to_the_estimate(seed):
    ensemble = showery(seed)
    rain = ensemble.draw(slice(0, 300))
    assert rain.min() >= 0
    assert not rain[:, ensemble.mean == 0].any()
    assert_allclose(rain.mean(axis=0, dtype=float), ensemble.mean, rtol=1e-5, atol=1e-30)


def test_a_seed_fixes_the_members_however_the_record_is_cut():
    whole = showery().draw(slice(0, 300))
    assert_array_equal(showery().draw(slice(170, 220)), whole[..., 170:220])
    assert not np.array_equal(replace(showery(), seed=1).draw(slice(0, 300)), whole)
    spans = [slice(100, 200), slice(150, 160), slice(100, 101)]
    sums = np.array([whole[..., span].sum(axis=2, dtype=float) for span in spans])
    assert_allclose(showery().totals(spans).sd, sums.std(axis=1), rtol=1e-5, atol=1e-9)


def test_one_step_has_the_interval_of_a_gamma():
    mean, sd = np.array([[4.0], [0.5]]), np.array([[1.0], [0.8]])
    totals = RainEnsemble(mean, sd, np.eye(2), USUAL, 200, 0).totals([slice(0, 1)])
    gamma = stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    assert_allclose(totals.lower.T, gamma.ppf(0.05), atol=0.01)
    assert_allclose(totals.upper.T, gamma.ppf(0.95), rtol=0.01)
    assert_allclose(totals.sd.T, sd, rtol=0.02)


def test_members_go_together_between_basins_and_across_dry_steps():
    mean = np.array([[9.0, 9, 0, 9], [9, 9, 0, 9]])
    correlation, persistence = np.array([[1, 0.7], [0.7, 1]]), Persistence(0.5, 0.2)
    rain = RainEnsemble(mean, mean / 20, correlation, persistence, 4000, 0).draw(slice(0, 4))
    assert np.corrcoef(rain[:, :, 0].T)[0, 1] == pytest.approx(0.7, abs=0.04)
    lagged = np.corrcoef(rain[:, 0, [0, 1, 3]].T)[0, 1:]
    assert_allclose(lagged, [0.2 + 0.8 * 0.5, 0.2 + 0.8 * 0.5**3], atol=0.04)


def test_a_total_with_a_gap_or_beyond_the_record_is_only_a_part():
    mean = np.array([[1.0, np.nan, 2, 3]])
    ensemble = RainEnsemble(mean, mean / 4, np.eye(1), USUAL, 20, 0)
    totals = ensemble.totals([slice(0, 3), slice(2, 4), slice(3, 6), slice(-2, 1)])
    assert_array_equal(totals.mean[:, 0], [np.nan, 5, np.nan, np.nan])
    assert_array_equal(np.isnan(totals.upper), np.isnan(totals.mean))
    assert totals.known_part[:, 0].tolist() == [3, 5, 3, 1]
    assert totals.steps_missing[:, 0].tolist() == [1, 0, 2, 2]
    assert np.isnan(ensemble.draw(slice(0, 4))[:, 0, 1]).all()


def test_the_persistence_of_simulated_errors_is_recovered():
    rng = np.random.default_rng(0)
    passing = rng.standard_normal((1000, 600))
    for step in range(1, 600):
        passing[:, step] = 0.5 * passing[:, step - 1] + np.sqrt(0.75) * passing[:, step]
    sd = rng.gamma(1, 1, passing.shape) * (rng.random(passing.shape) < 0.6)
    error = sd * (np.sqrt(0.9) * passing + np.sqrt(0.1) * rng.standard_normal((1000, 1)))
    fitted, learnt = fit_persistence(sd, sd, error, (10, 300), 1.0, USUAL)
    assert learnt == ["fading", "lasting"]
    assert fitted.fading == pytest.approx(0.5, abs=0.04)
    assert fitted.lasting == pytest.approx(0.1, abs=0.02)
    assert fit_persistence(sd[:1], sd[:1], error[:1], (100, 3000), 1.0, USUAL) == (USUAL, [])


def test_nested_basins_err_together_as_in_simulated_fields():
    boxes = [(0, 0, 20, 10), (0, 0, 8, 10), (30, 20, 40, 30), (0, 0, 20, 10)]
    areas = Areas([shapely.box(*box) for box in boxes])
    gauges = np.array([[-4.0, 3], [15, 14], [33, 16], [24, 2]])
    cells = np.mgrid[0.5:40, 0.5:30].reshape(2, -1).T
    inside = np.array([shapely.contains_xy(shape, *cells.T) for shape in areas.shapes])
    cells, inside = cells[inside.any(axis=0)], inside[:, inside.any(axis=0)]
    rng = np.random.default_rng(0)
    root = np.linalg.cholesky(FIELD.covariance.among(np.vstack([gauges, cells])))
    fields = rng.standard_normal((6000, len(root))) @ root.T
    read = fields[:, :4] + rng.normal(0, FIELD.noise_variance**0.5, (6000, 4))
    truth = fields[:, 4:] @ inside.T / inside.sum(axis=1)
    # Least squares with weights that sum to one is ordinary kriging.
    contrasts, departures = read[:, 1:] - read[:, :1], truth - read[:, :1]
    errors = departures - contrasts @ np.linalg.lstsq(contrasts, departures)[0]
    expected = np.corrcoef(errors.T)
    assert_allclose(error_correlation(FIELD, Points(gauges), areas), expected, atol=0.04)
