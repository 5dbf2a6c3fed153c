"""A map of snow that can be read anywhere, on each of several dates, with its errors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from hydro_est.core.arrays import Z90, Array, Mask, mean_of_known
from hydro_est.core.chunks import for_each_chunk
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


class SnowMap(Protocol):
    """Places are rows made by `Heights.places`."""

    @property
    def dates(self) -> int:
        """How many there are."""

    @property
    def width(self) -> int:
        """How many numbers each place costs, which sizes the pieces of a large grid."""

    def at(self, places: Array) -> Estimate:
        """(dates, places)."""

    def mean_at(self, places: Array) -> Array:
        """The same mean, perhaps for less work."""

    def sd_of_mean(self, places: Array) -> Array:
        """Each date's error in the mean over some places."""


@dataclass(frozen=True)
class Response:
    """Snow at some places, and what its errors are made of. All are (dates, places)."""

    estimate: Estimate
    slopes: Sequence[Array]
    """How much the snow moves with each layer."""
    biases: Sequence[Array] = ()
    """Further errors, each of which all places share: their sd, with its sign."""


@dataclass(frozen=True)
class Field:
    """A `SnowMap` that is a function of independent Gaussian layers."""

    layers: Sequence[Layer]
    combine: Callable[[Sequence[Prediction], Array], Response]
    """Takes each layer's prediction, and the places."""
    combine_means: Callable[[Sequence[Prediction], Array], Array] | None = None
    """The same for the mean alone, where that is much less work."""

    @property
    def dates(self) -> int:
        return len(self.layers[0].states)

    @property
    def width(self) -> int:
        return max(self.dates, len(self.layers[0].surface.sites))

    def at(self, places: Array) -> Estimate:
        return self.respond(places).estimate

    def mean_at(self, places: Array) -> Array:
        if self.combine_means:
            return self.combine_means(self._layers_at(places, sites_exact=True), places)
        return self.respond(places, sites_exact=True).estimate.mean

    def respond(self, places: Array, *, sites_exact: bool = False) -> Response:
        """Taking the sites as exact leaves the means as they are, and is much quicker."""
        return self.combine(self._layers_at(places, sites_exact=sites_exact), places)

    def _layers_at(self, places: Array, *, sites_exact: bool) -> list[Prediction]:
        surfaces = {layer.surface for layer in self.layers}
        kriging = {surface: surface.weights(places) for surface in surfaces}
        return [
            layer.weighed(places, *kriging[layer.surface], sites_exact=sites_exact)
            for layer in self.layers
        ]

    def sd_of_mean(self, places: Array) -> Array:
        """To first order in the layers."""
        response = self.respond(places, sites_exact=True)
        variance: Any = sum(
            layer.variance_of_sums(places, slope / len(places))
            for layer, slope in zip(self.layers, response.slopes, strict=True)
        )
        variance += sum(bias.mean(axis=1) ** 2 for bias in response.biases)
        return np.sqrt(variance)


@dataclass(frozen=True)
class Interpolated:
    """A `SnowMap` on dates between those of another. Errors a week apart are nearly the same."""

    weekly: SnowMap
    positions: Array
    """Among the other's dates: 2.5 is halfway from its third to its fourth."""

    @property
    def dates(self) -> int:
        return len(self.positions)

    @property
    def width(self) -> int:
        return max(self.dates, self.weekly.width)

    def at(self, places: Array) -> Estimate:
        found = self.weekly.at(places)
        mean, sd, lower, upper = map(
            self._between, (found.mean, found.sd, found.lower, found.upper)
        )
        return Estimate(mean, sd, lower, upper, np.zeros(mean.shape, bool))

    def mean_at(self, places: Array) -> Array:
        return self._between(self.weekly.mean_at(places))

    def sd_of_mean(self, places: Array) -> Array:
        return self._between(self.weekly.sd_of_mean(places))

    def _between(self, values: Array) -> Array:
        before, after = (values[f(self.positions).astype(int)] for f in (np.floor, np.ceil))
        return before + ((after - before).T * (self.positions % 1)).T


@dataclass(frozen=True)
class Averaged:
    """A `SnowMap` of the mean over the years of another, repeated for `repeats` years."""

    yearly: SnowMap
    """Year after year, with the same weeks in each."""
    years: int
    repeats: int = 1

    @property
    def dates(self) -> int:
        return self.yearly.dates // self.years * self.repeats

    @property
    def width(self) -> int:
        return max(self.dates, self.yearly.width)

    def at(self, places: Array) -> Estimate:
        found = self.yearly.at(places)
        return Estimate.of(Prediction(self._mean(found.mean), self._mean(found.sd) ** 2))

    def mean_at(self, places: Array) -> Array:
        return self._mean(self.yearly.mean_at(places))

    def sd_of_mean(self, places: Array) -> Array:
        return self._mean(self.yearly.sd_of_mean(places))

    def _mean(self, values: Array) -> Array:
        mean = mean_of_known(values.reshape(self.years, -1, *values.shape[1:]), 0)
        return np.concatenate([mean] * self.repeats)


def at_many(snow: SnowMap, places: Array) -> Estimate:
    """`snow.at`, in pieces and in single precision, for a whole grid."""
    amounts = np.empty((4, snow.dates, len(places)), np.float32)
    clipped = np.empty(amounts.shape[1:], bool)

    def estimate_part(part: slice) -> None:
        found = snow.at(places[part])
        amounts[..., part] = found.mean, found.sd, found.lower, found.upper
        clipped[:, part] = found.clipped

    for_each_chunk(estimate_part, len(places), snow.width)
    return Estimate(amounts[0], amounts[1], amounts[2], amounts[3], clipped)
