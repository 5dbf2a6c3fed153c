"""The heart of `auto`: a site's change since its last reading, from its neighbours' changes.

A site that has not reported all winter last read zero, in the autumn, so one rule covers a short
outage and a lost season. The constants were set on 21 regions of 15 SNOTEL sites, none of them in
the five regions that the manual scores (benchmarks/accuracy/snow_development.py).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from hydro_est.core.arrays import Array, Indices
from hydro_est.core.kriging import Prediction
from hydro_est.standardize.winters import Climatology, Winters, mean_of_known

AUTUMN = -1
"""The start of a span when the site has no earlier reading."""

_NEIGHBOURHOOD = 20  # sites, the predicted one included
_ROWS_AT_ONCE = 4096
_RESOLUTION_MM = 2.5  # of a snow pillow
_THIN_SNOW_MM = 30.0  # keeps ratios of amounts tame near zero


@dataclass(frozen=True)
class Blend:
    """What the covariance of the sites' changes is made of, for one kind of span.

    The weights are relative to that of the sample correlation of single weeks' changes.
    """

    same_span: float
    """Weight of the sample correlation of changes over this very span."""
    regional: float
    nearby: float
    own: float
    range_km: float
    km_per_km_of_height: float
    sd_from_weeks: float
    """The share, in logarithms, of a site's sd that comes from its single weeks."""
    sd_from_neighbours: float
    drift: float
    """How much of a site's departure from its neighbours in the last fitting years persists."""
    momentum: float
    """How much of its departure in the last weeks does."""
    follows_amount: float
    """The error grows as this power of the snow on the ground, relative to normal ..."""
    follows_surprise: float
    """... and as this power of how unusual the neighbours' changes are."""


SINCE_AUTUMN = Blend(
    same_span=0.2,
    regional=0.35,
    nearby=0.12,
    own=0.025,
    range_km=450.0,
    km_per_km_of_height=400.0,
    sd_from_weeks=0.6,
    sd_from_neighbours=0.07,
    drift=0.9,
    momentum=0.0,
    follows_amount=0.3,
    follows_surprise=0.3,
)
SINCE_A_READING = Blend(
    same_span=0.1,
    regional=1.3,
    nearby=0.8,
    own=0.06,
    range_km=600.0,
    km_per_km_of_height=170.0,
    sd_from_weeks=0.5,
    sd_from_neighbours=0.05,
    drift=0.75,
    momentum=0.18,
    follows_amount=0.15,
    follows_surprise=0.65,
)
YEARS_REMEMBERED = 3.0


class ChangeModel:
    """Learns from the fitting years. `trust` multiplies the weight of their sample correlations."""

    def __init__(self, training: Winters, trust: float = 1.0) -> None:
        self.trust = trust * len(training.values) / 20
        self.has_normal = np.isfinite(Climatology.of(training.values).mean)
        self.neighbours = _nearest(training.xy, self.has_normal.any(axis=0))
        self._places = np.column_stack([training.xy, _heights_km(training)])
        readings = np.where(self.has_normal, training.values, np.nan)
        record = _fill_record(readings, training.xy, self.neighbours)
        self.normal = np.nan_to_num(mean_of_known(record, 0))
        self._anomalies = np.nan_to_num(record - self.normal)
        self._invented = 1 - np.isfinite(readings).sum(axis=(0, 1)) / np.maximum(
            np.isfinite(record).sum(axis=(0, 1)), 1
        )
        recency = np.exp(np.arange(len(record)) / YEARS_REMEMBERED)
        self._lately = np.tensordot(recency / recency.sum(), self._anomalies, 1)

    def predict(
        self, values: Array, start: int, end: int, years: Indices, sites: Indices
    ) -> Prediction:
        """Each listed (year, site) at week `end`, from its own readings up to week `start` only.

        `values` is (years, weeks, sites). The variance is right up to a factor, which is fitted.
        """
        mean, variance = np.empty((2, len(sites)))
        order = np.argsort(sites, kind="stable")
        for rows in np.array_split(order, len(order) // _ROWS_AT_ONCE + 1):
            mean[rows], variance[rows] = self._predict(values, start, end, years[rows], sites[rows])
        return Prediction(mean, variance)

    def _predict(
        self, values: Array, start: int, end: int, years: Indices, sites: Indices
    ) -> tuple[Array, Array]:
        blend, near = SINCE_AUTUMN if start == AUTUMN else SINCE_A_READING, self.neighbours[sites]

        def anomaly(week: int) -> Array:
            if week <= AUTUMN:
                return np.zeros(near.shape)
            if week >= values.shape[1]:
                return np.full(near.shape, np.nan)
            known = np.where(
                self.has_normal[week, near], values[years[:, None], week, near], np.nan
            )
            return known - self.normal[week, near]

        change = anomaly(end) - anomaly(start)
        unique, which = np.unique(sites, return_inverse=True)
        weights, variance, surprise = _regress(
            self._covariance(blend, start, end, unique)[which], change
        )
        usual = self._usual_change(start, end)
        before = 0.0 if start == AUTUMN else values[years, start, sites]
        mean = before + usual[sites]
        mean += np.einsum(
            "rk,rk->r", weights, np.nan_to_num(self._rest(start, end, usual)[near] + change)[:, 1:]
        )
        normal = self.normal[min(end, len(self.normal) - 1), sites]
        amount = (np.maximum(mean, 0) + _THIN_SNOW_MM) / (normal + _THIN_SNOW_MM)
        mean += blend.drift * _departure(self._drift(start, end)[near], weights) * np.sqrt(amount)
        if start > 0 and weights.any():
            lags = range(min(start, 4))
            lately = sum(
                0.6**lag * np.nan_to_num(anomaly(start - lag) - anomaly(start - lag - 1))
                for lag in lags
            )
            mean += (
                blend.momentum
                * np.sqrt((end - start) / 2)
                * _departure(np.asarray(lately), weights)
            )
        variance *= amount ** (2 * blend.follows_amount) * surprise**blend.follows_surprise
        return mean, variance

    def _usual_change(self, start: int, end: int) -> Array:
        """Normal change over a span. Single weeks' normals are noisy, so they are smoothed."""
        if start == AUTUMN:
            return self.normal[end]
        return sum(
            self._near_week(week, 1.5) @ self._weekly_normal for week in range(start + 1, end + 1)
        )

    def _rest(self, start: int, end: int, usual: Array) -> Array:
        """What that smoothing took out, to be put back in the neighbours' anomalies."""
        last = len(self.normal) - 1
        return self.normal[min(end, last)] - (0 if start == AUTUMN else self.normal[start]) - usual

    def _drift(self, start: int, end: int) -> Array:
        if start == AUTUMN:
            return self._lately[end]
        rate = self._near_week(end - 2, 3.0) @ _weekly(self._lately)
        return rate * (end - start)

    def _covariance(self, blend: Blend, start: int, end: int, sites: Indices) -> Array:
        """Among each site and its neighbours: (sites, k, k)."""
        near = self.neighbours[sites]
        weekly, weekly_sd = _split(
            np.tensordot(self._relevance(start, end), self._weekly_covariances[:, sites], 1)
        )
        same, same_sd = _split(self._span_covariance(start, end, near))
        logs = (1 - blend.sd_from_weeks) * np.log(same_sd) + blend.sd_from_weeks * np.log(weekly_sd)
        sd = np.exp(logs + blend.sd_from_neighbours * (logs.mean(axis=1, keepdims=True) - logs))
        sd *= np.linalg.norm(same_sd, axis=1, keepdims=True) / np.linalg.norm(
            sd, axis=1, keepdims=True
        )
        places = self._places[near] * (1, 1, blend.km_per_km_of_height)
        distance = np.linalg.norm(places[:, :, None] - places[:, None], axis=-1)
        # Gaps in the record were filled from the neighbours, which overstates their agreement.
        own = (blend.own + 0.3 * self._invented[near])[..., None] * np.eye(near.shape[1])
        prior = blend.regional + blend.nearby * np.exp(-distance / blend.range_km) + own
        correlation, _ = _split(prior + self.trust * (weekly + blend.same_span * same), floor=0.0)
        return correlation * sd[:, :, None] * sd[:, None]

    def _span_covariance(self, start: int, end: int, near: Indices) -> Array:
        """Of the fitting years' changes over the span, and over spans a little before and after."""
        weeks = len(self.normal)
        total, weight = np.zeros((*near.shape, near.shape[1])), 1e-9
        for shift, share in zip(range(-2, 3), (0.3, 0.7, 1.0, 0.7, 0.3), strict=True):
            first, last = (AUTUMN if start == AUTUMN else start + shift), end + shift
            if (
                0 <= last < weeks
                and self._recorded[last]
                and (start == AUTUMN or (first >= 0 and self._recorded[first]))
            ):
                change = self._anomalies[:, last] - (
                    0 if start == AUTUMN else self._anomalies[:, first]
                )
                total += share * _products(change, near)
                weight += share
        return total / weight

    def _relevance(self, start: int, end: int) -> Array:
        """Weights on the weeks: those that built the snowpack, or those around a short span."""
        if start != AUTUMN:
            return self._near_week((start + end) / 2 - 2, max(4.0, (end - start) / 2))
        built = np.maximum(self._weekly_normal.mean(axis=1), 0) * (
            np.arange(len(self.normal)) <= end
        )
        return 0.9 * built / (built.sum() or 1.0) + 0.1 * self._near_week(end, 4.0)

    def _near_week(self, centre: float, width: float) -> Array:
        has_change = self._recorded & np.r_[False, self._recorded[:-1]]
        kernel = (
            np.exp(-0.5 * ((np.arange(len(has_change)) - centre) / width) ** 2) + 1e-12
        ) * has_change
        return kernel / (kernel.sum() or 1.0)

    @cached_property
    def _recorded(self) -> np.ndarray:
        return self.has_normal.any(axis=1)

    @cached_property
    def _weekly_normal(self) -> Array:
        return _weekly(np.where(self.has_normal, self.normal, np.nan))

    @cached_property
    def _weekly_covariances(self) -> Array:
        """(weeks, sites, k, k). The wildest weeks count for less, lest one storm set the pattern."""
        changes = _weekly(np.where(self.has_normal, self._anomalies, np.nan))
        size = np.square(changes).mean(axis=2, keepdims=True)
        damped = changes * (size / (size.mean() or 1.0) + 0.05) ** -0.125
        return np.array([_products(week, self.neighbours) for week in damped.swapaxes(0, 1)])


def _regress(covariance: Array, change: Array) -> tuple[Array, Array, Array]:
    """Regress each row's first site on those of the others that have a value.

    Returns the weights, the variance left, and the others' mean square in standard units.
    """
    present = np.isfinite(change[:, 1:])
    both = present[:, :, None] & present[:, None]
    among = np.where(both, covariance[:, 1:, 1:], np.eye(present.shape[1]))
    cross, others = covariance[:, 0, 1:] * present, np.nan_to_num(change[:, 1:])
    weights, pull = np.moveaxis(np.linalg.solve(among, np.stack([cross, others], axis=-1)), -1, 0)
    variance = covariance[:, 0, 0] - np.einsum("rk,rk->r", weights, cross)
    surprise = (2 + np.einsum("rk,rk->r", pull, others)) / (2 + present.sum(axis=1))
    return weights, variance, surprise


def _departure(values: Array, weights: Array) -> Array:
    """How far each row's first site stands from what the others say of it; 0 without others."""
    return (values[:, 0] - np.einsum("rk,rk->r", weights, values[:, 1:])) * weights.any(axis=1)


def _weekly(values: Array) -> Array:
    """Each week's change along the last axis but one, and zero where it is unknown."""
    return np.nan_to_num(np.diff(values, axis=-2, prepend=np.nan))


def _products(samples: Array, near: Indices) -> Array:
    gathered = samples.T[near]
    return gathered @ gathered.swapaxes(1, 2) / max(len(samples) - 1, 1)


def _split(covariance: Array, floor: float = _RESOLUTION_MM / 2) -> tuple[Array, Array]:
    """Correlations and standard deviations."""
    padded = covariance + floor**2 * np.eye(covariance.shape[1])
    sd = np.sqrt(np.einsum("skk->sk", padded))
    return padded / sd[:, :, None] / sd[:, None], sd


def _heights_km(training: Winters) -> Array:
    return np.zeros(len(training.xy)) if training.elevation is None else training.elevation / 1000


def _nearest(xy: Array, usable: np.ndarray) -> Indices:
    """(sites, k): each site, then the nearest other sites that have normals."""
    pool = np.flatnonzero(usable)
    count = min(_NEIGHBOURHOOD, len(pool))
    if count < 2:
        return np.arange(len(xy))[:, None]
    found = pool[KDTree(xy[pool]).query(xy, count)[1]]
    is_self = found == np.arange(len(xy))[:, None]
    others = np.take_along_axis(found, np.argsort(is_self, axis=1, kind="stable")[:, :-1], axis=1)
    return np.column_stack([np.arange(len(xy)), others])


def _fill_record(readings: Array, xy: Array, neighbours: Indices) -> Array:
    """Fill the fitting years by the normal-ratio method, so that a short record's normal does not
    depend on which winters it happened to see."""
    others = neighbours[:, 1:]
    closeness = 1 / (np.linalg.norm(xy[others] - xy[:, None], axis=-1) + 10.0) ** 2
    spread = np.zeros((len(xy), len(xy)))
    np.put_along_axis(spread, others, closeness, axis=1)
    present, record = np.isfinite(readings), readings
    seen = np.nan_to_num(readings + _THIN_SNOW_MM)
    for _ in range(3):
        usual = (np.nan_to_num(mean_of_known(record, 0) + _THIN_SNOW_MM) * present) @ spread.T
        wetness = seen @ spread.T / np.where(usual > 0, usual, np.nan)
        shared = present & np.isfinite(wetness)
        level = mean_of_known(np.where(shared, seen, np.nan), 0) / mean_of_known(
            np.where(shared, wetness, np.nan), 0
        )
        record = np.where(present, readings, np.maximum(level * wetness - _THIN_SNOW_MM, 0))
    return record
