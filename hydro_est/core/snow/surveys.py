"""What earlier surveys of the ground add to a later map.

A survey's departures from the map are taken in units of the map's sd, so that they grow and melt
with the snow. They are split into a broad part and a local one. At each place, each part is a
pattern that returns every winter plus one of this winter that fades, and a Kalman filter follows
the two from survey to survey.

The constants were chosen on airborne lidar (benchmarks/accuracy/lidar).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from hydro_est.core.arrays import Array, Indices
from hydro_est.core.chunks import chunks
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.depletion import YEAR_DAYS
from hydro_est.core.snow.field import Estimate, SnowMap, at_many
from hydro_est.core.snow.heights import height_of

_BROAD_KM = np.array([25.0, 25.0, 0.6])  # the reach of the broad part: east, north and up
_BLOCKS_IN_REACH = 3
_WIDEST_SPOT_KM = 0.5
_SURELY_BARE_MM = 2.0
_FAINT_MM = 15.0  # where the map's sd is less, a departure is mostly the survey's own error


@dataclass(frozen=True)
class Persistence:
    """The make-up of one part of the departures. The three variances are in units of the map's."""

    lasting: float
    fading: float
    unrepeated: float
    """What no other survey shares, such as this one's own error."""
    fading_days: float
    enough_spots: float
    """With only this many spots in reach, a survey's own variance is doubled."""

    @property
    def variance(self) -> float:
        return self.lasting + self.fading + self.unrepeated

    def reliability(self, spots: Array) -> Array:
        return spots / (spots + self.enough_spots)

    def carried(self, day: float, later_days: Array) -> Array:
        """(later days, 2): what is left of each pattern. The fading one ends with its winter."""
        same_winter = later_days // YEAR_DAYS == day // YEAR_DAYS
        fading = same_winter * np.exp((day - later_days) / self.fading_days)
        return np.column_stack([np.ones(len(fading)), fading])


BROAD = Persistence(0.06, 0.25, 0.06, 150.0, 20.0)
LOCAL = Persistence(0.55, 0.25, 0.05, 170.0, 0.9)


@dataclass(frozen=True)
class Surveys:
    days: Array
    """(surveys,) in rising order, counted from the start of some water year."""
    spots: Array
    """The places that any survey measured."""
    swe: Array
    """(surveys, spots) in mm; NaN where a survey did not measure."""


@dataclass(frozen=True)
class _Part:
    """One part of the departures, as sums that can be smoothed to any place."""

    kernel: Callable[[Array], Any]
    """From places to their (places, nodes) weights."""
    sums: Array
    """(nodes, 3, surveys): two whose ratio is the departure in sd, and the telling spots."""

    def at(self, places: Array) -> tuple[Array, Array]:
        """Each survey's departure in sd, and how many spots speak for it: (surveys, places)."""
        smoothed = self.kernel(places) @ self.sums.reshape(len(self.sums), -1)
        departure, weight, spots = smoothed.T.reshape(3, -1, len(places))
        return departure / np.maximum(weight, 1e-12), spots


class Departures:
    """How some surveys differ from a map that has their dates. `cell_km` is that of the grid."""

    def __init__(self, surveys: Surveys, snow: SnowMap, cell_km: float) -> None:
        self.days, spots = surveys.days, surveys.spots
        mapped = at_many(snow, spots)
        measured = np.isfinite(surveys.swe + mapped.mean)
        departure = np.where(measured, surveys.swe - mapped.mean, 0.0)
        scale = np.where(measured, np.hypot(mapped.sd, _FAINT_MM), 0.0)
        # A spot tells little where the map has next to no snow, or may have none.
        telling = _share(mapped.sd, _FAINT_MM) * _share(mapped.mean, mapped.sd)
        telling = np.where(measured, telling, 0.0)
        tree = KDTree(spots[:, :2])
        spacing = float(np.median(tree.query(spots[:, :2], [2])[0]))
        # Spots much closer than a km repeat each other's news of the broad part.
        terms = departure * scale, scale**2, telling * min(spacing, 1.0) ** 2
        self.broad = _broad_part(spots, np.stack(terms))
        for part in chunks(len(spots), len(self.broad.sums)):
            broad, count = self.broad.at(spots[part])
            departure[:, part] -= scale[:, part] * broad * BROAD.reliability(count)
        reach = max(min(spacing / 2, _WIDEST_SPOT_KM), cell_km / 2)
        sums = np.stack([departure, scale, telling]).transpose(2, 0, 1).copy()
        self.local = _Part(partial(_near, tree, reach), sums)


def _share(signal: Array, noise: Array | float) -> Array:
    return signal**2 / (signal**2 + noise**2)


def _broad_part(spots: Array, terms: Array) -> _Part:
    """Spots are pooled in blocks, so that a raster costs no more than a few hundred points."""
    position = _in_reaches(spots)
    block = np.unique(np.floor(position * _BLOCKS_IN_REACH), axis=0, return_inverse=True)[1].ravel()
    members = sparse.csr_array((np.ones(len(spots)), (block, np.arange(len(spots)))))
    centres = members @ position / members.sum(axis=1)[:, None]
    sums = (members @ terms.reshape(-1, len(spots)).T).reshape(len(centres), 3, -1)
    return _Part(lambda at: np.exp(-0.5 * cdist(_in_reaches(at), centres, "sqeuclidean")), sums)


def _in_reaches(places: Array) -> Array:
    return np.column_stack([places[:, :2], height_of(places)]) / _BROAD_KM


def _near(spots: KDTree, reach: float, places: Array) -> sparse.csr_array:
    pairs = KDTree(places[:, :2]).sparse_distance_matrix(spots, 3 * reach, output_type="ndarray")
    weights = np.exp(-0.5 * (pairs["v"] / reach) ** 2)
    return sparse.csr_array((weights, (pairs["i"], pairs["j"])), (len(places), spots.n))


def follow_departures(
    persistence: Persistence,
    survey_days: Array,
    departures: Array,
    spots: Array,
    days: Array,
    known: Indices,
) -> Prediction:
    """The (days, places) departure on each of `days`, given the first `known` surveys of each.

    `departures` and the `spots` behind them are (surveys, places). The state of the Kalman filter
    is the lasting pattern and the fading one, and a survey reads their sum.
    """
    prior = np.diag([persistence.lasting, persistence.fading])[..., None]
    mean, covariance = np.zeros((2, spots.shape[1])), np.tile(prior, spots.shape[1])
    precision = persistence.reliability(spots) / persistence.unrepeated
    result = np.zeros((2, len(days), spots.shape[1]))
    result[1] = prior.sum()
    for survey, day in enumerate(survey_days[: known.max(initial=0)]):
        transition = persistence.carried(survey_days[max(survey - 1, 0)], np.array([day]))[0]
        mean *= transition[:, None]
        covariance = prior + np.outer(transition, transition)[..., None] * (covariance - prior)
        with_reading = covariance.sum(axis=1)
        gain = with_reading * precision[survey] / (1 + with_reading.sum(0) * precision[survey])
        mean += gain * (departures[survey] - mean.sum(axis=0))
        covariance -= gain[:, None] * with_reading

        rows = known == survey + 1
        ahead = persistence.carried(day, days[rows])
        result[0, rows] = ahead @ mean
        result[1, rows] += np.einsum("di,dj,ijp->dp", ahead, ahead, covariance - prior)
    return Prediction(result[0], result[1] + persistence.unrepeated)


@dataclass(frozen=True)
class Surveyed:
    """A `SnowMap` that is corrected on each date by the surveys before it, and by no other."""

    snow: SnowMap
    departures: Departures
    days: Array
    """Of the map's dates."""
    known_on: float = np.inf
    """No survey of this day or later is used on any date."""

    @property
    def dates(self) -> int:
        return self.snow.dates

    @property
    def width(self) -> int:
        return max(self.snow.width, 3 * len(self.departures.days), len(self.departures.broad.sums))

    def at(self, places: Array) -> Estimate:
        mapped = self.snow.at(places)
        broad = self._follow(BROAD, self.departures.broad, places)
        local = self._follow(LOCAL, self.departures.local, places)
        # Ground that is surely bare stays so, whatever the surveys found on snowy ground.
        scale = mapped.sd**2 / np.hypot(mapped.sd, _FAINT_MM) * (mapped.sd > _SURELY_BARE_MM)
        mean = np.maximum(mapped.mean + scale * (broad.mean + local.mean), 0.0)
        left = (broad.variance + local.variance) / (BROAD.variance + LOCAL.variance)
        return Estimate.of(Prediction(mean, mapped.sd**2 * left))

    def mean_at(self, places: Array) -> Array:
        return self.at(places).mean

    def sd_of_mean(self, places: Array) -> Array:
        """The map's own, less the share of the broad part that the surveys explain."""
        sd = self.snow.at(places).sd
        left = self._follow(BROAD, self.departures.broad, places).variance
        share = (sd * np.sqrt(left / BROAD.variance)).sum(axis=1) / sd.sum(axis=1)
        return self.snow.sd_of_mean(places) * share

    def _follow(self, persistence: Persistence, part: _Part, places: Array) -> Prediction:
        surveyed = self.departures.days
        known = np.searchsorted(surveyed, np.minimum(self.days, self.known_on))
        return follow_departures(persistence, surveyed, *part.at(places), self.days, known)
