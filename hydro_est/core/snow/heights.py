"""Where places stand among the sites, and how far above or below them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from hydro_est.core.arrays import Array, Indices

_SITES_AROUND = 16
_LEEWAY_KM = 0.15  # how far above the highest site nearby a trend with elevation is followed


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
