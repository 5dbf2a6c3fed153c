"""Small records of rain at a station, made without a file."""

import numpy as np
import pandas as pd

from hydro_est.config.station_rain import StationRainStudy
from hydro_est.screen.ledger import Ledger
from hydro_est.screen.rain import screen_gauges
from hydro_est.standardize.station_rain.series import hourly_series
from hydro_est.store.readings import Readings

START = pd.Timestamp("2020-01-01")


def rows(hours, values, variable="precipitation", site="A", start=None):
    """Readings stamped so many hours into 2020."""

    def times(offsets):
        return START + pd.to_timedelta(np.asarray(offsets, dtype=float), unit="h").round("s")

    columns = {"site": site, "variable": variable, "time": times(hours), "flag": 0}
    starts = times(np.full(len(hours), np.nan) if start is None else start)
    return pd.DataFrame(columns | {"value": np.asarray(values, dtype=float), "start": starts})


def hourly_rows(values, **labels):
    return rows(1 + np.arange(len(values)), values, **labels)


def series_of(*parts, daily=False, km=None, **settings):
    """`km` holds some sites' positions, as pairs."""
    table = pd.concat(parts, ignore_index=True)
    columns = ["name", "lat", "lon", "elevation", "x_km", "y_km"]
    sites = pd.DataFrame(np.nan, index=table["site"].unique(), columns=columns)
    for site, place in (km or {}).items():
        sites.loc[site, ["x_km", "y_km"]] = place
    study = StationRainStudy(
        kind="station_rain",
        observations={"path": "gauge.csv"},
        screening={"skip": "counter"},
        **settings,
    )
    table = table.astype({"site": "category", "variable": "category"})
    readings = Readings(table, sites, dict.fromkeys(table["variable"], ""), None, daily, [])
    ledger = Ledger.open(study.screening, readings)
    kept, _ = screen_gauges(readings, ledger, "gauge.csv", study.gaps == "accumulated")
    return hourly_series(kept, study)


def showers(hours, seed=0):
    """Intermittent, skewed hourly rain in tenths of a mm."""
    random = np.random.default_rng(seed)
    latent = np.convolve(random.normal(size=hours + 7), np.ones(8) / np.sqrt(8), "valid")
    return (3 * np.maximum(latent + 0.3 * random.normal(size=hours) - 0.7, 0) ** 1.5).round(1)


def shared_showers(hours, gauges, seed=0):
    """Simulated (gauges, hours): the same showers everywhere, in amounts that differ."""
    factors = np.random.default_rng(seed).gamma(8, 1 / 8, (gauges, hours))
    return (showers(hours, seed) * factors).round(1)


def daily_rows(rain, site):
    ends = 24 * np.arange(1, len(rain) // 24 + 1)
    return rows(ends, rain.reshape(-1, 24).sum(axis=1), site=site, start=ends - 24)
