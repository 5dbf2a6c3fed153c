import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.signal import lfilter

from hydro_est.config.snow import KalmanModel, KrigingModel
from hydro_est.core.covariance import Covariance
from hydro_est.core.snow.record import Record
from hydro_est.core.snow.winters import Climatology, Winters
from hydro_est.errors import InputError
from hydro_est.fit.snow import fit_model
from hydro_est.fit.snow.normals import fit_sd_law
from hydro_est.standardize.winters import winters_of
from tests.snow_cubes import MODELS, cube_of, snowpack


def simulated_winters(alpha, years=80, weeks=50, sites=25):
    """Drawn from the paper's own model, with unit variance: sill 0.8, range 30 km, nugget 0.2."""
    random = np.random.default_rng(1)
    xy = random.uniform(0, 100, (sites, 2))
    root = np.linalg.cholesky(Covariance(sill=0.8, range=30.0, nugget=0.2).among(xy))
    shocks = random.normal(size=(years, weeks + 40, sites)) @ root.T
    signal = lfilter([1], np.r_[1, -np.array(alpha)], shocks, axis=1)[:, 40:]
    return Winters(
        500 + 100 * signal / signal.std(), range(weeks), xy, None, np.zeros(weeks)
    ), 1 / signal.var()


def test_the_kalman_fit_recovers_simulated_parameters():
    winters, innovation = simulated_winters([0.5, 0.2])
    found = fit_model(KalmanModel(method="kalman", order=2), winters).parameters
    assert (found["alpha1"], found["alpha2"]) == pytest.approx((0.5, 0.2), abs=0.03)
    expected = (0.8 * innovation, 1 / 30, 0.2 * innovation)
    assert (found["phi1"], found["phi2"], found["phi3"]) == pytest.approx(expected, rel=0.12)


def test_theta_describes_twice_the_variogram():
    found = fit_model(MODELS["case1"], simulated_winters([0.5])[0]).parameters
    theta = (found["theta1"], found["theta2"], found["theta3"])
    assert theta == pytest.approx((0.4, 1.6, 1 / 30), rel=0.12)


def test_given_parameters_are_kept_and_the_rest_fitted():
    winters, _ = simulated_winters([0.5])
    found = fit_model(KalmanModel(method="kalman", parameters={"alpha": [0.9]}), winters).parameters
    assert found["alpha1"] == 0.9
    assert found["phi1"] + found["phi3"] == pytest.approx(1 - 0.9**2, rel=0.02)


def test_the_sd_law_is_the_nonlinear_least_squares_fit():
    random = np.random.default_rng(2)
    mean = random.uniform(50, 900, (6, 13))
    sd = 2.5 * mean**0.7 * random.lognormal(0, 0.2, mean.shape)
    expected = curve_fit(lambda m, c1, c2: c1 * m**c2, mean.ravel(), sd.ravel(), (1, 1))[0]
    assert fit_sd_law(Climatology(mean, sd)) == pytest.approx(expected, rel=1e-3)


def test_one_site_cannot_give_a_variogram():
    winters = winters_of(cube_of(*snowpack(sites=1)))
    with pytest.raises(InputError, match="at least two sites"):
        fit_model(KrigingModel(method="ordinary_kriging"), winters)


def test_a_short_record_of_wet_years_gets_its_true_normal():
    swe, xy, elevation = snowpack(years=20)
    truth = swe[0, 13].mean()
    swe[0, :, np.argsort(swe[:, 13].mean(axis=0))[:-4]] = np.nan
    assert np.nanmean(swe[0, 13]) > 1.25 * truth
    record = Record(winters_of(cube_of(swe, xy, elevation)))
    assert record.normal[record.weeks - 7, 0] == pytest.approx(truth, rel=0.08)
