"""Sites' elevations, in metres, against the ground."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from hydro_est.core.arrays import Array, Mask

HIGHEST_M = 8900.0
_LOWEST_TELLING_M = 100.0
_CLEAR_M, _FAR_M = 300.0, 1000.0


@dataclass(frozen=True)
class Ground:
    """In each site's cell, and the extremes of the nine cells round it; NaN off the terrain."""

    at: Array
    lowest: Array
    highest: Array
    bottom: float = np.nan
    top: float = np.nan
    """Of the whole map."""

    def of(self, sites: Mask) -> "Ground":
        return Ground(
            self.at[sites], self.lowest[sites], self.highest[sites], self.bottom, self.top
        )


def ground_under(elevation: Array, rows_and_columns: Array) -> Ground:
    nine = rows_and_columns[:, None] + (np.indices((3, 3)).reshape(2, 9, 1) - 1)
    cells = ndimage.map_coordinates(elevation, nine, order=0, mode="grid-constant", cval=np.nan)
    extremes = (float(extreme.reduce(elevation, axis=None)) for extreme in (np.fmin, np.fmax))
    return Ground(cells[4], np.fmin.reduce(cells), np.fmax.reduce(cells), *extremes)


def times_the_ground(heights: Array, ground: Ground) -> float:
    """The median ratio of site to ground; NaN if no site stands high enough on it to tell."""
    telling = (ground.at > _LOWEST_TELLING_M) & (heights > _LOWEST_TELLING_M)
    return float(np.median(heights[telling] / ground.at[telling])) if telling.any() else np.nan


def is_feet_per_metre(ratio: float) -> bool:
    return 2.9 < ratio < 3.7


def all_too_high(heights: Array, ground: Ground) -> bool:
    """Whether a network's elevations, taken together, seem to be feet."""
    if np.isfinite(ratio := times_the_ground(heights, ground)):
        return is_feet_per_metre(ratio)
    known = heights[np.isfinite(heights)]
    above = known > max(1.5 * ground.top, ground.top + _FAR_M)
    return bool(len(known) and (above.all() or known.max() > HIGHEST_M))


def too_high(heights: Array, ground: Ground) -> Mask:
    """The sites that are far above the ground round them or, off the terrain, the whole map."""
    on_it = heights > np.maximum(2 * ground.highest, ground.highest + _CLEAR_M)
    off_it = np.isnan(ground.at) & (heights > max(2 * ground.top, ground.top + 2 * _FAR_M))
    return on_it | off_it | (heights > HIGHEST_M)


def too_low(heights: Array, ground: Ground) -> Mask:
    """The sites that are far under the ground round them; or all, if all are far under the map."""
    known = np.isfinite(heights)
    if (heights[known] < min(ground.bottom / 2, ground.bottom - _FAR_M)).all():
        return known
    return heights < np.minimum(ground.lowest / 2.5, ground.lowest - _CLEAR_M)
