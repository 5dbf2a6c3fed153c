"""The fitting years as `auto` sees them: gaps filled, and each site with its neighbours."""

from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from hydro_est.core.arrays import Array, Indices, Mask, mean_of_known
from hydro_est.core.snow.winters import Climatology, Winters

AUTUMN = -1
"""The week before the winter, when every site reads zero."""
THIN_SNOW_MM = 30.0
"""Added to amounts to keep their ratios tame near zero."""

_NEIGHBOURS, _NEIGHBOURING_COURSES = 19, 8
_WEEKS_AFTER_A_SURVEY = 4
_WIDEST_CHANGE = 3.0
_YEARS_REMEMBERED = 3.0
_SHIFTS = {-2: 0.3, -1: 0.7, 0: 1.0, 1: 0.7, 2: 0.3}  # weeks, and their weights


class Record:
    """Weeks run along the whole winter. A neighbourhood has k sites, its own site first."""

    def __init__(self, training: Winters) -> None:
        self.years, self.weeks, count = training.values.shape
        courses, values = training.is_course, training.values
        pillows = ~courses & _has_normal(values).any(axis=0)
        self.is_weekly = bool(pillows.any())
        """False for a record of monthly courses alone."""
        if courses.any() and self.is_weekly:
            values = values.copy()
            values[..., courses] = _between_surveys(training, courses, pillows)
        self.has_normal = _has_normal(values)
        self.neighbours = _neighbourhoods(
            training.xy, pillows, courses & self.has_normal.any(axis=0)
        )
        heights = np.zeros(count) if training.elevation is None else training.elevation / 1000
        self.places = np.column_stack([training.xy, heights])
        filled = _fill(np.where(self.has_normal, values, np.nan), training.xy, self.neighbours)
        read = (np.isfinite(training.values) & self.has_normal).sum(axis=(0, 1))
        self.share_filled = 1 - read / np.maximum(np.isfinite(filled).sum(axis=(0, 1)), 1)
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
        changes = _without_jumps(self.weekly(self._anomalies))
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


def _without_jumps(changes: Array) -> Array:
    """(years, weeks, sites) changes, cut back where one is far from the network's in that week.

    One jump of a faulty pillow would otherwise set that site's variance.
    """
    sd = np.sqrt(np.square(changes).mean(axis=(0, 1))) + 1.0
    usual = np.median(changes / sd, axis=2, keepdims=True)
    own = changes / sd - usual
    spread = (
        np.median(np.abs(own), 2, keepdims=True)
        + np.median(np.abs(changes / sd), 2, keepdims=True) / 2
    )
    limit = _WIDEST_CHANGE * (spread + 0.15)
    return (usual + np.clip(own, -limit, limit)) * sd


def _products(samples: Array, near: Indices) -> Array:
    gathered = samples.T[near]
    return gathered @ gathered.swapaxes(1, 2) / max(len(samples) - 1, 1)


def _has_normal(values: Array) -> Mask:
    return np.isfinite(Climatology.of(values).mean)


def _neighbourhoods(xy: Array, pillows: Mask, courses: Mask) -> Indices:
    """(sites, k). Courses are silent in most weeks, so they never take the place of a pillow."""
    distance = np.where(pillows | courses, cdist(xy, xy), np.inf)
    np.fill_diagonal(distance, np.inf)
    order = np.argsort(distance, axis=1, kind="stable")
    room = _NEIGHBOURS + _NEIGHBOURING_COURSES * bool(pillows.any() and courses.any())
    count = np.clip(np.sum(pillows | courses) - 1, 0, room)
    is_pillow = pillows[order] & np.isfinite(np.take_along_axis(distance, order, axis=1))
    first = is_pillow & (is_pillow.cumsum(axis=1) <= _NEIGHBOURS)
    chosen = np.take_along_axis(order, np.argsort(~first, axis=1, kind="stable")[:, :count], axis=1)
    return np.column_stack([np.arange(len(xy)), chosen])


def _between_surveys(training: Winters, courses: Mask, pillows: Mask) -> Array:
    """The courses' weekly SWE, from their readings and the pillows around them."""
    xy, readings = training.xy[pillows], training.values[..., courses]
    everyone = np.ones(len(xy), bool)
    complete = _fill(training.values[..., pillows], xy, _neighbourhoods(xy, everyone, ~everyone))
    closeness = _closeness(cdist(xy, training.xy[courses]))
    weight = np.isfinite(complete) @ closeness
    around = np.nan_to_num(complete) @ closeness / np.where(weight > 0, weight, np.nan)
    weekly = readings.copy()
    for year, course in np.argwhere(np.isfinite(readings + around).any(axis=1)):
        weekly[year, :, course] = _follow(readings[year, :, course], around[year, :, course])
    return np.where(np.isnan(readings), weekly, readings)


def _follow(readings: Array, pillows: Array) -> Array:
    """One winter of a course: a multiple of the pillows, plus a difference that is interpolated.

    Before its first reading and for a month after its last, it is known only while they have snow.
    """
    read, weeks = np.flatnonzero(np.isfinite(readings + pillows)), np.arange(len(readings))
    ratios = (readings[read] + THIN_SNOW_MM) / (pillows[read] + THIN_SNOW_MM)
    scaled = ratios[np.argmax(pillows[read])] * pillows
    swe = scaled + np.interp(weeks, read, readings[read] - scaled[read])
    swe[: read[0]] = ratios[0] * pillows[: read[0]] if pillows[read[0]] > THIN_SNOW_MM else np.nan
    after = weeks > read[-1]
    swe[after & ((weeks > read[-1] + _WEEKS_AFTER_A_SURVEY) | (pillows < THIN_SNOW_MM))] = np.nan
    return np.maximum(swe, 0.0)


def _closeness(distance_km: Array) -> Array:
    return 1 / (distance_km + 10.0) ** 2


def _fill(readings: Array, xy: Array, neighbours: Indices) -> Array:
    """By normal ratios, so that a short record's normal does not hang on the winters it saw."""
    others = neighbours[:, 1:]
    closeness = np.zeros((len(xy), len(xy)))
    distance = np.linalg.norm(xy[others] - xy[:, None], axis=-1)
    np.put_along_axis(closeness, others, _closeness(distance), axis=1)
    present, padded = np.isfinite(readings), readings + THIN_SNOW_MM
    nearby, filled = np.nan_to_num(padded) @ closeness.T, padded
    for _ in range(3):
        usual = (np.nan_to_num(mean_of_known(filled, 0)) * present) @ closeness.T
        wetness = nearby / np.where(usual > 0, usual, np.nan)
        both = np.where(present & np.isfinite(wetness), [padded, wetness], np.nan)
        level = np.divide(*mean_of_known(both, 1))
        filled = np.where(present, padded, np.maximum(level * wetness, THIN_SNOW_MM))
    return np.where(present, readings, filled - THIN_SNOW_MM)
