"""What a pillow would read anywhere: kriging of the root of SWE, with a prior rise with height.

A dozen sites in one narrow band cannot fix that slope or a variogram, but experience elsewhere
can. The constants were set on the same development regions as those in increments.py.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist

from hydro_est.core.arrays import Z90, Array, Mask, mean_of_known
from hydro_est.core.kriging import Prediction
from hydro_est.core.season import SiteState
from hydro_est.core.snow.depletion import positive_part
from hydro_est.core.snow.field import Estimate, Field, Response
from hydro_est.core.snow.heights import Heights
from hydro_est.core.surface import Layer, Surface, unknown_mean

RISE_PER_KM = 0.9
"""The usual gain in the square root of SWE with elevation, as a share of its mean at the sites."""
LEVELS_OFF_KM = 0.6
"""How far above the sites' mean elevation that gain has dwindled to nothing."""
USUAL_SCATTER = 0.28
"""The usual square root of the kernel's scale, as a share of the same mean."""
SITES_OF_EXPERIENCE = 6


@dataclass(frozen=True)
class TerrainKernel:
    """A rough local field, a smooth wide one, a slope that varies, and each site's own quirk."""

    range_km: float = 120.0
    wide: float = 4.0
    wide_range_km: float = 300.0
    slope: float = 0.35
    nugget: float = 0.17
    summit: float = 3.0
    """Variance for each squared km that a place stands above the sites."""

    def among(self, places: Array) -> Array:
        return self._shared(
            places, places, cdist(places[:, :2], places[:, :2])
        ) + self.nugget * np.eye(len(places))

    def between(self, targets: Array, sites: Array) -> Array:
        return self._shared(targets, sites, cdist(targets[:, :2], sites[:, :2]))

    def variances(self, places: Array) -> Array:
        return (
            1
            + self.wide
            + self.nugget
            + self.slope * places[:, 2] ** 2
            + self.summit * places[:, 3] ** 2
        )

    def _shared(self, first: Array, second: Array, distance: Array) -> Array:
        wide = np.exp(np.square(distance) * (-1 / self.wide_range_km**2))
        wide *= self.wide + self.slope * np.outer(first[:, 2], second[:, 2])
        wide += np.exp(distance * (-1 / self.range_km))
        return wide + self.summit * np.outer(first[:, 3], second[:, 3])


KERNEL = TerrainKernel()


def site_field(swe: Array, sd: Array, heights: Heights) -> Field:
    """From (weeks, sites) SWE and its errors. NaN is a site that nothing is known of that week."""
    surface, roots = Surface(KERNEL, unknown_mean, heights.sites), np.sqrt(swe)
    # Sites that all read the very same give the lie to any rise or scatter.
    levels = roots * ~all_alike(swe)[:, None]
    trend = partial(_usual_rise, levels, heights)
    residuals = roots - trend(surface.sites)
    layer = root_layer(surface, residuals, root_errors(swe, sd), mean_of_known(levels, 1))
    return Field([replace(layer, trend=trend)], _square)


def all_alike(swe: Array) -> Mask:
    """The weeks in which several sites are known, and all read the same."""
    several = np.isfinite(swe).sum(axis=1) > 1
    return several & (np.fmax.reduce(swe, axis=1) == np.fmin.reduce(swe, axis=1))


def root_layer(surface: Surface, residuals: Array, errors: Array, levels: Array) -> Layer:
    """Krige (weeks, sites) residuals of a square root whose mean each week is in `levels`."""
    states, scales = zip(*map(partial(_settle, surface), residuals, errors, levels), strict=True)
    return Layer(surface, states, np.array(scales))


def _usual_rise(roots: Array, heights: Heights, places: Array) -> Array:
    """(weeks, places): what its elevation adds to a place, compared with the sites around it."""
    means = heights.local_means(np.vstack([heights.sites[:, 2], roots]), places)
    height = np.minimum(places[:, 2] - means[0], LEVELS_OFF_KM)
    return means[1:] * RISE_PER_KM * (height - np.maximum(height, 0) ** 2 / (2 * LEVELS_OFF_KM))


def _settle(
    surface: Surface, residuals: Array, errors: Array, level: float
) -> tuple[SiteState, float]:
    """One week at the sites, and the posterior mean of the scale of its covariance."""
    known = np.isfinite(residuals).sum()
    if not known:
        return SiteState.exact(residuals), np.nan
    state = surface.complete(residuals)
    centred = state.mean - state.mean.mean()
    evidence = centred @ surface.precision @ centred
    prior = SITES_OF_EXPERIENCE * (USUAL_SCATTER * level) ** 2
    scale = (evidence + prior) / (known - 1 + SITES_OF_EXPERIENCE - 2)
    filled = np.flatnonzero(errors > 0)
    factor = block_diag(
        np.sqrt(scale) * state.factor, _together(errors[filled], len(filled) / known)
    )
    return SiteState(state.mean, np.r_[state.uncertain, filled], factor), scale


def root_errors(swe: Array, sd: Array) -> Array:
    """The sd of the square root."""
    return (np.sqrt(swe + sd) - np.sqrt(np.maximum(swe - sd, 0.0))) / 2


def _together(errors: Array, share_filled: float) -> Array:
    """A factor of the filled sites' errors: the fewer sites report, the more they err together."""
    own, common = np.sqrt([1 - share_filled, share_filled])
    return np.column_stack([own * np.diag(errors), common * errors])


def _square(layers: Sequence[Prediction], places: Array) -> Response:
    """max(u, 0)^2 for a Gaussian u, where u below zero is bare ground.

    The estimate is the median: the mean would lay snow on every desert, out of mere doubt. `sd`
    is the root mean square error about it.
    """
    root, spread = layers[0].mean, layers[0].sd
    _, first, second = positive_part(root, spread)
    third = root * second + 2 * spread**2 * first
    median, fourth = np.maximum(root, 0.0) ** 2, root * third + 3 * spread**2 * second
    lower, upper = (np.maximum(root + side * Z90 * spread, 0.0) ** 2 for side in (-1, 1))
    sd = np.sqrt(np.maximum(fourth - median * (2 * second - median), 0.0))
    estimate = Estimate(median, sd, lower, upper, np.zeros(root.shape, bool))
    return Response(estimate, [2 * first])
