"""The fitting years as `auto` sees them: gaps filled, and each site with its neighbours."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from hydro_est.core.arrays import Array, Indices, mean_of_known
from hydro_est.core.snow.winters import Climatology, Winters

AUTUMN = -1
"""The week before the winter, when every site reads zero."""
THIN_SNOW_MM = 30.0
"""Added to amounts to keep their ratios tame near zero."""

_NEIGHBOURHOOD = 20  # sites, the predicted one included
_YEARS_REMEMBERED = 3.0
_SHIFTS = {-2: 0.3, -1: 0.7, 0: 1.0, 1: 0.7, 2: 0.3}  # weeks, and their weights


class Record:
    """Weeks run along the whole winter. A neighbourhood has k sites, its own site first."""

    def __init__(self, training: Winters) -> None:
        self.years, self.weeks, count = training.values.shape
        self.has_normal = np.isfinite(Climatology.of(training.values).mean)
        self.neighbours = _nearest(training.xy, np.flatnonzero(self.has_normal.any(axis=0)))
        heights = np.zeros(count) if training.elevation is None else training.elevation / 1000
        self.places = np.column_stack([training.xy, heights])
        readings = np.where(self.has_normal, training.values, np.nan)
        filled = _fill(readings, training.xy, self.neighbours)
        read, known = (np.isfinite(values).sum(axis=(0, 1)) for values in (readings, filled))
        self.share_filled = 1 - read / np.maximum(known, 1)
        self.normal = np.nan_to_num(mean_of_known(filled, 0))
        self._anomalies = np.nan_to_num(filled - self.normal)

    @cached_property
    def weekly_normal(self) -> Array:
        """(weeks, sites): the normal change since the week before."""
        return self.weekly(self.normal)

    @cached_property
    def recent_anomaly(self) -> Array:
        """(weeks, sites): the mean anomaly of the last few years."""
        recency = np.exp(np.arange(self.years) / _YEARS_REMEMBERED)
        return np.tensordot(recency / recency.sum(), self._anomalies, 1)

    @cached_property
    def weekly_covariances(self) -> Array:
        """(weeks, sites, k, k). The wildest weeks count for less, lest one storm set them all."""
        changes = self.weekly(self._anomalies)
        size = np.square(changes).mean(axis=2, keepdims=True)
        damped = changes * (size / (size.mean() or 1.0) + 0.05) ** -0.125
        return np.array([_products(week, self.neighbours) for week in damped.swapaxes(0, 1)])

    def span_covariance(self, start: int, end: int, near: Indices) -> Array:
        """(sites, k, k), of changes over a span, and over spans a little before and after."""
        spans, total = self.spans_like(start, end), np.zeros((*near.shape, near.shape[1]))
        for (first, last), share in spans.items():
            change = self._anomalies[:, last] - (
                0 if first == AUTUMN else self._anomalies[:, first]
            )
            total += share * _products(change, near)
        return total / (sum(spans.values()) or 1.0)

    def spans_like(self, start: int, end: int) -> dict[tuple[int, int], float]:
        """Those near this span whose ends the fitting years cover, with their weights."""
        return {
            (AUTUMN if start == AUTUMN else start + shift, end + shift): share
            for shift, share in _SHIFTS.items()
            if self.covers(end + shift) and (start == AUTUMN or self.covers(start + shift))
        }

    @cached_property
    def is_weekly(self) -> bool:
        """False for a record with no two weeks in a row, such as monthly snow courses."""
        return bool(self.around(0, 1.0).any())

    def covers(self, week: int) -> bool:
        return 0 <= week < self.weeks and bool(self.has_normal[week].any())

    def around(self, week: float, width: float) -> Array:
        """Weights that average weekly changes near a week, over the weeks that have them."""
        covered = self.has_normal.sum(axis=1) > 0
        bell = np.exp(-0.5 * ((np.arange(self.weeks) - week) / width) ** 2) + 1e-12
        weights = bell * (covered & np.r_[False, covered[:-1]])
        return weights / (weights.sum() or 1.0)

    def weekly(self, values: Array) -> Array:
        """Each week's change in (..., weeks, sites) values, and zero where it is unknown."""
        known = np.where(self.has_normal, values, np.nan)
        return np.nan_to_num(np.diff(known, axis=-2, prepend=np.nan))


def _products(samples: Array, near: Indices) -> Array:
    gathered = samples.T[near]
    return gathered @ gathered.swapaxes(1, 2) / max(len(samples) - 1, 1)


def _nearest(xy: Array, pool: Indices) -> Indices:
    """(sites, k): each site, then the nearest others in the pool."""
    own = np.arange(len(xy))[:, None]
    if len(pool) < 2:
        return own
    found = pool[KDTree(xy[pool]).query(xy, min(_NEIGHBOURHOOD, len(pool)))[1]]
    itself_last = np.argsort(found == own, axis=1, kind="stable")
    return np.hstack([own, np.take_along_axis(found, itself_last[:, :-1], axis=1)])


def _fill(readings: Array, xy: Array, neighbours: Indices) -> Array:
    """By normal ratios, so that a short record's normal does not hang on the winters it saw."""
    others = neighbours[:, 1:]
    closeness = np.zeros((len(xy), len(xy)))
    distance = np.linalg.norm(xy[others] - xy[:, None], axis=-1)
    np.put_along_axis(closeness, others, 1 / (distance + 10.0) ** 2, axis=1)
    present, padded = np.isfinite(readings), readings + THIN_SNOW_MM
    nearby, filled = np.nan_to_num(padded) @ closeness.T, padded
    for _ in range(3):
        usual = (np.nan_to_num(mean_of_known(filled, 0)) * present) @ closeness.T
        wetness = nearby / np.where(usual > 0, usual, np.nan)
        both = np.where(present & np.isfinite(wetness), [padded, wetness], np.nan)
        level = np.divide(*mean_of_known(both, 1))
        filled = np.where(present, padded, np.maximum(level * wetness, THIN_SNOW_MM))
    return np.where(present, readings, filled - THIN_SNOW_MM)
