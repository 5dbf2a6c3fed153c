"""The example of Kitanidis (1987): simulated storms over four gauges on a square."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely

from hydro_est.core.areal.blocks import Areas
from hydro_est.core.areal.rain_field import RainField
from hydro_est.core.arrays import Array
from hydro_est.core.covariance import Covariance
from hydro_est.store.atomic import write_text
from hydro_est.store.tables import write_csv

GAUGES = np.array([[0.2, 0.2], [0.5, 0.4], [0.3, 0.7], [0.8, 0.7]])
SQUARE = shapely.box(0, 0, 1, 1)
FIELD = RainField(Covariance("linear", sill=100.0), rho=0.8, noise_variance=50.0)

_STEPS = 60
_BURSTS = ((14, 1.2, 70), (36, 1.5, 150), (42, 2.5, 90))  # day, width, height
_CRS, _CORNER_M = "EPSG:32631", np.array([500_000, 1_000])  # in the sea, off West Africa


def simulate_storm(level: Array, rng: np.random.Generator) -> Array:
    """(steps, gauges) readings whose true mean over the square is `level`.

    A generalized covariance (28) fixes only differences, so the gauges are drawn as departures
    from the areal mean.
    """
    square, covariance = Areas([SQUARE]), FIELD.covariance
    cross = square.cross_covariance(covariance, GAUGES)
    departures = covariance.among(GAUGES) - cross - cross.T + square.variance(covariance)
    field = rng.standard_normal((len(level), len(GAUGES))) @ np.linalg.cholesky(departures).T
    for step in range(1, len(level)):
        field[step] = FIELD.rho * field[step - 1] + np.sqrt(1 - FIELD.rho**2) * field[step]
    return level[:, None] + field + rng.normal(0, np.sqrt(FIELD.noise_variance), field.shape)


def write(folder: Path) -> None:
    days = np.arange(_STEPS)
    level = 18 + sum(top * np.exp(-(((days - at) / width) ** 2)) for at, width, top in _BURSTS)
    readings = np.maximum(simulate_storm(np.asarray(level), np.random.default_rng(1987)), 0.0)
    times = pd.date_range("2020-06-01", periods=_STEPS)
    names = [f"s{number}" for number in range(1, len(GAUGES) + 1)]
    rain = pd.DataFrame(readings.round(1), pd.Index(times, name="time"), names)
    long = rain.reset_index().melt("time", var_name="site")
    write_csv(long[["site", "time", "value"]], folder / "rain.csv")
    write_csv(
        pd.DataFrame({"basin": "square", "time": times, "value": level}), folder / "truth.csv"
    )

    lon, lat = _degrees(GAUGES).T
    write_csv(pd.DataFrame({"site": names, "lat": lat, "lon": lon}), folder / "sites.csv")
    outline = shapely.geometry.mapping(shapely.transform(SQUARE, _degrees))
    feature = {"type": "Feature", "properties": {"name": "square"}, "geometry": outline}
    write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]}), folder / "basin.geojson"
    )


def _degrees(km: Array) -> Array:
    to_degrees = pyproj.Transformer.from_crs(_CRS, "EPSG:4326", always_xy=True)
    return np.column_stack(to_degrees.transform(*(1000 * km + _CORNER_M).T))
