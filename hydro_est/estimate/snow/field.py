"""What every seasonal model offers, and the map of snow that it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from hydro_est.core.arrays import Z90, Array, Indices, Mask
from hydro_est.core.kriging import Prediction
from hydro_est.core.surface import Layer
from hydro_est.standardize.winters import Winters

_SITES_AROUND = 16
_LEEWAY_KM = 0.15  # how far above the highest site nearby a trend with elevation is followed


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


class SeasonalModel(Protocol):
    """A fitted model. Weeks are counted along the whole winter, as in `Winters.values`."""

    def at_sites(self, winters: Winters, *, smooth: bool) -> Prediction:
        """(years, season's weeks, sites), from the weeks so far or from the whole season."""

    def hide_each_site(self, winters: Winters, weeks: int | None) -> Prediction:
        """(years, sites) in the last week, each without its latest `weeks` readings, or any."""

    def forecast(self, winters: Winters, week: int) -> Prediction:
        """(years, sites) in the week after `week`, from the readings up to it."""

    def field(self, winters: Winters, weeks: Sequence[int], heights: "Heights") -> Field:
        """The map in the given weeks of each year, year after year."""


@dataclass(frozen=True)
class Heights:
    """Turns positions into the places of a layer: x, y, elevation and excess, all in km.

    Snow does not go on deepening up to the summits, where wind strips it. So above the highest
    site nearby the elevation levels off, and the rest is the `excess`, which only adds doubt.
    Without elevations, both are zero.
    """

    xy: Array
    elevation: Array | None

    @property
    def sites(self) -> Array:
        return self.places(self.xy, self.elevation)

    def places(self, xy: Array, elevation: Array | None) -> Array:
        if self.elevation is None or elevation is None:
            return np.column_stack([xy, np.zeros((len(xy), 2))])
        above = np.maximum(elevation - self.band(xy)[1], 0.0) / 1000
        excess = above - _LEEWAY_KM * np.tanh(above / _LEEWAY_KM)
        return np.column_stack(
            [
                xy,
                (elevation - self.elevation.mean()) / 1000 - excess,
                excess,
            ]
        )

    def band(self, xy: Array) -> tuple[Array, Array]:
        """The lowest and highest elevation among the sites around each position."""
        assert self.elevation is not None
        around = self.elevation[self._nearest(xy, _SITES_AROUND)[1]]
        return around.min(axis=1), around.max(axis=1)

    def shares(self, xy: Array) -> sparse.csr_array:
        """(positions, sites) weights of a local mean. They fade out, so it has no seams."""
        distance, nearest = self._nearest(xy, 2 * _SITES_AROUND)
        weights: Array = np.ones(distance.shape)
        if len(self.xy) > 2 * _SITES_AROUND:
            weights = (1 - (distance / (distance[:, -1:] + 1e-6)) ** 2) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        starts = np.arange(0, weights.size + 1, weights.shape[1])
        return sparse.csr_array((weights.ravel(), nearest.ravel(), starts), (len(xy), len(self.xy)))

    def _nearest(self, xy: Array, count: int) -> tuple[Array, Indices]:
        return KDTree(self.xy).query(xy, list(range(1, min(count, len(self.xy)) + 1)))
