"""Equally likely series of rain, from each step's mean and standard deviation: a Gaussian copula.

A step's members are the means of equally likely slices of a gamma distribution, so none is negative
and they average to the estimate. Which member takes which slice follows the ranks of a Gaussian
process that is correlated between places and in time.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import gammainc, gammaincinv, ndtri

from hydro_est.core.areal.persistence import Persistence
from hydro_est.core.arrays import Array, Indices

_VARIATIONS = np.r_[0.0, np.geomspace(0.01, 30, 160)]
"""The values of sd / mean at which the slices are worked out."""
_FORGOTTEN = 1e-12
_NO_MORE = (np.inf, np.empty(0))


@dataclass(frozen=True)
class SpanTotals:
    """(spans, places) arrays. A total with a gap is NaN; `lower` and `upper` bound 90%."""

    mean: Array
    sd: Array
    lower: Array
    upper: Array
    known_part: Array
    """The sum of the steps that have an estimate."""
    steps_missing: Indices


@dataclass(frozen=True)
class RainEnsemble:
    """Each step has random numbers of its own, so any part of the record can be drawn alone."""

    mean: Array
    """(places, steps), NaN in a gap."""
    sd: Array
    correlation: Array
    """(places, places), of one step's errors; or (1, 1), which is quicker, if all err as one."""
    persistence: Persistence
    members: int
    seed: int

    def draw(self, steps: slice) -> Array:
        """(members, places, steps); NaN in a gap, and where rain fell whose error is unknown."""
        rain = np.zeros((steps.stop - steps.start, len(self.mean), self.members), np.float32)
        for step, members in self._wet_steps(steps.start, steps.stop):
            rain[step - steps.start] = members
        rain[_undrawable(self.mean[:, steps], self.sd[:, steps]).T] = np.nan
        return rain.T

    def totals(self, spans: Sequence[slice]) -> SpanTotals:
        """Over spans of steps, which may overlap. Steps outside the record are gaps."""
        shape, length = (len(spans), len(self.mean)), self.mean.shape[1]
        known, missing, spread = np.zeros(shape), np.zeros(shape, int), np.zeros((3, *shape))
        inside = [slice(*np.clip([span.start, span.stop], 0, length).tolist()) for span in spans]
        for row, sums in self._member_totals(inside):
            if sums.any():
                ends = np.quantile(sums, [0.05, 0.95], axis=1, method="hazen")
                spread[:, row] = sums.std(axis=1), *ends
        for row, (span, steps) in enumerate(zip(spans, inside, strict=True)):
            mean = self.mean[:, steps]
            known[row] = np.nansum(mean, axis=1)
            missing[row] = span.stop - span.start - np.isfinite(mean).sum(axis=1)
            spread[:, row, np.isnan(self.sd[:, steps]).any(axis=1)] = np.nan
        sd, lower, upper = np.where(missing > 0, np.nan, spread)
        total = np.where(missing > 0, np.nan, known)
        # In a trace of rain, a few members may hold it all.
        lower, upper = np.minimum(lower, total), np.maximum(upper, total)
        return SpanTotals(total, sd, lower, upper, known, missing)

    def _member_totals(self, spans: Sequence[slice]) -> Iterator[tuple[int, Array]]:
        """Each span's index and (places, members) totals, in one pass. Only open spans are held."""
        starting = defaultdict(list)
        for row, span in enumerate(spans):
            starting[span.start].append(row)
        cuts = sorted({*starting, *(span.stop for span in spans)})
        sums: dict[int, Array] = {}
        wet = self._wet_steps(min(cuts, default=0), max(cuts, default=0))
        step, members = next(wet, _NO_MORE)
        for cut in cuts:
            while step < cut:
                for total in sums.values():
                    total += members
                step, members = next(wet, _NO_MORE)
            sums |= {row: np.zeros((len(self.mean), self.members)) for row in starting[cut]}
            yield from ((row, sums.pop(row)) for row in list(sums) if spans[row].stop == cut)

    def _wet_steps(self, start: int, stop: int) -> Iterator[tuple[int, Array]]:
        """Each step with rain somewhere, and its (places, members) amounts; zero in a gap."""
        fading, lasting = self.persistence.fading, self.persistence.lasting
        memory = int(np.log(_FORGOTTEN) / np.log(fading)) + 1 if fading else 0
        first = max(start - memory, 0)
        # One draw lasts for the whole record, so it is spread evenly: its luck would not even out.
        fixed = np.sqrt(lasting) * ndtri((self._noise(0).argsort(axis=1) + 0.5) / self.members)
        passing, previous = np.zeros_like(fixed), -np.inf
        for step in (first + np.flatnonzero((self.mean[:, first:stop] > 0).any(axis=0))).tolist():
            kept = fading ** (step - previous)
            passing = kept * passing + np.sqrt(1 - kept**2) * self._noise(step + 1)
            previous = step
            if step >= start:
                scores = self._root @ (fixed + np.sqrt(1 - lasting) * passing)
                yield step, _by_rank(scores, self.mean[:, step], self.sd[:, step])

    def _noise(self, stream: int) -> Array:
        generator = np.random.default_rng([self.seed, stream])
        return generator.standard_normal((len(self.correlation), self.members))

    @cached_property
    def _root(self) -> Array:
        """The symmetric root, which exists for twin basins too and is the same on any machine."""
        values, vectors = np.linalg.eigh(self.correlation)
        return vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T


def _undrawable(mean: Array, sd: Array) -> np.ndarray:
    return np.isnan(mean) | (np.isnan(sd) & (mean > 0))


def _by_rank(scores: Array, mean: Array, sd: Array) -> Array:
    """Give each place's slices to its members by their (places or 1, members) scores."""
    wet = np.flatnonzero((mean > 0) & (sd >= 0))
    slices = _gamma_slices(scores.shape[1])
    position = np.interp(sd[wet] / mean[wet], _VARIATIONS, np.arange(len(_VARIATIONS)))
    row = np.minimum(position.astype(int), len(_VARIATIONS) - 2)
    shares = slices[row] + (position - row)[:, None] * (slices[row + 1] - slices[row])
    order = (scores[wet] if len(scores) > 1 else scores).argsort(axis=1)
    rain = np.zeros((len(mean), scores.shape[1]))
    rain[wet[:, None], order] = mean[wet, None] * shares
    return rain


@cache
def _gamma_slices(count: int) -> Array:
    """(variations, count): the means of equally likely slices of a gamma with a mean of one."""
    shape = _VARIATIONS[1:, None] ** -2
    below = gammainc(shape + 1, gammaincinv(shape, np.linspace(0, 1, count + 1)))
    return np.vstack([np.ones(count), count * np.diff(below, axis=1)])
