"""What earlier surveys of the ground add to a later map.

A survey's departures from the map are taken in units of the map's sd, so that they grow and melt
with the snow. They are split into a broad part and a local one. At each place, each part is a
pattern that returns every winter plus one of this winter that fades, and a Kalman filter follows
the two from survey to survey.

The constants were chosen on airborne lidar (benchmarks/accuracy/lidar).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.chunks import chunks
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.depletion import YEAR_DAYS
from hydro_est.core.snow.field import Estimate, SnowMap
from hydro_est.core.snow.heights import height_of

_BROAD_KM = np.array([25.0, 25.0, 0.6])  # the reach of the broad part: east, north and up
_BLOCKS_IN_REACH = 3
_WIDEST_SPOT_KM = 0.4
_WIDEST_RATIO, _PLAINLY_SNOWY_MM = 6.0, 100.0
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


BROAD = Persistence(0.06, 0.25, 0.06, 150.0, 50.0)
LOCAL = Persistence(0.55, 0.25, 0.05, 170.0, 0.9)


@dataclass(frozen=True)
class Surveys:
    days: Array
    """(surveys,) in rising order, counted from the start of some water year."""
    spots: Array
    """The places that any survey measured."""
    survey: Indices
    """Of each measurement; no survey has two of one spot."""
    spot: Indices
    swe: Array


@dataclass(frozen=True)
class _Part:
    """One part of the departures, as sums at some nodes that can be smoothed to any place."""

    kernel: Callable[[Array], Any]
    """From places to their (places, nodes) weights."""
    sums: sparse.csr_array
    """(nodes, 3 × surveys): two whose ratio is the departure in sd, and the telling spots."""

    @classmethod
    def of(
        cls, kernel: Callable[[Array], Any], node: Indices, surveys: Surveys, *terms: Array
    ) -> Self:
        count = len(surveys.days)
        columns = (surveys.survey + count * np.arange(3)[:, None]).ravel()
        shape = (node.max() + 1, 3 * count)
        return cls(kernel, sparse.csr_array((np.ravel(terms), (np.tile(node, 3), columns)), shape))

    def at(self, places: Array) -> tuple[Array, Array]:
        """Each survey's departure in sd, and how many spots speak for it: (surveys, places)."""
        smoothed = self.kernel(places) @ self.sums
        smoothed = smoothed.toarray() if sparse.issparse(smoothed) else smoothed
        departure, weight, spots = smoothed.T.reshape(3, -1, len(places))
        return departure / np.maximum(weight, 1e-12), spots


class Departures:
    """How some surveys differ from a map that has their dates. `cell_km` is that of the grid.

    Each survey is treated alone, so a later one cannot change what an earlier one says.
    """

    def __init__(self, surveys: Surveys, snow: SnowMap, cell_km: float) -> None:
        mean, sd = at_measurements(surveys, partial(mean_and_sd, snow), snow.width)
        mapped = np.isfinite(mean)
        self.implausible = _implausible(surveys, mean)
        """The surveys that are so far from the map that their units must be wrong."""
        mapped &= ~np.isin(surveys.survey, self.implausible)
        self.days, self.usable = surveys.days, np.unique(surveys.survey[mapped])
        departure, scale, telling = np.where(
            mapped, [surveys.swe - mean, np.hypot(sd, _FAINT_MM), _telling(mean, sd)], 0.0
        )
        blocks, block = np.unique(np.floor(_in_blocks(surveys.spots)), axis=0, return_inverse=True)
        terms = departure * scale, scale**2, telling / _crowding(surveys)
        self.broad = _Part.of(
            partial(_around, blocks + 0.5), block.ravel()[surveys.spot], surveys, *terms
        )
        broad, count = at_measurements(surveys, self.broad.at, len(blocks))
        local = departure - scale * broad * BROAD.reliability(count)
        reach = max(min(cell_km, _WIDEST_SPOT_KM), cell_km / 2)
        near = partial(_near, KDTree(surveys.spots[:, :2]), reach)
        self.local = _Part.of(near, surveys.spot, surveys, local, scale, telling)


def at_measurements(
    surveys: Surveys, function: Callable[[Array], Sequence[Array]], width: int
) -> Array:
    """(results, measurements), of a function from places to (surveys, places) results."""
    order, pieces = np.argsort(surveys.spot, kind="stable"), []
    for part in chunks(len(surveys.spots), width):
        rows = order[slice(*np.searchsorted(surveys.spot, [part.start, part.stop], sorter=order))]
        found = np.array(function(surveys.spots[part]))
        pieces.append(found[:, surveys.survey[rows], surveys.spot[rows] - part.start])
    return np.hstack(pieces)[:, np.argsort(order)]


def mean_and_sd(snow: SnowMap, places: Array) -> tuple[Array, Array]:
    estimate = snow.at(places)
    return estimate.mean, estimate.sd


def out_of_scale(measured: Array, mapped: Array) -> Mask:
    """Whether mean amounts differ as centimetres do from millimetres, which no map's error does."""
    less, more = np.sort([measured, mapped], axis=0)
    return (more > _WIDEST_RATIO * less) & (more > _PLAINLY_SNOWY_MM)


def _implausible(surveys: Surveys, mapped: Array) -> Indices:
    count = np.bincount(surveys.survey)
    means = (np.bincount(surveys.survey, swe) / count for swe in (surveys.swe, mapped))
    return np.flatnonzero(out_of_scale(*means))


def _telling(mean: Array, sd: Array) -> Array:
    """A spot tells little where the map has next to no snow, or may have none."""
    return sd**2 / (sd**2 + _FAINT_MM**2) * mean**2 / (mean**2 + sd**2)


def _crowding(surveys: Surveys) -> Indices:
    """Spots in one square km repeat each other's news of the broad part: how many share it."""
    squares = np.unique(np.floor(surveys.spots[:, :2]), axis=0, return_inverse=True)[1].ravel()
    keys = squares[surveys.spot] * len(surveys.days) + surveys.survey
    _, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return counts[which]


def _in_blocks(places: Array) -> Array:
    """Spots are pooled in blocks, so that a raster costs no more than a few hundred points."""
    return np.column_stack([places[:, :2], height_of(places)]) * _BLOCKS_IN_REACH / _BROAD_KM


def _around(blocks: Array, places: Array) -> Array:
    return np.exp(cdist(_in_blocks(places), blocks, "sqeuclidean") / (-2 * _BLOCKS_IN_REACH**2))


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
    known_on: Array | float = np.inf
    """No survey of this day or later is used; one day for all dates, or one for each."""

    @property
    def dates(self) -> int:
        return self.snow.dates

    @property
    def width(self) -> int:
        return max(
            self.snow.width, 3 * len(self.departures.days), self.departures.broad.sums.shape[0]
        )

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
