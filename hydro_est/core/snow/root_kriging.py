"""Kriging of a root of SWE, whose errors are more even than those of SWE itself.

A dozen sites in one narrow band cannot fix a variogram, but experience elsewhere can. So the shape
of the covariance is given, and only its scale is learnt, each week, with a prior.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist

from hydro_est.core.arrays import Array, Mask
from hydro_est.core.season import SiteState
from hydro_est.core.surface import Layer, Surface

_SITES_OF_EXPERIENCE = 6


@dataclass(frozen=True)
class TerrainKernel:
    """A rough local field, a smooth wide one, a slope that varies, and each site's own quirk."""

    range_km: float
    wide: float
    wide_range_km: float
    slope: float
    nugget: float
    summit: float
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


def all_alike(swe: Array) -> Mask:
    """The weeks in which several sites are known, and all read the same."""
    several = np.isfinite(swe).sum(axis=1) > 1
    return several & (np.fmax.reduce(swe, axis=1) == np.fmin.reduce(swe, axis=1))


def root_layer(surface: Surface, residuals: Array, errors: Array, usual_scatter: Array) -> Layer:
    """Krige (weeks, sites) residuals. `usual_scatter` is the prior root of each week's scale."""
    states, scales = zip(
        *map(partial(_settle, surface), residuals, errors, usual_scatter), strict=True
    )
    return Layer(surface, states, np.array(scales))


def _settle(
    surface: Surface, residuals: Array, errors: Array, usual_scatter: float
) -> tuple[SiteState, float]:
    """One week at the sites, and the posterior mean of the scale of its covariance."""
    known = np.isfinite(residuals).sum()
    if not known:
        return SiteState.exact(residuals), np.nan
    state = surface.complete(residuals)
    centred = state.mean - state.mean.mean()
    evidence = centred @ surface.precision @ centred
    prior = _SITES_OF_EXPERIENCE * usual_scatter**2
    scale = (evidence + prior) / (known - 1 + _SITES_OF_EXPERIENCE - 2)
    filled = np.flatnonzero(errors > 0)
    factor = block_diag(
        np.sqrt(scale) * state.factor, _together(errors[filled], len(filled) / known)
    )
    return SiteState(state.mean, np.r_[state.uncertain, filled], factor), scale


def root_errors(swe: Array, sd: Array, power: float) -> Array:
    """The sd of `swe ** power`."""
    return ((swe + sd) ** power - np.maximum(swe - sd, 0.0) ** power) / 2


def _together(errors: Array, share_filled: float) -> Array:
    """A factor of the filled sites' errors: the fewer sites report, the more they err together."""
    own, common = np.sqrt([1 - share_filled, share_filled])
    return np.column_stack([own * np.diag(errors), common * errors])
