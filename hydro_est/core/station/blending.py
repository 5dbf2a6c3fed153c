"""Blend a gauge's own split with its neighbours', with uncertainty.

Each split's shares add up to one, so any weighted mean of them does. The weights, and the scatter
of the actual shares, depend on how far the neighbours can be trusted.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from hydro_est.core.arrays import Array
from hydro_est.core.minimum import minimum
from hydro_est.core.station.neighbour_hints import Hints
from hydro_est.core.station.rain_distributions import Part

_PRIOR_OF_WEIGHTS, _PRIOR_OF_SCATTER = 0.3, 10.0
_CHANCE_OF_A_BLUNDER = 1e-7
_MOST_HOURS_FOR_SCATTER = 6000
_LEAST_SHARE = 1e-9
_HEAVY_MM = (1.5, 15.0)
"""Between these, an hour's rain turns from widespread to showers that neighbours time badly."""
_SCATTER_BOUNDS = ((-6, 8), (-1, 1), (-2, 2), (-3, 1), (-3, 0), (-8, 8), (-8, 8))


@dataclass(frozen=True)
class BlendRule:
    """For totals of one length."""

    weights: tuple[float, ...]
    """A (1 + doubts, splits) matrix by rows, which gives the logarithms of the splits' weights."""
    scatter: tuple[float, ...]
    """As a `SplitRule`'s; then for heavy rain, each doubt, and the size of the second doubt."""


def blend(hints: Hints, rules: dict[int, BlendRule]) -> Part:
    """`rules` are keyed by length. Between two lengths they blend; beyond, the nearest holds."""
    lengths, totals = sorted(rules), hints.totals

    def by_length(table: list[tuple[float, ...]]) -> Array:
        at, knots = np.log(totals.lengths), np.log(lengths)
        return np.column_stack([np.interp(at, knots, column) for column in np.transpose(table)])

    shares = _shares(hints, by_length([rules[length].weights for length in lengths]))
    scatter = totals.each_step(by_length([rules[length].scatter for length in lengths]))
    logs = np.sum(_scatter_terms(hints, shares) * scatter, axis=1)
    amount, hours = totals.each_step(totals.values), totals.each_step(totals.lengths)
    return Part(amount, shares, hours * np.exp(logs))


def fit_blend(hints: Hints, rain: Array, resolution: float, prior: BlendRule) -> BlendRule:
    """Learn from the known `rain` of each hour. With few totals the rule stays near `prior`."""
    weights = _fit_weights(hints, rain, np.array(prior.weights))
    shares = _shares(hints, np.tile(weights, (len(hints.doubts), 1)))
    scatter = _fit_scatter(hints, shares, rain, resolution, np.array(prior.scatter))
    return BlendRule(tuple(weights.tolist()), tuple(scatter.tolist()))


def _weight_terms(hints: Hints) -> Array:
    return np.column_stack([np.ones(len(hints.doubts)), hints.doubts])


def _shares(hints: Hints, weights: Array) -> Array:
    terms, totals = _weight_terms(hints), hints.totals
    logs = np.einsum("td,tds->ts", terms, weights.reshape(*terms.shape, -1))
    shares = np.sum(hints.shares * totals.each_step(softmax(logs, axis=1)), axis=1) + _LEAST_SHARE
    return shares / totals.each_step(totals.sum(shares))


def _scatter_terms(hints: Hints, shares: Array) -> Array:
    totals = hints.totals
    rate, relative = np.maximum(totals.evenly(), 1e-3), totals.each_step(totals.lengths) * shares
    remote, missed = totals.each_step(hints.doubts).T
    heavy = np.log(np.clip(rate * relative, *_HEAVY_MM) / _HEAVY_MM[0])
    own = [np.ones(len(rate)), np.log(rate), np.log1p(relative), heavy]
    return np.column_stack([*own, remote, missed, np.abs(missed)])


def _fit_weights(hints: Hints, rain: Array, prior: Array) -> Array:
    """Least squares of the shares, with each mm counting alike, lest one cloudburst decide."""
    totals, terms = hints.totals, _weight_terms(hints)
    errors = hints.shares - (rain / totals.each_step(totals.values))[:, None]
    products = totals.sum(errors[:, :, None] * errors[:, None])
    products *= (totals.values / totals.values.mean())[:, None, None]

    def cost(weights: Array) -> tuple[float, Array]:
        mix, away = softmax(terms @ weights.reshape(terms.shape[1], -1), axis=1), weights - prior
        pull = np.einsum("tab,tb->ta", products, mix)
        loss = np.sum(pull * mix, axis=1, keepdims=True)
        slope = (terms.T @ (mix * (pull - loss))).ravel() + _PRIOR_OF_WEIGHTS * away
        return loss.sum() + _PRIOR_OF_WEIGHTS * away @ away, 2 * slope

    return minimum(cost, prior, jac=True)


def _fit_scatter(
    hints: Hints, shares: Array, rain: Array, resolution: float, prior: Array
) -> Array:
    """By likelihood. Hours are drawn by their expected rain, so that the few heavy ones count."""
    totals = hints.totals
    amount, hours = totals.each_step(totals.values), totals.each_step(totals.lengths)
    fallen = np.cumsum(amount * shares)
    marks = np.linspace(0, fallen[-1], _MOST_HOURS_FOR_SCATTER, endpoint=False)
    some = np.unique(np.searchsorted(fallen, marks))
    terms = _scatter_terms(hints, shares)[some]

    def cost(scatter: Array) -> float:
        part = Part(amount[some], shares[some], hours[some] * np.exp(terms @ scatter))
        chances = part.chance_of(rain[some], resolution) + _CHANCE_OF_A_BLUNDER
        away = scatter - prior
        return float(_PRIOR_OF_SCATTER * away @ away - np.log(chances).sum()) / len(some)

    return minimum(cost, prior, bounds=_SCATTER_BOUNDS)
