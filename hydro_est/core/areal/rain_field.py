"""Rain as an unknown level plus a separable field: Kitanidis (1987), (22) to (24)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hydro_est.core import arguments
from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.covariance import Covariance
from hydro_est.core.kriging import by_pattern
from hydro_est.errors import InputError


@dataclass(frozen=True)
class RainField:
    """Departures from each step's level have the covariance rho^|t - tau| K(d) of (24)."""

    covariance: Covariance
    """K."""
    rho: float = 0.0
    noise_variance: float = 0.0
    """r, of one reading."""

    def __post_init__(self) -> None:
        if not (-1 < self.rho < 1 and self.noise_variance >= 0 and self.covariance.sill > 0):
            raise InputError(
                f"A rain field needs -1 < rho < 1, noise_variance >= 0 and a sill > 0; got {self}."
            )

    def among_readings(self, gauges: Array) -> Array:
        """The covariance of one step's readings at (n, 2) gauges: K + R."""
        return self.covariance.among(gauges) + self.noise_variance * np.eye(len(gauges))


def checked_readings(readings: ArrayLike, gauges: int) -> Array:
    layout = "one row a step, and one column a gauge"
    values = arguments.array("readings", readings, ("steps", gauges), gaps=True, layout=layout)
    return np.ascontiguousarray(values)


def gap_patterns(readings: Array) -> tuple[Mask, Indices]:
    """The distinct (patterns, gauges) masks of who reports, and the pattern of each step."""
    present = np.isfinite(readings)
    changed = np.ones(len(present), dtype=bool)
    changed[1:] = (present[1:] != present[:-1]).any(axis=1)
    patterns, labels = [], np.empty(changed.sum(), dtype=int)
    for label, (pattern, runs) in enumerate(by_pattern(present[changed])):
        patterns.append(pattern)
        labels[runs] = label
    masks = np.array(patterns, dtype=bool).reshape(-1, present.shape[1])
    return masks, labels[np.cumsum(changed) - 1]
