"""Isotropic covariance models. One object serves fitting, kriging and simulation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from hydro_est.core import arguments
from hydro_est.core.arrays import Array

CovarianceModel = Literal["exponential", "spherical", "gaussian", "matern", "linear"]

_SMOOTHEST_MATERN = 23.0  # beyond it the Bessel function overflows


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
        arguments.choice("model", self.model, _SHAPES)
        smoothest = _SMOOTHEST_MATERN if self.model == "matern" else np.inf
        arguments.settle(
            self,
            sill=arguments.number("sill", self.sill, least=0),
            range=arguments.number("range", self.range, above=0, infinite=True),
            nugget=arguments.number("nugget", self.nugget, least=0),
            smoothness=arguments.number("smoothness", self.smoothness, above=0, most=smoothest),
        )

    @property
    def is_generalized(self) -> bool:
        return self.model == "linear"

    @property
    def variance(self) -> float:
        """K(0), nugget included."""
        return self.nugget + (0.0 if self.is_generalized else self.sill)

    def continuous(self, distance: ArrayLike) -> Array:
        """K(d) without the nugget."""
        return self._at(arguments.array("distance", distance, gaps=True, infinite=True, least=0))

    def _at(self, distance: Array) -> Array:
        lag = np.asarray(np.multiply(distance, 1 / self.range))
        values = _SHAPES[self.model](lag, self.smoothness)
        values *= self.sill
        return values

    def semivariance(self, distance: ArrayLike) -> Array:
        """The variogram gamma(d) between two different places."""
        return self.variance - self.continuous(distance)

    def among(self, points: ArrayLike) -> Array:
        """The matrix of (n, dimensions) points. Two sites at one place each have their nugget."""
        points = arguments.coordinates("points", points)
        matrix = self._at(cdist(points, points))
        matrix[np.diag_indices_from(matrix)] += self.nugget
        return matrix

    def between(self, targets: ArrayLike, sites: ArrayLike) -> Array:
        """The (targets, sites) matrix. A target on a site shares that site's nugget."""
        sites = arguments.coordinates("sites", sites)
        distance = cdist(arguments.coordinates("targets", targets, sites.shape[1]), sites)
        matrix = self._at(distance)
        if self.nugget and distance.size and distance.min() == 0:
            same = distance == 0
            matrix += self.nugget * same / np.maximum(same.sum(axis=1, keepdims=True), 1)
        return matrix

    def scaled(self, factor: float) -> Self:
        factor = arguments.number("factor", factor, least=0)
        return replace(self, sill=self.sill * factor, nugget=self.nugget * factor)
