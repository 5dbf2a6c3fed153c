"""Small simulated snow networks, for the tests of every stage."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.base import Years
from hydro_est.config.snow import AutoModel, KalmanModel, KrigingModel, Season
from hydro_est.core.covariance import Covariance
from hydro_est.estimate.snow.models import build_model
from hydro_est.fit.snow import fit_model
from hydro_est.standardize.cube import build_cube, season_dates
from hydro_est.standardize.winters import winters_of

WEEKS = np.arange(-7, 9)  # the season is 1 to 6
MODELS = {
    "case1": KrigingModel(method="ordinary_kriging"),
    "drift": KrigingModel(method="drift_kriging", parameters={"noise_variance": 0.02}),
    "case2": KalmanModel(method="kalman", parameters={"noise_variance": 0.01}),
    "case3": KalmanModel(method="kalman", order=2, window=3, year_effect=True),
    "auto": AutoModel(method="auto"),
}


def snowpack(sites=8, years=12, seed=0, gaps=0.0):
    """(sites, weeks, years) SWE that builds up storm by storm, with the sites' xy and elevation."""
    random = np.random.default_rng(seed)
    xy, elevation = random.uniform(0, 60, (sites, 2)), random.uniform(2000, 3000, sites)
    root = np.linalg.cholesky(Covariance(range=40.0, nugget=0.1).among(xy))
    patchy = np.exp(0.3 * np.tensordot(root, random.normal(size=(sites, len(WEEKS), years)), 1))
    storms = random.gamma(2.0, 15.0, (len(WEEKS), years)) * random.lognormal(0, 0.2, years)
    swe = (storms * patchy).cumsum(axis=1) * np.exp((elevation - 2500) / 1000)[:, None, None]
    return np.where(random.random(swe.shape) < gaps, np.nan, swe), xy, elevation


def series_of(swe, xy, elevation):
    dates = season_dates(Season(), WEEKS, 2001 + np.arange(swe.shape[2]))
    places = {"x_km": xy[:, 0], "y_km": xy[:, 1], "elevation": elevation}
    coords = {name: ("site", values) for name, values in places.items()}
    coords |= {"site": [f"s{i}" for i in range(len(swe))], "time": pd.to_datetime(dates.T.ravel())}
    values = swe.transpose(0, 2, 1).reshape(len(swe), -1)
    return xr.DataArray(values, coords, ("site", "time"), "swe")


def cube_of(swe, xy, elevation, test_years=3):
    last = 2000 + swe.shape[2]
    years = Years(fit=(2001, last - test_years), test=(last - test_years + 1, last))
    return build_cube(series_of(swe, xy, elevation), Season(), years, "simulated")


def fitted(name, cube):
    training = winters_of(cube, cube["is_fit"])
    return build_model(MODELS[name], fit_model(MODELS[name], training), training)
