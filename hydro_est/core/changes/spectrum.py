"""The periods of a record, from its spectrum."""

import numpy as np
from scipy.ndimage import median_filter

from hydro_est.core.arrays import Array

MOST_PERIODS = 5
_FEWEST_CYCLES = 4
_WEAKEST = 0.1
"""As a share of the largest amplitude."""
_FALSE_PEAK_CHANCE = 1e-4
_PADDING = 4
_MOST_POINTS = 1_000_000
_NATURAL_HOURS = np.array([8766.0, 4383.0, 168.0, 24.0, 12.4206012, 12.0, 8.0, 6.0, 4.8, 4.0])
"""The year, the week, the day and their harmonics, and the lunar tide."""


def find_periods(hours: Array, values: Array) -> tuple[float, ...]:
    """The periods of the strongest lines that stand clear of the background, longest first."""
    if len(values) < 32:
        return ()
    step = max(float(np.median(np.diff(hours))), float(np.ptp(hours)) / _MOST_POINTS)
    # Differences flatten a river's red spectrum, and confine a step to one value, which is clipped.
    rises = np.diff(np.interp(np.arange(hours[0], hours[-1], step), hours, values))
    if not rises.any():
        return ()
    limit = 3 * np.quantile(np.abs(rises[rises != 0]), 0.9)
    rises = rises.clip(-limit, limit)
    tapered = (rises - rises.mean()) * np.hanning(len(rises))
    length = _PADDING * 2 ** int(np.ceil(np.log2(len(rises))))
    power = np.abs(np.fft.rfft(tapered, length))[1:] ** 2
    frequency, resolution = np.fft.rfftfreq(length, step)[1:], 1 / (len(rises) * step)
    background = median_filter(power, min(200 * _PADDING, len(power) // 2) | 1) / np.log(2)
    clear = power > np.log(len(rises) / _FALSE_PEAK_CHANCE) * background
    clear &= (frequency >= _FEWEST_CYCLES * resolution) & (frequency * step < 0.45)
    clear[1:-1] &= (power[1:-1] >= power[:-2]) & (power[1:-1] >= power[2:])
    amplitude = np.sqrt(power) / np.sin(np.pi * frequency * step)
    lines = _strongest(frequency[clear], amplitude[clear], resolution)
    return tuple(sorted({_natural(line, resolution) for line in lines}, reverse=True))


def _strongest(frequency: Array, amplitude: Array, resolution: float) -> list[float]:
    """Leaves out the side lines that a cycle gets from changing with the seasons."""
    lines: list[float] = []
    for peak in np.argsort(-amplitude):
        if len(lines) == MOST_PERIODS or amplitude[peak] < _WEAKEST * amplitude.max():
            break
        if all(abs(frequency[peak] - line) > max(0.03 * line, 3 * resolution) for line in lines):
            lines.append(float(frequency[peak]))
    return lines


def _natural(frequency: float, resolution: float) -> float:
    """The line's period, or a natural one if the record cannot tell them apart."""
    distance = np.abs(1 / _NATURAL_HOURS - frequency)
    if distance.min() < max(resolution / 2, 0.01 * frequency):
        return float(_NATURAL_HOURS[distance.argmin()])
    return 1 / frequency
