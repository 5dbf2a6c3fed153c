"""Isotropic covariance models. One object serves fitting, kriging and simulation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from scipy.spatial.distance import cdist

from hydro_est.core.arrays import Array
from hydro_est.errors import InputError, suggest

CovarianceModel = Literal["exponential", "spherical", "gaussian", "matern", "linear"]


def _spherical(lag: Array, _: float) -> Array:
    lag = np.minimum(lag, 1.0)
    return 1 - lag * (1.5 - 0.5 * lag * lag)


def _matern(lag: Array, smoothness: float) -> Array:
    from scipy.special import gamma, kv

    scaled = np.maximum(np.sqrt(2 * smoothness) * lag, 1e-12)
    return 2 ** (1 - smoothness) / gamma(smoothness) * scaled**smoothness * kv(smoothness, scaled)


# Correlation as a function of (distance / range, smoothness). It may overwrite the first.
_SHAPES: dict[str, Callable[[Array, float], Array]] = {
    "exponential": lambda lag, _: np.exp(np.negative(lag, out=lag), out=lag),
    "spherical": _spherical,
    "gaussian": lambda lag, _: np.exp(-lag * lag),
    "matern": _matern,
    "linear": lambda lag, _: -lag,
}


@dataclass(frozen=True)
class Covariance:
    """K(d) = sill * shape(d / range), plus `nugget` between a place and itself.

    `exponential` is exp(-d / range) and `gaussian` exp(-(d / range)^2); `spherical` reaches zero
    at the range; `matern` has the argument sqrt(2 smoothness) d / range. `linear` is the
    generalized covariance -sill d / range, which needs an unknown mean.

    The nugget is real variation over short distances. Measurement error is given to the kriging
    or the filter instead.
    """

    model: CovarianceModel = "exponential"
    sill: float = 1.0
    range: float = 1.0
    nugget: float = 0.0
    smoothness: float = 1.5

    def __post_init__(self) -> None:
        if self.model not in _SHAPES:
            raise InputError(f"Unknown covariance '{self.model}'. {suggest(self.model, _SHAPES)}")
        if not (self.sill >= 0 and self.nugget >= 0 and self.range > 0 and self.smoothness > 0):
            raise InputError(
                f"A covariance needs sill and nugget >= 0, range and smoothness > 0; got {self}."
            )

    @property
    def is_generalized(self) -> bool:
        return self.model == "linear"

    @property
    def variance(self) -> float:
        """K(0), nugget included."""
        return self.nugget + (0.0 if self.is_generalized else self.sill)

    def continuous(self, distance: Array) -> Array:
        """K(d) without the nugget."""
        lag = np.asarray(np.multiply(distance, 1 / self.range))
        values = _SHAPES[self.model](lag, self.smoothness)
        values *= self.sill
        return values

    def semivariance(self, distance: Array) -> Array:
        """The variogram gamma(d) between two different places."""
        return self.variance - self.continuous(distance)

    def among(self, points: Array) -> Array:
        """The matrix of (n, dimensions) points. Two sites at one place each have their nugget."""
        matrix = self.continuous(cdist(points, points))
        matrix[np.diag_indices_from(matrix)] += self.nugget
        return matrix

    def between(self, targets: Array, sites: Array) -> Array:
        """The (targets, sites) matrix. A target on a site shares that site's nugget."""
        distance = cdist(targets, sites)
        matrix = self.continuous(distance)
        if self.nugget and distance.size and distance.min() == 0:
            same = distance == 0
            matrix += self.nugget * same / np.maximum(same.sum(axis=1, keepdims=True), 1)
        return matrix

    def scaled(self, factor: float) -> Self:
        return replace(self, sill=self.sill * factor, nugget=self.nugget * factor)
