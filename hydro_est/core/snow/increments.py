"""A site's increment of SWE since its last reading, regressed on its neighbours' increments.

A site that has not reported all winter last read zero, in the autumn, so one rule covers a short
outage and a lost season. The constants were set on 21 regions of 15 SNOTEL sites, none of them in
the five regions that the manual scores (benchmarks/accuracy/snow_development.py).
"""

from dataclasses import dataclass

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.record import AUTUMN, THIN_SNOW_MM, Record

_ROWS_AT_ONCE = 4096
_RESOLUTION_MM = 2.5  # of a snow pillow
_YEARS_BEHIND_THE_CONSTANTS = 20
_WEEKS_REMEMBERED = 20
_THIS_WINTER = 0.12  # the weight of its own weeks, beside the fitting years' covariance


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


@dataclass(frozen=True)
class IncrementRegression:
    record: Record
    trust: float = 1.0
    """Multiplies the weight of the sample correlations."""
    drift: float = 1.0
    """Multiplies `Blend.drift`."""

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
        record, blend = self.record, SINCE_AUTUMN if start == AUTUMN else SINCE_A_READING
        near = record.neighbours[sites]

        def read(week: int) -> Array:
            """(rows, k), with NaN for a site that has no normal to compare with."""
            if not record.covers(week):
                return np.full(near.shape, 0.0 if week == AUTUMN else np.nan)
            return np.where(
                record.has_normal[week, near], values[years[:, None], week, near], np.nan
            )

        usual = self._usual_change(start, end)[near]
        unusual = (read(end) - read(start) - usual)[:, 1:]  # the site's own is never looked at
        distinct, which = np.unique(sites, return_inverse=True)
        covariance = self._covariance(blend, start, end, distinct)[which]
        earlier = np.zeros((len(sites), 0, near.shape[1]))
        if start > 0 and record.is_weekly:
            weeks = range(max(start - _WEEKS_REMEMBERED, 0), start + 1)
            normal_steps = record.weekly_normal[weeks[1:]][:, near]
            earlier = np.diff([read(week) for week in weeks], axis=0) - normal_steps
            earlier = earlier[::-1].swapaxes(0, 1)
            covariance = _with_this_winter(covariance, earlier, end - start, read(end)[:, 1:] == 0)
        weights, variance, surprise = _regress(covariance, unusual)
        before = 0.0 if start == AUTUMN else values[years, start, sites]
        mean = before + usual[:, 0] + np.einsum("rk,rk->r", weights, np.nan_to_num(unusual))

        normal = record.normal[end if record.covers(end) else start, sites]
        amount = (np.maximum(mean, 0) + THIN_SNOW_MM) / (normal + THIN_SNOW_MM)
        carried_over = self.drift * blend.drift * np.sqrt(amount)[:, None]
        persistent = carried_over * self._recent_increment(start, end)[near]
        fading = blend.momentum * np.sqrt((end - start) / 2) * 0.6 ** np.arange(earlier.shape[1])
        persistent += fading @ np.nan_to_num(earlier)
        variance *= amount ** (2 * blend.follows_amount) * surprise**blend.follows_surprise
        return mean + _departure(persistent, weights), variance

    def _usual_change(self, start: int, end: int) -> Array:
        """At each site. Single weeks' normals are noisy, so they are smoothed."""
        if start == AUTUMN:
            return self.record.normal[end]
        if not self.record.is_weekly and self.record.covers(end):
            return self.record.normal[end] - self.record.normal[start]
        weights = np.sum([self.record.around(week, 1.5) for week in range(start + 1, end + 1)], 0)
        return weights @ self.record.weekly_normal

    def _recent_increment(self, start: int, end: int) -> Array:
        """Each site's unusual change over the span in the last few fitting years."""
        record = self.record
        if start == AUTUMN:
            return record.recent_anomaly[end]
        return (end - start) * record.around(end - 2, 3.0) @ record.weekly(record.recent_anomaly)

    def _covariance(self, blend: Blend, start: int, end: int, sites: Indices) -> Array:
        """Of the changes at each site and its neighbours: (sites, k, k)."""
        record, near = self.record, self.record.neighbours[sites]
        relevance = self._relevance(start, end)
        weekly, weekly_sd = _split(np.tensordot(relevance, record.weekly_covariances[:, sites], 1))
        same, same_sd = _split(record.span_covariance(start, end, near))
        if not record.is_weekly:
            weekly, weekly_sd = same, same_sd
        places = record.places[near] * (1, 1, blend.km_per_km_of_height)
        distance = np.linalg.norm(places[:, :, None] - places[:, None], axis=-1)
        # Gaps in the record were filled from the neighbours, which overstates their agreement.
        own = (blend.own + 0.3 * record.share_filled[near])[..., None] * np.eye(near.shape[1])
        prior = blend.regional + blend.nearby * np.exp(-distance / blend.range_km) + own
        trust = self.trust * record.years / _YEARS_BEHIND_THE_CONSTANTS
        correlation, _ = _split(prior + trust * (weekly + blend.same_span * same), floor=0.0)
        sd = _blended_sd(blend, same_sd, weekly_sd)
        return correlation * sd[:, :, None] * sd[:, None]

    def _relevance(self, start: int, end: int) -> Array:
        """Weights on the weeks: those that built the snowpack, or those around a short span."""
        record = self.record
        if start != AUTUMN:
            return record.around((start + end) / 2 - 2, max(4.0, (end - start) / 2))
        built = np.maximum(record.weekly_normal.mean(axis=1), 0) * (np.arange(record.weeks) <= end)
        return 0.9 * built / (built.sum() or 1.0) + 0.1 * record.around(end, 4.0)


def _with_this_winter(covariance: Array, earlier: Array, span: int, bare: Mask) -> Array:
    """Add what this winter's (rows, weeks, k) anomalies show, the latest first.

    A `bare` neighbour could not lose what it did not have, so its increment is trusted less.
    """
    seen = np.nan_to_num(earlier) * np.isfinite(earlier[..., :1])
    recency = np.exp(-np.arange(seen.shape[1]) / (_WEEKS_REMEMBERED / 2))
    weighted = seen * (_THIS_WINTER * span * recency / recency.sum())[:, None]
    covariance = covariance + weighted.swapaxes(1, 2) @ seen
    neighbours = np.arange(1, covariance.shape[1])
    covariance[:, neighbours, neighbours] *= 1 + bare
    return covariance


def _blended_sd(blend: Blend, same_span: Array, weekly: Array) -> Array:
    """The span's own sd sets the overall size; the many single weeks steady the proportions."""
    logs = (1 - blend.sd_from_weeks) * np.log(same_span) + blend.sd_from_weeks * np.log(weekly)
    sd = np.exp(logs + blend.sd_from_neighbours * (logs.mean(axis=1, keepdims=True) - logs))
    return sd * (np.linalg.norm(same_span, axis=1) / np.linalg.norm(sd, axis=1))[:, None]


def _regress(covariance: Array, change: Array) -> tuple[Array, Array, Array]:
    """Regress each row's first site on those of the others that have a value.

    Returns the weights, the variance left, and the others' mean square in standard units.
    """
    present = np.isfinite(change)
    both = present[:, :, None] & present[:, None]
    among = np.where(both, covariance[:, 1:, 1:], np.eye(present.shape[1]))
    cross, others = covariance[:, 0, 1:] * present, np.nan_to_num(change)
    weights, pull = np.moveaxis(np.linalg.solve(among, np.stack([cross, others], axis=-1)), -1, 0)
    variance = covariance[:, 0, 0] - np.einsum("rk,rk->r", weights, cross)
    surprise = (2 + np.einsum("rk,rk->r", pull, others)) / (2 + present.sum(axis=1))
    return weights, variance, surprise


def _departure(values: Array, weights: Array) -> Array:
    """How far each row's first site stands from what the others say of it; 0 without others."""
    return (values[:, 0] - np.einsum("rk,rk->r", weights, values[:, 1:])) * weights.any(axis=1)


def _split(covariance: Array, floor: float = _RESOLUTION_MM / 2) -> tuple[Array, Array]:
    """Correlations and standard deviations."""
    padded = covariance + floor**2 * np.eye(covariance.shape[1])
    sd = np.sqrt(np.einsum("skk->sk", padded))
    return padded / sd[:, :, None] / sd[:, None], sd
