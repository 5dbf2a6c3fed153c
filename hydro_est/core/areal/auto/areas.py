"""`auto` over areas: the mean of its estimates at points, and what is left of their error."""

import numpy as np
import shapely
from scipy import sparse

from hydro_est.core.areal.auto.estimator import AutoEstimator
from hydro_est.core.areal.auto.neighbours import pieces
from hydro_est.core.areal.blocks import Areas
from hydro_est.core.areal.rain_field import RainField, gap_patterns
from hydro_est.core.areal.rain_model import RainEstimate
from hydro_est.core.arrays import Z90, Array, Indices
from hydro_est.core.kriging import KrigingSystem

_POINTS_IN_ALL, _FEWEST_IN_AN_AREA = 20_000, 32
_POINTS_IN_A_REACH = 5  # along it, since the estimate is smooth between gauges
_RADAR_DETAIL_KM = 1.0
_PROBES = 24


def over_areas(estimator: AutoEstimator, areas: Areas, steps: Indices) -> RainEstimate:
    points, shares = _lattice(areas, _spacing_km(estimator))
    mean, variance = np.empty((2, len(steps), len(areas)))
    for part in pieces(len(steps), len(points)):
        rain = estimator.at(points, steps[part])
        mean[part], variance[part] = rain.mean @ shares, rain.variance @ shares
    timed = estimator.sources.of_gauges(estimator.sources.timed)
    readings = _without_dry_gaps(timed.rain[steps], mean)
    sd = np.sqrt(variance * _share_left(estimator.model.field, timed.xy, readings, areas))
    lower, upper = np.maximum(mean - Z90 * sd, 0.0), mean + Z90 * sd
    return RainEstimate(mean, sd, lower, upper, np.zeros(mean.shape, bool), None)


def _spacing_km(estimator: AutoEstimator) -> float:
    model, sources = estimator.model, estimator.sources
    denser = np.sqrt(max(len(sources.timed), 1) / len(sources.xy))
    km = denser * model.gauges.reach_km / _POINTS_IN_A_REACH
    return min(km, _RADAR_DETAIL_KM) if model.radar else km


def _lattice(areas: Areas, spacing_km: float) -> tuple[Array, sparse.csr_array]:
    """Points, and their (points, areas) shares."""
    counts = shapely.area(areas.shapes) / spacing_km**2
    counts = np.maximum(counts * min(_POINTS_IN_ALL / counts.sum(), 1.0), _FEWEST_IN_AN_AREA)
    samples = [Areas([s]).samples(int(n))[0] for s, n in zip(areas.shapes, counts, strict=True)]
    shares = sparse.block_diag([shares[:, None] for _, shares in samples])
    return np.vstack([points for points, _ in samples]), sparse.csr_array(shares)


def _without_dry_gaps(rain: Array, mean: Array) -> Array:
    """To spare solving for each pattern of gaps, a dry step takes every gauge heard so far.

    It has next to no error. It is dry by the areas' `mean`: radar or a total may know of rain.
    """
    dry = (np.fmax.reduce(rain, axis=1, initial=np.nan) == 0) & ~(mean > 0).any(axis=1)
    return np.where(dry[:, None], np.fmax.accumulate(rain), rain)


def _share_left(field: RainField, xy: Array, rain: Array, areas: Areas) -> Array:
    """(steps, areas): block kriging's variance, over the mean of point kriging's in the area."""
    if not np.isfinite(rain).any():
        return np.ones((len(rain), len(areas)))
    samples = areas.samples(_PROBES)
    probes = np.vstack([points for points, _ in samples])
    shares = sparse.block_diag([shares[None] for _, shares in samples], format="csr")
    covariance, among = field.covariance, field.among_readings(xy)
    cross = np.vstack([areas.cross_covariance(covariance, xy), covariance.between(probes, xy)])
    own = np.r_[areas.variance(covariance), np.full(len(probes), among[0, 0])]

    patterns, labels = gap_patterns(rain)
    left = np.ones((len(patterns), len(areas)))
    for row in np.flatnonzero(patterns.any(axis=1)):
        present = patterns[row]
        system = KrigingSystem(among[np.ix_(present, present)], np.ones((present.sum(), 1)))
        error = system.variance(cross[:, present], np.ones((len(cross), 1)), own)
        left[row] = error[: len(areas)] / (shares @ error[len(areas) :])
    return np.clip(left, 0.0, 1.0)[labels]
