"""Split totals into the rain of their steps, with uncertainty.

A step's expected share of its total is proportional to exp(signs @ weights), so the parts are
never negative and always add up. Each actual share is beta-distributed about its expectation.
"""

from dataclasses import dataclass

import numpy as np

from hydro_est.core.arrays import Array
from hydro_est.core.minimum import minimum
from hydro_est.core.station.rain_distributions import Part
from hydro_est.core.station.totals import Totals

_PRIOR_WEIGHT = 2.0
_CHANCE_OF_A_BLUNDER = 1e-7
_MOST_STEPS_FOR_SCATTER = 6000


@dataclass(frozen=True)
class SplitRule:
    """For totals of one length."""

    weights: tuple[float, ...]
    scatter: tuple[float, ...]
    """A step that expects u times the mean rate r of a total of n steps has the concentration
    n exp(s0 + s1 log r + s2 log(1 + u))."""


def split(totals: Totals, signs: Array, rules: dict[int, SplitRule]) -> Part:
    """Each step of wet totals that have two steps or more. `signs` is (steps, weights).

    `rules` are keyed by length. Between two lengths they blend; beyond them the nearest holds.
    """
    lengths = sorted(rules)
    table = np.array([(*rules[length].scatter, *rules[length].weights) for length in lengths])
    blended = np.column_stack(
        [np.interp(np.log(totals.lengths), np.log(lengths), column) for column in table.T]
    )
    shares = _shares(totals, np.sum(signs * totals.each_step(blended[:, 3:]), axis=1))
    return _parts(totals, shares, blended[:, :3])


def fit_rule(rain: Array, signs: Array, resolution: float, prior: SplitRule) -> SplitRule:
    """Learn from known rain (totals, steps) and its signs (totals, steps, weights).

    The rule is drawn towards `prior`, which matters only while there are few totals.
    """
    totals = Totals(rain.sum(axis=1), np.full(len(rain), rain.shape[1]))
    columns = signs.reshape(rain.size, signs.shape[2])
    weights = _fit_weights(totals, rain.ravel(), columns, np.array(prior.weights))
    shares = _shares(totals, columns @ weights).reshape(rain.shape)
    some = slice(None, None, 1 + rain.size // _MOST_STEPS_FOR_SCATTER)
    sample = Totals(totals.values[some], totals.lengths[some])

    def cost(scatter: Array) -> float:
        # The likelihood of the readings, unlike the CRPS, gets the tails of heavy rain right.
        parts = _parts(sample, shares[some].ravel(), np.tile(scatter, (len(sample.values), 1)))
        chances = parts.chance_of(rain[some].ravel(), resolution) + _CHANCE_OF_A_BLUNDER
        return float(np.sum((scatter - prior.scatter) ** 2) - np.log(chances).sum()) / len(chances)

    scatter = minimum(cost, prior.scatter, bounds=[(-6, 8), (-1, 1), (-2, 2)])
    return SplitRule(tuple(weights.tolist()), tuple(scatter.tolist()))


def _fit_weights(totals: Totals, rain: Array, signs: Array, prior: Array) -> Array:
    """Minimize the cross-entropy of the shares, which is convex, with each mm counting alike."""
    scale = totals.values.mean()

    def cost(weights: Array) -> tuple[float, Array]:
        shares, away = _shares(totals, signs @ weights), weights - prior
        excess = shares * totals.each_step(totals.values) - rain
        value = -rain @ np.log(shares) / scale + _PRIOR_WEIGHT * away @ away
        return value, excess @ signs / scale + 2 * _PRIOR_WEIGHT * away

    return minimum(cost, prior, jac=True) if len(prior) else prior


def _shares(totals: Totals, scores: Array) -> Array:
    highest = totals.each_step(np.maximum.reduceat(scores, totals.first))
    weights = np.exp(np.maximum(scores - highest, -12))  # no step is ever certain to be dry
    return weights / totals.each_step(totals.sum(weights))


def _parts(totals: Totals, shares: Array, scatter: Array) -> Part:
    level, by_rate, by_share = totals.each_step(scatter).T
    steps, rate = totals.each_step(totals.lengths), np.maximum(totals.evenly(), 1e-3)
    logs = level + by_rate * np.log(rate) + by_share * np.log1p(steps * shares)
    return Part(totals.each_step(totals.values), shares, steps * np.exp(logs))
