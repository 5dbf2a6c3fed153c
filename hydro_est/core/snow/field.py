"""What every seasonal model offers, and the map of snow that it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from hydro_est.core.arrays import Z90, Array, Mask
from hydro_est.core.kriging import Prediction
from hydro_est.core.surface import Layer


@dataclass(frozen=True)
class Estimate:
    """An amount in mm that cannot be negative, with its 90% interval."""

    mean: Array
    sd: Array
    lower: Array
    upper: Array
    clipped: Mask
    """Where the mean was below zero."""

    @classmethod
    def of(cls, gaussian: Prediction) -> Self:
        mean, sd = gaussian.mean, gaussian.sd
        lower, upper = (np.maximum(mean + side * Z90 * sd, 0.0) for side in (-1, 1))
        return cls(np.maximum(mean, 0.0), sd, lower, upper, mean < -1e-9)


Combine = Callable[[Sequence[Prediction]], tuple[Estimate, Sequence[Array]]]
"""From each layer's prediction to snow, and how much the snow moves with each layer."""


@dataclass(frozen=True)
class Field:
    """Snow anywhere, in each of several weeks, as a function of independent Gaussian layers."""

    layers: Sequence[Layer]
    combine: Combine

    @property
    def weeks(self) -> int:
        return len(self.layers[0].states)

    def settled(self) -> "Field":
        return Field([layer.settled() for layer in self.layers], self.combine)

    def at(self, places: Array) -> Estimate:
        """(weeks, places)."""
        return self.combine([layer.at(places) for layer in self.layers])[0]

    def sensitivities(self, places: Array) -> Sequence[Array]:
        return self.combine([layer.settled().at(places) for layer in self.layers])[1]

    def sd_of_mean(self, places: Array) -> Array:
        """Each week's error in the mean over some places, to first order in the layers."""
        pairs = zip(self.layers, self.sensitivities(places), strict=True)
        variance = sum(
            layer.variance_of_sums(places, moves / len(places)) for layer, moves in pairs
        )
        return np.sqrt(variance)
