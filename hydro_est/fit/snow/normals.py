"""The paper's mean map and its sd = C1 mean^C2, for places that have no record."""

import numpy as np
from scipy.spatial.distance import pdist

from hydro_est.core.arrays import Array, mean_of_known
from hydro_est.core.covariance import Covariance
from hydro_est.core.season import SiteState
from hydro_est.core.snow.winters import Climatology
from hydro_est.core.surface import Layer, Planar, Surface, elevation_drift, unknown_mean
from hydro_est.core.variogram import empirical_variogram, fit_variogram

_FEWEST_SITES_FOR_A_TREND = 6
_ASSUMED_SPREAD = 0.3  # of the mean between sites, where one site cannot show it


def fit_sd_law(climatology: Climatology) -> tuple[float, float]:
    """C1 and C2 by least squares, in mm. For a given C2, the best C1 has a closed form."""
    snowy = climatology.mean > 0
    mean, sd = climatology.mean[snowy], climatology.sd[snowy]
    if not sd.any():
        return 0.0, 1.0
    best = 1.0
    for half_width in (0.9, 0.03, 0.001) if np.ptp(mean) > 0 else ():
        powers = np.linspace(best - half_width, best + half_width, 61)
        shapes = mean ** powers[:, None]
        best = powers[np.argmax((shapes @ sd) ** 2 / np.square(shapes).sum(axis=1))]
    return float(mean**best @ sd / np.sum(mean ** (2 * best))), float(best)


def mean_map(means: Array, sites: Array) -> Layer:
    """Krige the sites' (weeks, sites) means, with elevation as a drift where it can be told.

    The variogram is that of the trend's residuals, pooled over the weeks and scaled to each.
    """
    heights = sites[np.isfinite(means).all(axis=0), 2]
    sloped = len(heights) >= _FEWEST_SITES_FOR_A_TREND and np.ptp(heights) > 0
    drift = elevation_drift if sloped else unknown_mean
    residuals, scales = zip(*(_detrend(week, drift(sites)) for week in means), strict=True)
    surface = Surface(Planar(_residual_covariance(sites, np.array(residuals))), drift, sites)
    states = [_complete(surface, week, scale) for week, scale in zip(means, scales, strict=True)]
    return Layer(surface, states, np.array(scales))


def _detrend(means: Array, design: Array) -> tuple[Array, float]:
    """Residuals of unit variance, and the variance that they had."""
    known = np.isfinite(means)
    spare = known.sum() - design.shape[1]
    if spare < 1:
        return means * np.nan, float(np.nan_to_num(_ASSUMED_SPREAD * mean_of_known(means, 0)) ** 2)
    residuals = means - design @ np.linalg.lstsq(design[known], means[known])[0]
    variance = float(np.nansum(residuals**2) / spare)
    return residuals / np.sqrt(variance) if variance > 1e-12 else means * np.nan, variance


def _residual_covariance(sites: Array, residuals: Array) -> Covariance:
    empirical = empirical_variogram(
        sites[:, :2], residuals.T, estimator="classical", bins=8, max_distance=300.0
    )
    if len(sites) >= _FEWEST_SITES_FOR_A_TREND and len(empirical.pairs) > 3:
        return fit_variogram(empirical).covariance
    return Covariance(
        sill=0.7, range=max(pdist(sites[:, :2]).max(initial=0.0) / 2, 10.0), nugget=0.3
    )


def _complete(surface: Surface, means: Array, scale: float) -> SiteState:
    if not np.isfinite(means).any():
        return SiteState.exact(means)
    state = surface.complete(means)
    return SiteState(state.mean, state.uncertain, state.factor * np.sqrt(scale))
