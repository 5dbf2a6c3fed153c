"""A simulated station: rain from the station model's cloud, with known noise.

The gauge is read hourly for ten months, then six-hourly, then daily, and at last after three
days. truth.csv holds the hourly rain and the cloud's water behind the readings.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from hydro_est.core.arrays import Array
from hydro_est.core.station.cloud_dynamics import Coefficients, step_moments
from hydro_est.core.station.station_model import station_model
from hydro_est.store.tables import write_csv

TRUTH = {"q": 4.0, "r0": 0.05, "cr": 0.1}
_READINGS = {1: 7200, 6: 80, 24: 20, 72: 5}
"""How many there are of each length, in order."""
_RESOLUTION_MM = 0.1


def simulate_rain(
    coefficients: Coefficients, q: float, steps: int, random: np.random.Generator, dt: float = 1.0
) -> tuple[Array, Array]:
    """An exact draw of each step's rain and final state. Being Gaussian, they can be negative."""
    step = step_moments(coefficients, dt, steps)
    first, second = np.sqrt(q) * random.standard_normal((2, steps))
    shared = step.covariance / np.sqrt(step.state_variance)
    rain_noise = shared * first + np.sqrt(np.maximum(step.rain_variance - shared**2, 0)) * second
    pushes = step.inflow + np.sqrt(step.state_variance) * first
    states = np.zeros(steps + 1)
    for t in range(steps):
        states[t + 1] = step.decay[t] * states[t] + pushes[t]
    return step.rain_from_state * states[:-1] + step.rain_from_inflow + rain_noise, states[1:]


def write(folder: Path) -> None:
    random = np.random.default_rng(1984)
    lengths = np.repeat(list(_READINGS), list(_READINGS.values()))
    ends = np.cumsum(lengths)
    time = pd.date_range("2021-01-01 01:00", periods=ends[-1], freq="h")
    weather = _weather(len(time), random)
    cloud = station_model(
        weather["temperature"] + 273.15, weather["dew_point"] + 273.15, weather["pressure"] * 100
    )
    hourly = Coefficients(3600 * cloud.f, 3600 * cloud.h, 3600 * cloud.phi)
    rain, state = simulate_rain(hourly, TRUTH["q"], len(time), random)
    rain = np.maximum(rain, 0)

    totals = np.add.reduceat(rain, ends - lengths)
    error = (TRUTH["r0"] + TRUTH["cr"] * totals) * random.standard_normal(len(totals))
    readings = np.where(totals > _RESOLUTION_MM, np.maximum(totals + error, 0), 0)
    precipitation = np.full(len(time), np.nan)
    precipitation[ends - 1] = _RESOLUTION_MM * np.round(readings / _RESOLUTION_MM)

    labels = {"site": "Simulated", "time": time}
    write_csv(
        pd.DataFrame(labels | {"precipitation": precipitation} | weather), folder / "station.csv"
    )
    truth = {"precipitation": rain.round(4), "cloud_water": state.round(4)}
    write_csv(pd.DataFrame(labels | truth), folder / "truth.csv")


def _weather(hours: int, random: np.random.Generator) -> dict[str, Array]:
    """A mild year in which lows pass every few days and bring humid air; °C and hPa."""
    kernel = np.hanning(40)
    noise = random.standard_normal(hours + len(kernel) - 1)
    low = np.convolve(noise, kernel / np.linalg.norm(kernel), "valid")
    days = np.arange(hours) / 24
    dryness = np.clip(12 - 9 * low, 0.5, 22)
    temperature = 17 - 6 * np.cos(2 * np.pi * days / 365) - dryness / 5 * np.cos(2 * np.pi * days)
    columns = {
        "temperature": temperature,
        "dew_point": temperature - dryness,
        "pressure": 1012 - 5 * low,
    }
    return {name: values.round(1) for name, values in columns.items()}
