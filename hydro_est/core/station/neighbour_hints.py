"""What the hourly gauges around say about when a gauge's totals fell."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hydro_est.core.areal.auto.estimator import AutoEstimator
from hydro_est.core.areal.auto.long_totals import LongTotals
from hydro_est.core.areal.auto.model import AutoRain, Sources
from hydro_est.core.areal.auto.neighbours import Correlation, Neighbours, pieces
from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.station.totals import Totals

LEAST_REPORTED = 0.9
"""The share of a total's hours that need a neighbour's reading."""
_YARDSTICK, _USUAL_VARIANCE = Correlation(40.0, 0.15), 0.6
"""Never fitted, so that remoteness means the same in every network."""


@dataclass(frozen=True)
class Hints:
    """For some wet totals, joined end to end."""

    totals: Totals
    shares: Array
    """(hours, 3): the gauge's own split, the neighbours', and theirs blurred by an hour."""
    doubts: Array
    """(totals, 2): how remote the neighbours are, and how much of the rain they missed."""

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        rows = [(one.totals.values, one.totals.lengths, one.shares, one.doubts) for one in parts]
        values, lengths, shares, doubts = map(np.concatenate, zip(*rows, strict=True))
        return cls(Totals(values, lengths), shares, doubts)


def are_reported(totals: Totals, around: Sources) -> Mask:
    return totals.mean(np.minimum(np.isfinite(around.rain).sum(axis=1), 1.0)) >= LEAST_REPORTED


def hints(model: AutoRain, around: Sources, totals: Totals, chosen: Mask, own: Array) -> Hints:
    """`around` has the gauge at the origin, and none of its hours. `own` are its own shares."""
    inside = totals.each_step(chosen)
    # The hour before a total shows what is on its way.
    kept = inside | np.append(inside[1:], False)
    around, steps = replace(around, rain=around.rain[kept]), np.flatnonzero(inside[kept])
    totals, here = totals.take(chosen), np.zeros((1, 2))
    theirs = _split(model, around, totals, steps) / totals.each_step(totals.values)
    expected = totals.sum(np.nan_to_num(AutoEstimator(model, around).at(here, steps).mean[:, 0]))
    remote = np.log(_kriging_variance(around, steps) / _USUAL_VARIANCE)
    doubts = [
        totals.sum(np.nan_to_num(remote)) / totals.sum(1.0 * np.isfinite(remote)),
        totals.values / (totals.values + expected) - 0.5,
    ]
    shares = [own, theirs, _blurred(totals, theirs)]
    return Hints(totals, np.column_stack(shares), np.column_stack(doubts))


def _split(model: AutoRain, around: Sources, totals: Totals, steps: Indices) -> Array:
    rain = np.column_stack([around.rain, np.full(len(around.rain), np.nan)])
    long = LongTotals(np.full(rain.shape, np.nan), np.zeros(rain.shape, np.int32))
    long.amount[steps[totals.last], -1] = totals.values
    long.length[steps[totals.last], -1] = totals.lengths
    sources = Sources(np.vstack([around.xy, [0.0, 0.0]]), rain, long)
    return AutoEstimator(model, sources).splits.rain[steps, 0]


def _kriging_variance(around: Sources, steps: Indices) -> Array:
    parts = (
        Neighbours.of(np.zeros((1, 2)), around.xy, around.rain[steps[part]])
        for part in pieces(len(steps), len(around.xy))
    )
    return np.concatenate([part.kriging(_YARDSTICK)[1][:, 0] for part in parts])


def _blurred(totals: Totals, shares: Array) -> Array:
    """Means of three hours. At a total's ends the hour counts twice, which keeps the sum."""
    before, after = np.roll(shares, 1), np.roll(shares, -1)
    before[totals.first], after[totals.last] = shares[totals.first], shares[totals.last]
    return (before + shares + after) / 3
