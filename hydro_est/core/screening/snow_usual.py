"""What the reference years say of a pillow and of its relation to its neighbours.

Everything is a median over winters, so a few bad winters teach nothing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask

OFFSET_MM = 40.0
"""Added to both sides of a ratio, so that thin snow gives no wild ones."""
FACTORS = (10.0, 0.1, 25.4, 1 / 25.4, 2.54)
_PERIODS, _PERIOD_DAYS = 24, 15.25
_DEEP_WINTER = slice(7, 13)
_FEWEST_WINTERS = 3
_CANDIDATES = 14
_KM_PER_M = 0.05
_UNKNOWN_SPREAD = 0.55
_LEAST_SPREAD = 0.07


@dataclass(frozen=True)
class Calendar:
    water_day: Indices
    period: Indices
    """Each day's half-month."""
    starts: Indices
    """Of the winters, and then the record's length. A winter is cut where the reference is."""
    reference: Mask

    @classmethod
    def of(cls, water_day: Indices, reference: Mask) -> "Calendar":
        day = np.asarray(water_day, np.int64)
        cuts = np.flatnonzero((np.diff(day) < 0) | (reference[1:] != reference[:-1])) + 1
        period = np.minimum(day // _PERIOD_DAYS, _PERIODS - 1).astype(np.int64)
        return cls(day, period, np.r_[0, cuts, len(day)], reference)

    def sample_days(self, read: Mask) -> Indices:
        """(sites, winters, periods): a day with a reading in each reference period, or -1."""
        days = np.flatnonzero(self.reference)
        winters, winter = np.unique(
            np.searchsorted(self.starts, days, "right"), return_inverse=True
        )
        sampled = np.full((len(read), max(len(winters), 1) * _PERIODS), -1)
        slot = winter * _PERIODS + self.period[days]
        # Of several readings the last written stays: the nearest to the period's middle.
        off_middle = np.abs(self.water_day[days] % _PERIOD_DAYS - _PERIOD_DAYS / 2)
        order = np.argsort(-off_middle, kind="stable")
        days, slot = days[order], slot[order]
        for site, has in enumerate(read[:, days]):
            sampled[site, slot[has]] = days[has]
        return sampled.reshape(len(read), -1, _PERIODS)


class Usual(NamedTuple):
    neighbours: Indices
    """The most alike first."""
    ratios: Array
    """(neighbours, periods): of the site to each."""
    scales: Array
    """(neighbours,): the same in deep winter, for scaling storms."""
    normal: Array
    """(periods,), NaN where unknown."""
    spread: Array
    """(periods,): of the log ratio of the site to what its neighbours imply."""
    factor: float
    """By which the whole reference record is off; 1 if it is not."""


def candidates(xy: Array, elevation: Array | None, witnesses: Mask, known: Mask) -> list[Indices]:
    """Each site's nearest witnesses. One without a full `known` record counts as further off."""
    distance = np.hypot(*(xy[:, None] - xy).transpose(2, 0, 1))
    if elevation is not None:
        distance = np.hypot(distance, _KM_PER_M * np.nan_to_num(elevation[:, None] - elevation))
    distance = np.where(known, distance, 4 * distance + 100)
    order = np.argsort(distance, axis=1, kind="stable")
    return [row[witnesses[row] & (row != site)][:_CANDIDATES] for site, row in enumerate(order)]


def learn(own: Array, network: Array, near: Indices, days: Indices) -> Usual:
    """From a site's readings and its neighbours' on the same (winters, periods) days."""
    mine = np.where(days >= 0, own[days], np.nan)
    theirs = np.where(days >= 0, network[near[:, None, None], days], np.nan)
    factor = lasting_factor(mine, theirs)
    mine = mine / factor
    logs = np.log((mine + OFFSET_MM) / (theirs + OFFSET_MM))
    usual = median(logs, 1, _FEWEST_WINTERS)
    departures = logs - usual[:, None]
    winters = departures[..., _DEEP_WINTER].reshape(len(near), len(days) * 6)
    best = np.argsort(median(np.abs(winters), 1), kind="stable")
    scales = np.exp(np.nan_to_num(median(usual[:, _DEEP_WINTER], 1)))
    ratios = np.where(np.isnan(usual), scales[:, None], np.exp(usual))
    spread = _spread(median(departures[best[:7]], 0))
    normal = median(mine, 0, _FEWEST_WINTERS)
    # The date of melt-out varies far more than a median of winters shows.
    peaks = np.fmax.accumulate(normal)
    melting = np.r_[normal[1:], 0] < 0.6 * peaks
    spread = np.where(melting, np.maximum(spread, _UNKNOWN_SPREAD), spread)
    return Usual(near[best], ratios[best], scales[best], normal, spread, factor)


def _spread(departures: Array) -> Array:
    """Pooled with the periods on either side, and widened for a short record."""
    pooled = np.abs(np.concatenate([np.roll(departures, shift, 1) for shift in (-1, 0, 1)]))
    winters = np.isfinite(departures).sum(axis=0)
    spread = np.fmax(1.48 * median(pooled, 0), _LEAST_SPREAD)
    widened = np.sqrt(spread**2 + 2 * (_UNKNOWN_SPREAD / np.maximum(winters, 1)) ** 2)
    return np.where(winters >= _FEWEST_WINTERS, widened, _UNKNOWN_SPREAD)


def lasting_factor(mine: Array, theirs: Array, *, beyond: float = 5.5, deep: float = 3.0) -> float:
    """A unit that is wrong throughout: far more or less snow than others, lying as long.

    A site that truly has a tenth of its neighbours' snow has it for a much shorter time, and
    one that is truly `deep` times as deep keeps it longer than they do.
    """
    both = np.isfinite(mine) & np.isfinite(theirs)
    own, other = np.where(both, mine, 0), np.where(both, theirs, 0)
    own_peak, other_peak = own.max(axis=2), other.max(axis=2)
    # A course is read too seldom to show how long its snow lies.
    usable = (own_peak > 0) & (other_peak > 50) & (both.sum(axis=2) >= _PERIODS / 2)
    ratios = median(np.where(usable, own_peak / np.maximum(other_peak, 1), np.nan), 1, 2)
    if np.isfinite(ratios).sum() < 2 or 1 / beyond < median(ratios, 0) < deep:
        return 1.0
    own_time = (own > own_peak[..., None] / 4).sum(axis=2)
    other_time = (other > other_peak[..., None] / 4).sum(axis=2)
    lasts = median(np.where(usable, own_time / np.maximum(other_time, 1), np.nan), 1, 2)
    if deep <= median(ratios, 0) < 2 * beyond and median(lasts, 0) < 1.03:
        return FACTORS[0]
    alike = ratios[(lasts > 0.85) & (lasts < 1.2)]
    if len(alike) < max(2, np.isfinite(ratios).sum() / 3):
        return 1.0
    ratio = float(np.median(alike))
    if 1 / beyond < ratio < beyond:
        return 1.0
    return min(FACTORS[:4], key=lambda factor: abs(np.log(ratio / factor)))


def median(values: Array, axis: int, fewest: int = 1) -> Array:
    """Like `nanmedian`, but quick, and NaN without a warning where too little is known."""
    values = np.moveaxis(values, axis, -1)
    if not values.size:
        return np.full(values.shape[:-1], np.nan)
    rows = np.sort(values.reshape(-1, values.shape[-1]))
    count, row = np.isfinite(rows).sum(axis=1), np.arange(len(rows))
    middle = (rows[row, (count - 1) // 2] + rows[row, count // 2]) / 2
    return np.where(count >= fewest, middle, np.nan).reshape(values.shape[:-1])
