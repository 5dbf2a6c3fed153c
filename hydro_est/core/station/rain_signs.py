"""Signs that an hour is wetter than those around it, as columns for a log-linear model."""

import numpy as np

from hydro_est.core.arrays import Array
from hydro_est.core.station.totals import Totals

WEATHER_SIGNS = ("dryness", "cooling", "warming", "pressure_fall", "pressure_rise")
HINDSIGHT_SIGNS = ("next_dryness", "unsteady_pressure")
SHAPE_SIGNS = ("smoother", "wet_neighbour", "edge")


def weather_signs(temperature: Array, dew_point: Array, pressure: Array) -> Array:
    """(hours, signs) from readings in K and Pa at each hour's end, using no later reading.

    Falling rain cools and moistens the air, and storms move the barometer. Logarithms keep one
    wild reading from taking a whole total.
    """
    warming, rise = _change(temperature), _change(pressure) / 100
    columns = [temperature - dew_point, -warming, warming, -rise, rise]
    return np.log1p(np.clip(np.column_stack(columns), 0, [40, 10, 10, 5, 5]))


def hindsight_signs(weather: Array) -> Array:
    """What the next hour adds to `weather_signs`. They can split a total, but not forecast one."""
    padded = np.pad(weather, ((1, 1), (0, 0)), mode="edge")
    moved = padded[:, 3] + padded[:, 4]
    return np.column_stack([padded[2:, 0], moved[:-2] + moved[2:]])


def shape_signs(totals: Totals, smoothed: Array) -> Array:
    """(hours, signs) from the totals alone, and the Gaussian smoother's rain for each hour."""
    positive = np.maximum(smoothed, 0) + 1e-9
    relative = positive / totals.each_step(totals.mean(positive))
    hour = np.arange(len(smoothed)) - totals.each_step(totals.first)
    position = (hour + 0.5) / totals.each_step(totals.lengths)
    early, late = (1 - position) ** 3, position**3
    before, after = (totals.each_step(side) for side in _neighbours_wetness(totals))
    return np.column_stack([np.log(relative + 0.1), before * early + after * late, early + late])


def _neighbours_wetness(totals: Totals) -> list[Array]:
    """How wet as long a time before, and after, each total was: 0 for dry, 1 for far wetter."""
    rates = totals.evenly()
    rain = np.append(0, np.cumsum(np.nan_to_num(rates)))
    known = np.append(0, np.cumsum(np.isfinite(rates)))
    sides = []
    for start in (totals.first - totals.lengths, totals.last + 1):
        first, end = np.clip([start, start + totals.lengths], 0, len(rates))
        seen = known[end] - known[first]
        beside = (rain[end] - rain[first]) * totals.lengths / np.maximum(seen, 1)
        wetness = np.sqrt(beside / (beside + np.nan_to_num(totals.values) + 1e-9))
        sides.append(np.where(seen > 0, wetness, 0.5))
    return sides


def _change(values: Array) -> Array:
    return np.diff(values, prepend=values[0])
