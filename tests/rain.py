"""Simulated gauge networks for the tests of areal rain."""

import numpy as np
import pandas as pd

from hydro_est.core.areal.rain_field import RainField
from hydro_est.core.covariance import Covariance
from hydro_est.store.readings import Readings

FIELD = RainField(Covariance("exponential", sill=2.0, range=15.0), rho=0.6, noise_variance=0.3)


def gaussian_field(field, places, steps, rng):
    """(steps, places) departures with the covariance (24), free of noise."""
    values = rng.standard_normal((steps, len(places)))
    values = values @ np.linalg.cholesky(field.covariance.among(places)).T
    for step in range(1, steps):
        values[step] = field.rho * values[step - 1] + np.sqrt(1 - field.rho**2) * values[step]
    return values


def showers(places, steps, rng):
    """Mostly dry, with errors that grow with the rain; to 0.1 mm."""
    level = np.repeat(rng.gamma(0.25, 3.0, steps), 4)[:steps, None]
    field = gaussian_field(FIELD, places, steps, rng) + rng.normal(0, 0.5, (steps, len(places)))
    return (level * np.exp(0.4 * field)).round(1)


def as_readings(values, times, places=None, daily=False, starts=pd.NaT):
    """What the read step gives for (steps, gauges) values, from gauges g0, g1 and so on."""
    values = np.asarray(values, dtype=float).reshape(len(times), -1)
    names = [f"g{gauge}" for gauge in range(values.shape[1])]
    rows = pd.DataFrame({"time": pd.to_datetime(times), "start": pd.to_datetime(starts), "flag": 0})
    table = pd.concat(
        rows.assign(site=name, variable="precipitation", value=column)
        for name, column in zip(names, values.T, strict=True)
    ).astype({"site": "category", "variable": "category"})
    x, y = (np.zeros((len(names), 2)) if places is None else np.asarray(places)).T
    sites = pd.DataFrame({"name": names, "x_km": x, "y_km": y}, names)
    sites[["lat", "lon", "elevation"]] = np.nan
    return Readings(table, sites, {"precipitation": "mm"}, None, daily, [])


def rain_study(folder, values, places, start="2020-01-01 01:00", step="h", **keys):
    """Write (steps, gauges) values at places in km, and return the study's block."""
    folder.mkdir(exist_ok=True)
    rain = as_readings(values, pd.date_range(start, periods=len(values), freq=step), places)
    rain.table[["site", "time", "value"]].to_csv(folder / "rain.csv", index=False)
    x, y = 1000 * np.asarray(places, dtype=float).T
    sites = {"site": rain.sites.index, "x": x + 5e5, "y": y + 55e5, "elevation": 300 + x / 100}
    pd.DataFrame(sites).to_csv(folder / "sites.csv", index=False)
    return {
        "kind": "areal_rain",
        "observations": {"path": str(folder / "rain.csv"), "units": "mm"},
        "sites": {"path": str(folder / "sites.csv"), "crs": "EPSG:32632"},
        "grid": {"cell_km": 5, "reach_km": 20},
        **keys,
    }
