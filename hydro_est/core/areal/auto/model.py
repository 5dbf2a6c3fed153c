"""`auto`: each step from its own gauges and the radar, then corrected by the longer totals."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from hydro_est.core.areal.auto.from_gauges import GaugeLaw, GaugeTerms, upwind_root
from hydro_est.core.areal.auto.from_radar import RadarLaw, RadarTerms, RadarWeights
from hydro_est.core.areal.auto.long_totals import LongTotals, Split, split
from hydro_est.core.areal.auto.neighbours import MOST, Correlation, Neighbours, pieces, weighted
from hydro_est.core.areal.intensity import IntensityLaw
from hydro_est.core.areal.radar import Radar
from hydro_est.core.arrays import Array, Indices, Mask, mean_of_known

TR, TN, GAIN = 1.0, 0.1, 1.0
_POINTS_AT_ONCE = 2000
_FAR_VARIANCE = 2.0  # kriging's, from gauges that are all beyond its range
_UNTIMED_SPREAD = 3.0  # the sd of an hour's rain over its mean, given only the day's total


@dataclass(frozen=True)
class AutoRain:
    unit_mm: float
    """The usual wet reading. All the laws are in this unit."""
    gauges: GaugeLaw
    error: IntensityLaw | None
    """Multiplies kriging's variance. None if no gauge could be predicted from another."""
    radar: RadarLaw | None = None
    radar_error: IntensityLaw | None = None


@dataclass(frozen=True)
class Sources:
    """All that was measured over some steps, in mm."""

    xy: Array
    rain: Array
    """(steps, gauges), of the readings that fit the steps."""
    totals: LongTotals | None = None
    radar: Radar | None = None

    def of_gauges(self, which: Indices) -> Self:
        totals = self.totals and self.totals[:, which]
        return replace(self, xy=self.xy[which], rain=self.rain[:, which], totals=totals)


@dataclass(frozen=True)
class PointRain:
    """(steps, points)."""

    mean: Array
    variance: Array
    """Of a gauge's reading there."""
    kriging_variance: Array
    """The part of that which the gauges' places decide, for a sill of one."""
    by_radar: Mask


@dataclass(frozen=True)
class AutoEstimator:
    model: AutoRain
    sources: Sources
    radar_at_gauges: Array | None = None
    """(steps, gauges) mm, as `radar_at` gives it; to spare reading it again."""

    def radar_at(self, points: Array, steps: Indices | None = None) -> Array | None:
        if not (self.model.radar and self.sources.radar):
            return None
        steps = np.arange(len(self.sources.rain)) if steps is None else steps
        return self.model.radar.view.at(self.sources.radar, steps, points)

    @cached_property
    def _seen(self) -> Array | None:
        known = self.radar_at_gauges
        return self.radar_at(self.sources.xy) if known is None else known

    def at(self, points: Array, steps: Indices, radar: Array | None = None) -> PointRain:
        """In mm. `radar` is `radar_at` these points and steps, if that is known already."""
        found = self._from_steps(points, steps, radar)
        return self._with_totals(found, points, steps) if self._long.size else found

    def _from_steps(self, points: Array, steps: Indices, radar: Array | None) -> PointRain:
        radar = self.radar_at(points, steps) if radar is None else radar
        found = PointRain(
            *np.full((3, len(steps), len(points)), np.nan), np.zeros((len(steps), len(points)), bool)
        )
        for some in pieces(len(points), 1_500_000 // _POINTS_AT_ONCE) if self._timed.size else ():
            for part in pieces(len(steps), len(points[some]) * MOST):
                seen = None if radar is None else radar[part, some]
                piece = self._piece(points[some], steps[part], seen)
                for name, values in vars(piece).items():
                    getattr(found, name)[part, some] = values
        return found

    @cached_property
    def _timed(self) -> Indices:
        """The gauges that have any reading of a single step."""
        return np.flatnonzero(np.isfinite(self.sources.rain).any(axis=0))

    def _piece(self, points: Array, steps: Indices, radar: Array | None) -> PointRain:
        model, unit, xy = self.model, self.model.unit_mm, self.sources.xy[self._timed]
        rain, before = (self.sources.rain[np.ix_(t, self._timed)] / unit for t in (steps, steps - 1))
        before[steps == 0] = np.nan
        around = Neighbours.of(points, xy, rain)
        terms = GaugeTerms.of(around, rain, model.gauges)
        mean = terms.rain(upwind_root(around, before, model.gauges), model.gauges)
        alone = np.isnan(terms.variance)
        mean = np.where(alone, mean_of_known(rain, 1)[:, None], mean)
        share = np.where(alone, _FAR_VARIANCE + 0 * mean, terms.variance)
        variance = share * _factor(model.error, mean, terms.unevenness)
        by_radar = np.zeros(mean.shape, bool)
        if model.radar and radar is not None and self._seen is not None:
            seen = self._seen[np.ix_(steps, self._timed)] / unit
            around = Neighbours.of(points, xy, rain + seen)
            weights = RadarWeights.of(around, model.radar.correlation, model.gauges.reach_km)
            fits = RadarTerms.of(weights, rain, seen, radar / unit, model.radar)
            merged = fits.estimates(mean) @ np.array(model.radar.shares)
            by_radar = np.isfinite(merged + fits.variance)
            mean, share = np.where(by_radar, [merged, fits.variance], [mean, share])
            adjusted = share * _factor(model.radar_error, mean, fits.unevenness)
            variance = np.where(by_radar, adjusted, variance)
        return PointRain(unit * mean, unit**2 * variance, share, by_radar)

    @cached_property
    def _long(self) -> Indices:
        """The gauges that have any longer total."""
        totals = self.sources.totals
        return np.flatnonzero(np.isfinite(totals.amount).any(axis=0) if totals else [])

    @cached_property
    def expected_at_long(self) -> PointRain:
        seen = None if self._seen is None else self._seen[:, self._long]
        steps = np.arange(len(self.sources.rain))
        return self._from_steps(self.sources.xy[self._long], steps, seen)

    @cached_property
    def splits(self) -> Split:
        """Of the gauges that have longer totals, in their order."""
        assert self.sources.totals
        expected, unit = self.expected_at_long, self.model.unit_mm
        doubt = expected.variance / unit**2 if self.model.error else expected.mean / unit
        return split(self.sources.totals[:, self._long], expected.mean, doubt)

    def _with_totals(self, found: PointRain, points: Array, steps: Indices) -> PointRain:
        """Gaussian conditioning: add each long gauge's surprise, at its weight among all gauges."""
        surprise, known = 0 * self.sources.rain[steps], 0 * self.sources.rain[steps] + 1
        in_a_total = np.isfinite(self.splits.rain[steps])
        own = self.splits.rain[steps] - np.nan_to_num(self.expected_at_long.mean[steps])
        for whole, part in ((surprise, own), (known, self.splits.share_known[steps])):
            whole[:, self._long] = np.where(in_a_total, part, whole[:, self._long])
        is_long = np.zeros(surprise.shape)
        is_long[:, self._long] = in_a_total
        correlation = Correlation(TR * self.model.gauges.correlation.range_km, TN)
        change, gained, share = np.empty((3, *found.mean.shape))
        for some in pieces(len(points), 1_500_000 // _POINTS_AT_ONCE):
            for part in pieces(len(steps), len(points[some]) * MOST):
                around = Neighbours.of(points[some], self.sources.xy, surprise[part])
                weights, share[part, some] = around.kriging(correlation)
                change[part, some] = weighted(weights, around.values(surprise[part]))
                on_long = np.abs(weights) * around.values(is_long[part])
                gained[part, some] = weighted(on_long, around.values(known[part])) / np.maximum(
                    on_long.sum(axis=-1), 1e-12
                )
        untimed = np.isnan(found.mean)
        mean = np.maximum(np.where(untimed, change, found.mean + GAIN * np.nan_to_num(change)), 0.0)
        left = 1 - np.nan_to_num(gained * np.maximum(1 - share / found.kriging_variance, 0.0))
        law = self.model.error
        rate = (law.rate if law else np.nan) * self.model.unit_mm * found.kriging_variance
        variance = left * (found.variance + rate * np.maximum(mean - found.mean, 0.0))
        variance = np.where(untimed, (_UNTIMED_SPREAD * mean) ** 2, variance)
        share = np.where(untimed, share, found.kriging_variance)
        return PointRain(mean, variance, share, found.by_radar)


def _factor(law: IntensityLaw | None, mean: Array, unevenness: Array) -> Array:
    return law.factor(mean, unevenness) if law else np.full(mean.shape, np.nan)
