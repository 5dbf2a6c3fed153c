"""Totals over several steps, such as those of daily gauges among hourly ones."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask

_MOST_SCALE = 2.0
_TEMPERING, _LEAST_DOUBT = 0.4, 0.002
"""A step's variance counts to this power, as rain at a gauge may come a step early or late."""
UNTIMED_SPREAD = 3.0
"""The sd of an hour's rain over its mean, given only the day's total."""


@dataclass(frozen=True)
class LongTotals:
    """Each gauge's totals, laid on its steps. Both arrays are (steps, gauges)."""

    amount: Array
    """At a total's last step; NaN elsewhere."""
    length: Indices
    """In steps, at each step of a total; zero outside them."""

    def __getitem__(self, which: slice | Mask | tuple[slice, Indices]) -> Self:
        return replace(self, amount=self.amount[which], length=self.length[which])

    def spans(self) -> tuple[Array, Indices, Indices, Indices]:
        """The amounts; and for each step in any of them its total, its number and its gauge.

        A total that began before the first step cannot be used.
        """
        last, gauge = np.nonzero(np.isfinite(self.amount))
        whole = self.length[last, gauge] <= last + 1
        last, gauge = last[whole], gauge[whole]
        length = self.length[last, gauge].astype(int)
        total = np.repeat(np.arange(len(last)), length)
        step = last[total] - (np.cumsum(length)[total] - 1 - np.arange(len(total)))
        return self.amount[last, gauge], total, step, gauge[total]


@dataclass(frozen=True)
class Split:
    """(steps, gauges); NaN outside the totals."""

    rain: Array
    """Never negative, and it adds up to each total."""
    share_known: Array
    """The share of the step's error variance that its total removes."""
    even: Array
    """The total over its length."""


def split(totals: LongTotals, expected: Array, variance: Array, unit_mm: float = 1.0) -> Split:
    """Share each total among its steps, given what the other gauges led one to expect in each.

    Conditioning on a sum shares out its surprise by the steps' variances. Rain's errors grow with
    its amount, so the steps are first scaled together, which also keeps them from turning negative.
    What a doubling cannot explain was a shower that the others missed, and goes by variance.
    `expected` is NaN where no other gauge reported.
    """
    amounts, total, step, gauge = totals.spans()
    even = amounts[total] / np.bincount(total)[total]
    unseen = np.isnan(expected[step, gauge])
    prior = np.nan_to_num(expected[step, gauge])
    own = np.where(unseen, (UNTIMED_SPREAD * even) ** 2, np.nan_to_num(variance[step, gauge]))
    # An unseen step has no amount to scale, so it first takes its share of what is unexplained.
    unexplained = np.maximum(amounts - np.bincount(total, prior, len(amounts)), 0.0)
    claim = np.where(unseen, even, prior)
    prior += unseen * unexplained[total] * claim / (np.bincount(total, claim)[total] + 1e-300)
    doubt = (own / unit_mm**2) ** _TEMPERING + _LEAST_DOUBT
    share = doubt / np.bincount(total, doubt)[total]
    usual = np.bincount(total, prior, len(amounts))
    scale = np.minimum(amounts / np.maximum(usual, 1e-12), _MOST_SCALE)
    rain, known, evenly = np.full((3, *expected.shape), np.nan)
    rain[step, gauge] = prior * scale[total] + share * (amounts - scale * usual)[total]
    known[step, gauge] = np.where(amounts[total] > 0, share, 1.0)
    evenly[step, gauge] = even
    return Split(np.maximum(rain, 0.0), known, evenly)
