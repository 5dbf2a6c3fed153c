"""Hourly rain from a record's long totals, and how the rules for that are learnt."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from hydro_est.core.arrays import Array, Mask
from hydro_est.core.station.rain_distributions import Part, interval_90
from hydro_est.core.station.rain_signs import hindsight_signs, shape_signs
from hydro_est.core.station.splitting import SplitRule, fit_rule, split
from hydro_est.core.station.totals import Totals
from hydro_est.fit.station_rain.forecaster import Forecaster
from hydro_est.fit.station_rain.split_defaults import DEFAULT_RULES
from hydro_est.standardize.station_rain.periods import CALIBRATION
from hydro_est.standardize.station_rain.record import Record, records

SPLIT_HOURS = (3, 6, 24, 72)
SMOOTHING_METHODS = ("aggregate", "auto")
_MOST_HOURS = 200_000

Rules = dict[str, dict[int, SplitRule]]
"""By what is known of a total's hours ('even', 'plain' or 'weather'), and by its length."""


@dataclass(frozen=True)
class Splitter:
    smoother: Forecaster | None
    """The exact filter whose smoother shapes the rain; None for an even split."""
    rules: Rules
    resolution: float

    def groups(self, totals: Totals, record: Record) -> Iterator[tuple[str, Mask, Array]]:
        """For each set of rules: its name, the totals that it splits, and every hour's signs."""
        wet = (totals.lengths > 1) & (totals.values > 0)
        if self.smoother is None:
            yield "even", wet, np.empty((len(record.time), 0))
            return
        smoothed = self.smoother.system(totals, record.drivers).smooth(self.smoother.noise)
        shape, weather = shape_signs(totals, smoothed.rain), record.weather_signs()
        has_weather = totals.mean(1.0 * np.isfinite(weather[:, 0])) > 0.5
        yield "plain", wet & ~has_weather, shape
        if (wet & has_weather).any():
            weather = _filled(np.column_stack([weather, hindsight_signs(weather)]), totals)
            yield "weather", wet & has_weather, np.column_stack([shape, weather])

    def parts(self, totals: Totals, record: Record, wanted: Mask) -> Iterator[tuple[Mask, Part]]:
        """The hours of the wanted totals that need splitting, and their rain."""
        for name, group, signs in self.groups(totals, record):
            if (chosen := group & wanted).any():
                hours = totals.each_step(chosen)
                yield hours, split(totals.take(chosen), signs[hours], self.rules[name])

    def describe(self, part: Part) -> dict[str, Array]:
        lower, upper = interval_90(part, self.resolution)
        return {
            "predicted": part.mean,
            "sd": part.sd,
            "lower": np.minimum(lower, part.mean),
            "upper": np.clip(upper, part.mean, part.total),
        }

    def hourly(self, totals: Totals, parts: Iterable[tuple[Mask, Part]]) -> dict[str, Array]:
        """Every hour's rain: as read, zero within a dry total, or from `parts`. Gaps stay NaN."""
        rain = totals.evenly()
        columns = {"predicted": rain, "sd": 0 * rain, "lower": rain.copy(), "upper": rain.copy()}
        for hours, part in parts:
            for name, values in self.describe(part).items():
                columns[name][hours] = values
        return columns


def _filled(signs: Array, totals: Totals) -> Array:
    """An unknown sign takes its mean over the total, which neither draws rain nor repels it."""
    known = np.isfinite(signs)
    means = totals.sum(np.nan_to_num(signs)) / np.maximum(totals.sum(1.0 * known), 1)
    return np.where(known, signs, totals.each_step(means))


def hidden_totals(record: Record, hours: int, period: int, sites: int) -> tuple[Totals, Mask]:
    """The record summed to `hours`, and its wet totals in `period` whose every hour was read.

    In a very large study they are thinned evenly.
    """
    blocks = record.totals.coarsened(hours, record.midnight)
    read = np.isfinite(record.totals.single_steps()) & (record.period == period)
    usable = np.flatnonzero((blocks.lengths == hours) & (blocks.values > 0) & blocks.all(read))
    chosen = np.zeros(len(blocks.values), dtype=bool)
    chosen[usable[:: 1 + len(usable) * hours * sites // _MOST_HOURS]] = True
    return blocks, chosen


def learn_splitter(
    series: xr.Dataset, forecaster: Forecaster, priors: Rules = DEFAULT_RULES
) -> tuple[Splitter, int]:
    """Hide the calibration period's hourly rain in longer totals, and learn to find it again.

    Also returns the number of totals learnt from. With none, the rules are the priors.
    """
    smoother = forecaster if forecaster.method in SMOOTHING_METHODS else None
    names = ("plain", "weather") if smoother else ("even",)
    splitter = Splitter(
        smoother, {name: dict(priors[name]) for name in names}, forecaster.resolution
    )
    samples: dict[tuple[str, int], list[tuple[Array, Array]]] = {}
    for whole in records(series):
        record = whole.for_calibration()
        rain = record.totals.single_steps()
        for length in SPLIT_HOURS if (rain > 0).any() else ():
            blocks, chosen = hidden_totals(record, length, CALIBRATION, series.sizes["site"])
            for name, group, signs in splitter.groups(blocks, record):
                if count := int((group & chosen).sum()):
                    hours, shape = blocks.each_step(group & chosen), (count, length)
                    sample = (
                        rain[hours].reshape(shape),
                        signs[hours].reshape(*shape, signs.shape[1]),
                    )
                    samples.setdefault((name, length), []).append(sample)
    for (name, length), parts in samples.items():
        rain, signs = map(np.concatenate, zip(*parts, strict=True))
        splitter.rules[name][length] = fit_rule(
            rain, signs, splitter.resolution, priors[name][length]
        )
    return splitter, sum(len(rain) for parts in samples.values() for rain, _ in parts)
