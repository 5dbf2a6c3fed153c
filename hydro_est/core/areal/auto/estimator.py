"""`auto` at points: each step from its own gauges and the radar, corrected by the longer totals."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydro_est.core.areal.auto.from_gauges import GaugeTerms, upwind_root
from hydro_est.core.areal.auto.from_radar import RadarTerms, RadarWeights
from hydro_est.core.areal.auto.long_totals import UNTIMED_SPREAD, Split, split
from hydro_est.core.areal.auto.model import AutoRain, PointRain, Sources
from hydro_est.core.areal.auto.neighbours import MOST, Correlation, Neighbours, pieces, weighted
from hydro_est.core.areal.intensity import IntensityLaw
from hydro_est.core.areal.rain_field import gap_patterns
from hydro_est.core.arrays import Array, Indices, mean_of_known

_FAR_VARIANCE = 2.0  # kriging's, from gauges that are all beyond its range
_NUGGET_OF_A_SPLIT = 0.2
_STEPS_IN_A_TILE = 1000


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

    def at(self, points: Array, steps: Indices, radar: Array | None = None) -> PointRain:
        """`radar` is `radar_at` these points and steps, if that is known already."""
        radar = self.radar_at(points, steps) if radar is None else radar
        steps, labels = (steps, None) if radar is not None else self._distinct(steps)
        found = self._from_steps(points, steps, radar)
        if self.sources.untimed.size:
            for part, some in _tiles(len(steps), len(points)):
                found[part, some] = self._with_totals(found[part, some], points[some], steps[part])
        return found if labels is None else found[labels]

    @cached_property
    def splits(self) -> Split:
        """Of the gauges that have longer totals, in their order."""
        assert self.sources.totals
        expected, unit = self._expected_at_untimed, self.model.unit_mm
        variance = expected.variance if self.model.error else expected.mean * unit
        return split(self.sources.totals[:, self.sources.untimed], expected.mean, variance, unit)

    @cached_property
    def _seen(self) -> Array | None:
        known = self.radar_at_gauges
        return self.radar_at(self.sources.xy) if known is None else known

    def _distinct(self, steps: Indices, *, with_totals: bool = True) -> tuple[Indices, Indices]:
        """The steps to work out, and which stands for each. Dry steps differ only in their gaps."""
        readings = self.sources.rain[steps]
        if with_totals and self.sources.untimed.size:
            unseen = np.isnan(readings).all(axis=1, keepdims=True)
            parts = np.where(unseen, self.splits.even[steps], self.splits.rain[steps])
            readings = np.hstack([readings, parts])
        wet = (readings > 0).any(axis=1)
        labels = np.where(wet, -1 - np.arange(len(steps)), gap_patterns(readings)[1])
        _, first, labels = np.unique(labels, return_index=True, return_inverse=True)
        return steps[first], labels

    def _from_steps(self, points: Array, steps: Indices, radar: Array | None) -> PointRain:
        found = PointRain.unknown(len(steps), len(points))
        for part, some in _tiles(len(steps), len(points)) if self.sources.timed.size else ():
            tile = self._from_gauges(points[some], steps[part])
            if radar is not None:
                tile = self._with_radar(tile, points[some], steps[part], radar[part, some])
            found[part, some] = tile
        return found

    def _readings(self, steps: Indices) -> Array:
        """In the model's unit; NaN before the record."""
        rain = self.sources.rain[np.ix_(steps, self.sources.timed)] / self.model.unit_mm
        return np.where(steps[:, None] < 0, np.nan, rain)

    def _from_gauges(self, points: Array, steps: Indices) -> PointRain:
        law, rain = self.model.gauges, self._readings(steps)
        around = Neighbours.of(points, self.sources.xy[self.sources.timed], rain)
        terms = GaugeTerms.of(around, rain, law)
        mean = terms.rain(upwind_root(around, self._readings(steps - 1), law), law)
        alone = np.isnan(terms.variance)
        mean = np.where(alone, mean_of_known(rain, 1)[:, None], mean)
        share = np.where(alone, _FAR_VARIANCE + 0 * mean, terms.variance)
        unevenness = np.where(alone, mean**2, terms.unevenness)
        variance = share * _factor(self.model.error, mean, unevenness)
        unit = self.model.unit_mm
        return PointRain(unit * mean, unit**2 * variance, share, np.zeros(mean.shape, bool))

    def _with_radar(
        self, found: PointRain, points: Array, steps: Indices, here: Array
    ) -> PointRain:
        law, unit, timed = self.model.radar, self.model.unit_mm, self.sources.timed
        assert law
        assert self._seen is not None
        rain, seen = self._readings(steps), self._seen[np.ix_(steps, timed)] / unit
        around = Neighbours.of(points, self.sources.xy[timed], rain + seen)
        weights = RadarWeights.of(around, law)
        terms = RadarTerms.of(weights, rain, seen, here / unit, law)
        mean = terms.estimates(found.mean / unit) @ np.array(law.shares)
        variance = terms.variance * _factor(self.model.radar_error, mean, terms.unevenness)
        known = np.isfinite(mean + terms.variance)
        return PointRain(
            np.where(known, unit * mean, found.mean),
            np.where(known, unit**2 * variance, found.variance),
            np.where(known, terms.variance, found.kriging_variance),
            known,
        )

    @cached_property
    def _expected_at_untimed(self) -> PointRain:
        untimed, steps = self.sources.untimed, np.arange(len(self.sources.rain))
        if self._seen is not None:
            return self._from_steps(self.sources.xy[untimed], steps, self._seen[:, untimed])
        distinct, labels = self._distinct(steps, with_totals=False)
        return self._from_steps(self.sources.xy[untimed], distinct, None)[labels]

    def _surprises(self, steps: Indices) -> tuple[Array, Array]:
        """(steps, gauges): a split less what was expected, and its sureness; 0 in a reading."""
        untimed, parts = self.sources.untimed, self.splits.rain[steps]
        surprise, sureness = (
            0 * self.sources.rain[steps],
            np.zeros((len(steps), len(self.sources.xy))),
        )
        own = parts - np.nan_to_num(self._expected_at_untimed.mean[steps])
        surprise[:, untimed] = np.where(np.isnan(parts), surprise[:, untimed], own)
        sureness[:, untimed] = np.nan_to_num(self.splits.share_known[steps])
        return surprise, sureness

    def _with_totals(self, found: PointRain, points: Array, steps: Indices) -> PointRain:
        """Gaussian conditioning: add each total's surprise, at its gauge's weight among all."""
        surprise, sureness = self._surprises(steps)
        around = Neighbours.of(points, self.sources.xy, surprise)
        correlation = Correlation(self.model.gauges.correlation.range_km, _NUGGET_OF_A_SPLIT)
        weights, share = around.kriging(correlation)
        change = weighted(weights, around.values(surprise))
        on_splits = np.abs(weights) * around.values(np.sign(sureness))
        sure = weighted(on_splits, around.values(sureness)) / (on_splits.sum(axis=-1) + 1e-12)

        untimed = np.isnan(found.mean)
        mean = np.maximum(np.where(untimed, change, found.mean + np.nan_to_num(change)), 0.0)
        left = 1 - np.nan_to_num(sure * np.maximum(1 - share / found.kriging_variance, 0.0))
        rate = self.model.unit_mm * (self.model.error.rate if self.model.error else np.nan)
        added = rate * found.kriging_variance * np.maximum(mean - found.mean, 0.0)
        variance = left * (found.variance + added)
        if untimed.any():
            variance = np.where(untimed, self._untimed_variance(around, steps, mean), variance)
        return PointRain(
            mean,
            variance,
            np.where(untimed, share, found.kriging_variance),
            found.by_radar,
        )

    def _untimed_variance(self, around: Neighbours, steps: Indices, mean: Array) -> Array:
        """Where only totals tell. A step may be wet, though the other steps explain a total."""
        even = np.zeros((len(steps), len(self.sources.xy)))
        even[:, self.sources.untimed] = self.splits.even[steps]
        level = weighted(around.smoothing(self.model.gauges.reach_km), around.values(even))
        dry = self.model.unit_mm**2 * self.model.error.dry if self.model.error else 0.0
        return (UNTIMED_SPREAD * np.maximum(mean, level)) ** 2 + dry


def _tiles(steps: int, points: int) -> Iterator[tuple[slice, slice]]:
    """Many steps of few points, as the steps of a tile share its kriging systems."""
    for some in pieces(points, MOST * int(np.clip(steps, MOST, _STEPS_IN_A_TILE))):
        yield from ((part, some) for part in pieces(steps, len(range(points)[some]) * MOST))


def _factor(law: IntensityLaw | None, mean: Array, unevenness: Array) -> Array:
    return law.factor(mean, unevenness) if law else np.full(mean.shape, np.nan)
