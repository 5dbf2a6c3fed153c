"""Surface weather at the end of each hour, and the coefficients f, h and phi that follow."""

import numpy as np
import pandas as pd

from hydro_est.config.station_rain import COEFFICIENTS, WEATHER
from hydro_est.core.arrays import Array
from hydro_est.core.covers.steps import DAY, HOUR, local_steps
from hydro_est.core.station.station_model import PRESSURE_RANGE, station_model
from hydro_est.errors import InputError
from hydro_est.standardize.gauge_totals import epoch_seconds

_LONGEST_BRIDGE = 6.5 * HOUR


def hourly_drivers(
    rows: dict[str, pd.DataFrame], ends: Array, daily: bool, elevation: float
) -> dict[str, Array]:
    """One site's weather and coefficients, from its rows of each variable. NaN where unknown."""
    drivers = {name: _interpolated(rows[name], ends, daily) for name in WEATHER if name in rows}
    if "temperature" in drivers and "dew_point" in drivers:
        pressure = drivers.get("pressure", np.full(len(ends), np.nan))
        # The model barely depends on pressure, so a missing one should not stop it.
        usual = np.clip(_standard_pressure(np.nan_to_num(elevation)), *PRESSURE_RANGE)
        cloud = station_model(
            drivers["temperature"], drivers["dew_point"], np.nan_to_num(pressure, nan=usual)
        )
        drivers |= {name: HOUR * getattr(cloud, name) for name in COEFFICIENTS}
    for name in COEFFICIENTS:
        if name in rows and rows[name]["value"].notna().any():
            drivers[name] = _held(rows[name], name, ends, daily)
    return drivers


def _standard_pressure(elevation: float) -> float:
    return 101_325 * (1 - 2.25577e-5 * elevation) ** 5.25588


def _interpolated(rows: pd.DataFrame, ends: Array, daily: bool) -> Array:
    usable = rows["value"].notna()
    if not usable.any():
        return np.full(len(ends), np.nan)
    times = epoch_seconds(rows["time"][usable]) + (DAY // 2 if daily else 0)
    step = float(np.median(local_steps(times, DAY if daily else None)))
    padded = np.concatenate([[-np.inf], times, [np.inf]])
    after = np.searchsorted(padded, ends)
    since, until = ends - padded[after - 1], padded[after] - ends
    near = (since + until <= max(_LONGEST_BRIDGE, 1.5 * step)) | (np.minimum(since, until) <= step)
    return np.where(near, np.interp(ends, times, rows["value"][usable]), np.nan)


def _held(rows: pd.DataFrame, name: str, ends: Array, daily: bool) -> Array:
    """A user's coefficient, which holds over the interval that ends at its stamp."""
    rows = rows.dropna(subset="value")
    wrong = rows[rows["value"] > 0 if name == "h" else rows["value"] < 0]
    if len(wrong):
        site, time, value = wrong.iloc[0][["site", "time", "value"]]
        raise InputError(
            f"observations: {name} is {value:g} at site {site}, {time} UTC. In dX/dt = f + h X "
            "with rain phi X, h cannot be positive, nor f or phi negative. Check the column's sign."
        )
    times = epoch_seconds(rows["time"]) + (DAY if daily else 0)
    values, middles = rows["value"].to_numpy(float), ends - HOUR / 2
    at = np.minimum(np.searchsorted(times, middles), len(times) - 1)
    steps = local_steps(times, DAY if daily else None)
    within = (middles <= times[at]) & (times[at] - middles <= steps[at])
    held = np.where(within, values[at], np.nan)
    hour_of = np.ceil((times - ends[0]) / HOUR).astype(int)
    in_hour = pd.Series(values).groupby(hour_of).agg(["mean", "size"]).reindex(range(len(ends)))
    return np.where(in_hour["size"] > 2, in_hour["mean"], held)
