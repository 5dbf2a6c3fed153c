"""Small simulated snow networks, for the tests of every stage."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.base import Years
from hydro_est.config.snow import AutoModel, KalmanModel, KrigingModel, Season
from hydro_est.core.covariance import Covariance
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.ground import ground_field
from hydro_est.core.snow.heights import Heights
from hydro_est.estimate.snow.models import build_model
from hydro_est.fit.snow import fit_model
from hydro_est.standardize.cube import build_cube, season_dates
from hydro_est.standardize.winters import winters_of

WEEKS = np.arange(-7, 9)  # the season is 1 to 6
EACH_METHOD = {
    "auto": {"method": "auto"},
    "kriging": {"method": "ordinary_kriging"},
    "kalman": {"method": "kalman", "year_effect": True},
}
DAYS_SINCE_SOLSTICE = np.arange(0.0, 281.0, 7.0)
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


def small_study(folder, swe, xy, elevation, names=None, **changes):
    """Write a network as plain files, and return the settings of a study of it."""
    series = series_of(swe, xy, elevation)
    series = series.assign_coords(site=names or series["site"].values)
    series.to_series().rename("value").to_csv(folder / "swe.csv")
    sites = {"site": series["site"], "lat": 45 + xy[:, 1] / 111, "lon": -110 + xy[:, 0] / 79}
    pd.DataFrame(sites).assign(elevation=elevation).to_csv(folder / "sites.csv", index=False)
    return {
        "kind": "snow",
        "observations": {"path": str(folder / "swe.csv"), "units": "mm"},
        "sites": {"path": str(folder / "sites.csv")},
        "grid": {"cell_km": 5},
        "models": EACH_METHOD,
    } | changes


def simulated_ground(sites=12, terrain=True, fails_after=None):
    """One winter's map, and its `Heights`. Sites near 2,500 m peak in April and melt in May."""
    random = np.random.default_rng(7)
    xy, elevation = random.uniform(0, 40, (sites, 2)), random.uniform(2300, 2700, sites)
    melt_out = 150 + (elevation - 2500) / 25
    shape = [np.interp(DAYS_SINCE_SOLSTICE, [-40, 100, end], [0, 1, 0]) for end in melt_out]
    swe = (np.transpose(shape) * random.normal(700, 60, sites))[None]
    if fails_after:
        swe[:, fails_after:, elevation.argmax()] = np.nan
    heights = Heights(xy, elevation if terrain else None)
    weeks = range(len(DAYS_SINCE_SOLSTICE))
    return ground_field(Prediction(swe, 0 * swe), DAYS_SINCE_SOLSTICE, weeks, heights), heights
