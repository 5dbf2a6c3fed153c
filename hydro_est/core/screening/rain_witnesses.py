"""What the gauges around one rain gauge say of each of its steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.spatial import KDTree

from hydro_est.core.arrays import Array, Indices, Mask

HOUR, DAY = 3600, 86_400
_CANDIDATES, _HEARD, _REACH_KM = 12, 6, 50.0
_SAME_PLACE_KM, _SEASON_MM = 0.01, 500.0


def nearest_witnesses(xy: Array, witnesses: Mask) -> list[tuple[Indices, Array]]:
    """For each gauge, the other witnesses within reach and their distances, nearest first."""
    placed = np.isfinite(xy).all(axis=1)
    members = np.flatnonzero(witnesses & placed)
    nearest: list[tuple[Indices, Array]] = [(members[:0], np.empty(0))] * len(xy)
    if len(members):
        found = KDTree(xy[members]).query(xy[placed], _CANDIDATES + 1)
        for gauge, km, slots in zip(np.flatnonzero(placed), *found, strict=True):
            within = km <= _REACH_KM
            others = members[slots[within]]
            kept = np.flatnonzero(others != gauge)[:_CANDIDATES]
            nearest[gauge] = others[kept], km[within][kept]
    return nearest


def steps_in(seconds: float, step_seconds: float, fewest: int = 1) -> int:
    return max(round(seconds / step_seconds), fewest)


def block_sums(values: Array | Mask, width: int) -> Array:
    """Sums over each `width` steps of the last axis. The last block may be short."""
    return np.add.reduceat(values, np.arange(0, values.shape[-1], width), axis=-1, dtype=float)


def ranked(values: Array, rank: Indices) -> Array:
    """Each column's value of that rank from the lowest, with gaps last."""
    return np.sort(values, axis=0)[np.maximum(rank, 0), np.arange(values.shape[1])]


def zero_filled(values: Array) -> Array:
    return np.fmax(values, 0.0)


@dataclass(frozen=True)
class Witnesses:
    """The (witnesses, steps) readings around a gauge, nearest first; there may be none.

    At each step the nearest six that report are heard.
    """

    readings: Array
    km: Array
    step_seconds: float

    @cached_property
    def heard(self) -> Mask:
        heard = np.isfinite(self.readings)
        count = heard[:_HEARD].sum(axis=0, dtype=np.int8)
        for row in heard[_HEARD:]:
            row &= count < _HEARD
            count += row
        return heard

    @cached_property
    def count(self) -> Indices:
        return self.heard.sum(axis=0, dtype=np.int8)

    @cached_property
    def wet(self) -> Indices:
        """The steps at which any has rain. Most sums need no others."""
        return np.flatnonzero((self.readings > 0).any(axis=0))

    @cached_property
    def median(self) -> Array:
        """The lower median, which is wet only if most are. Zero where none reports."""
        median = np.zeros(self.readings.shape[1])
        if len(self.wet):
            heard = np.where(self.heard[:, self.wet], self.readings[:, self.wet], np.nan)
            median[self.wet] = ranked(heard, (self.count[self.wet] - 1) // 2)
        return median

    @cached_property
    def highest(self) -> Array:
        highest = np.zeros(self.readings.shape[1])
        highest[self.wet] = np.fmax.reduce(self.readings[:, self.wet], axis=0, initial=0.0)
        return highest

    @cached_property
    def support(self) -> Array:
        """The most that any read within an hour or a step, since a shower takes time to travel."""
        return maximum_filter1d(self.highest, 2 * steps_in(HOUR, self.step_seconds) + 1)

    @cached_property
    def record(self) -> float:
        """The median of their largest readings; NaN if they have had too little rain to tell."""
        amounts = zero_filled(self.readings[:, self.wet])
        seasoned = amounts[amounts.sum(axis=1) >= _SEASON_MM]
        return float(np.median(seasoned.max(axis=1))) if len(seasoned) >= 3 else np.nan

    def spacing(self, steps: Indices) -> Array:
        """The km to the third that reports. A shower can hide between fewer, so then it is more."""
        heard = self.heard[:, steps]
        km = np.where(heard & (heard.cumsum(axis=0) <= 3), self.km[:, None], 0.0)
        count = self.count[steps]
        farthest = km.max(axis=0, initial=0.0)
        return np.select([count >= 3, count == 2], [farthest, 2 * farthest + 5], np.inf)

    def expected(self, power: float = 2.0) -> Array:
        """The inverse-distance mean; NaN where none reports."""
        weights = np.maximum(self.km, _SAME_PLACE_KM) ** -power
        amounts = self.readings[:, self.wet]
        mean = np.where(self.count > 0, 0.0, np.nan)
        mean[self.wet] = weights @ zero_filled(amounts) / (weights @ np.isfinite(amounts))
        return mean
