"""Where places stand among the sites, and how far above or below them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import KDTree

from hydro_est.core.arrays import Array, Indices, mean_of_known

_SITES_AROUND = 16
_ASPECT_KM = 1.0  # the scale of the slopes whose effect on melt is known
_LEEWAY_KM = 0.15  # how far above the highest site nearby a trend with elevation is followed


SHADE = 4
"""The column of a place that holds its slope towards the pole."""


def height_of(places: Array) -> Array:
    """In km above the mean of all the sites."""
    return places[:, 2] + places[:, 3]


@dataclass(frozen=True)
class Heights:
    """Turns positions into the places of a layer: x, y, elevation and excess, all in km, and shade.

    Snow does not go on deepening up to the summits, where wind strips it. So above the highest
    site nearby the elevation levels off, and the rest is the `excess`, which only adds doubt.
    Without elevations, both are zero. Sites stand on flat ground, so they have no shade.
    """

    xy: Array
    elevation: Array | None
    latitude: Array | None = None

    @cached_property
    def sites(self) -> Array:
        return self.places(self.xy, self.elevation)

    @cached_property
    def spacing(self) -> Array:
        """Each site's median distance to the three nearest others."""
        others = self._nearest(self.xy, 4)[0][:, 1:]
        return np.median(others, axis=1) if others.size else np.zeros(1)

    def places(self, xy: Array, elevation: Array | None, shade: Array | None = None) -> Array:
        if self.elevation is None or elevation is None:
            return np.column_stack([xy, np.zeros((len(xy), 3))])
        above = np.maximum(elevation - self.band(xy)[1], 0.0) / 1000
        excess = above - _LEEWAY_KM * np.tanh(above / _LEEWAY_KM)
        height = (elevation - self.elevation.mean()) / 1000
        shade = np.zeros(len(xy)) if shade is None else shade
        return np.column_stack([xy, height - excess, excess, shade])

    def elevation_of(self, places: Array) -> Array:
        """In metres; NaN without elevations."""
        return 1000 * height_of(places) + (
            np.nan if self.elevation is None else self.elevation.mean()
        )

    def band(self, xy: Array) -> tuple[Array, Array]:
        """The lowest and highest elevation among the sites around each position."""
        assert self.elevation is not None
        around = self.elevation[self._nearest(xy, _SITES_AROUND)[1]]
        return around.min(axis=1), around.max(axis=1)

    def local_means(self, values: Array, places: Array) -> Array:
        """(..., places) means of the known (..., sites) values. Weights fade, so it has no seams.

        Where no site around is known, it is the mean of all that are.
        """
        if len(self.xy) <= 2 * _SITES_AROUND:
            return mean_of_known(values, -1)[..., None].repeat(len(places), axis=-1)
        distance, nearest = self._nearest(places[:, :2], 2 * _SITES_AROUND)
        weights = (1 - (distance / (distance[:, -1:] + 1e-6)) ** 2) ** 2
        starts = np.arange(0, weights.size + 1, weights.shape[1])
        shares = sparse.csr_array(
            (weights.ravel(), nearest.ravel(), starts), (len(places), len(self.xy))
        )
        rows = values.reshape(-1, len(self.xy))
        total = np.nan_to_num(rows) @ shares.T + 1e-6 * mean_of_known(rows, 1)[:, None]
        return (total / (np.isfinite(rows) @ shares.T + 1e-6)).reshape(*values.shape[:-1], -1)

    def _nearest(self, xy: Array, count: int) -> tuple[Array, Indices]:
        return KDTree(self.xy).query(xy, list(range(1, min(count, len(self.xy)) + 1)))


def poleward_slope(elevation: Array, cell_km: float, *, southern: bool) -> Array:
    """How steeply the ground falls towards the pole, from a north-up grid of metres with gaps.

    A fine grid is smoothed first, so that a basin's total does not hang on the size of its cells.
    """
    if len(elevation) < 2:
        return np.zeros(elevation.shape)
    nearest = ndimage.distance_transform_edt(np.isnan(elevation), return_indices=True)[1]
    blur = np.sqrt(max((_ASPECT_KM / cell_km) ** 2 - 1, 0.0) * 5 / 12)
    smooth = ndimage.gaussian_filter(elevation[tuple(nearest)], blur, mode="nearest")
    return np.gradient(smooth, 1000 * cell_km, axis=0) * (-1 if southern else 1)
