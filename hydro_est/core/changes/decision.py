"""What an alarm was: a spike, or a change with an onset and a size."""

from dataclasses import dataclass
from functools import reduce
from itertools import accumulate

import numpy as np

from hydro_est.core.arrays import Array
from hydro_est.core.changes.kernel import NEGLIGIBLE, Tape, weigh_onsets
from hydro_est.core.changes.tape import blank_scratch

_LEAST_SPIKE = 4.5
"""In standard deviations of the prediction. Less may be the first reading of a small shift."""
_LARGEST_MATCH = 1e5
"""A wider prior would be lost to rounding."""


@dataclass(frozen=True)
class Change:
    """Steps count from 0 at the first reading ever fed, so `onset` equals the paper's theta."""

    onset: int
    """The first changed step."""
    alarm: int
    """The step at which the index first passed the threshold."""
    decided: int
    """The step at which the change was dated and the state corrected."""
    quiet: int
    """How many steps passed before the onset in which a change could have begun."""
    index: float
    """The largest index from the alarm to the decision."""
    jump: Array
    """G (14), from the innovations between the onset and the decision."""
    jump_covariance: Array
    size: Array
    """The change in each reading's signal, at the step up to the decision where it is largest."""
    size_sd: Array


@dataclass(frozen=True)
class Spike:
    onset: int
    length: int
    decided: int
    index: float
    """Its first step's distance from the prediction, in standard deviations."""
    size: Array
    """Each reading less its prediction at that step."""


def find_spike(
    tape: Tape, first: int, last: int, longest: int, threshold: float
) -> tuple[slice, Array, float] | None:
    """The rows, size and index of a spike at the most surprising row from `first` to `last`.

    An excursion is a spike if the reading after it is nearer to the old course than to it.
    """
    surprise = (tape.innovation[first : last + 1] ** 2 * tape.precision[first : last + 1]).sum(1)
    # The return from a spike can surprise more than the spike did, and far more at the start.
    onset = first + int(np.argmax(surprise >= min(surprise.max() / 2, threshold**2)))
    index = float(np.sqrt(surprise[onset - first]))
    if index < min(_LEAST_SPIKE, threshold):
        return None
    state, nearest = tape.state[onset - 1], np.inf
    for row in range(onset, min(onset + longest, last) + 1):
        state = tape.transition[row] @ state
        departure = tape.independent_readings[row] - tape.independent_design[row] @ state
        if np.isnan(departure).all():
            continue
        distance = np.sqrt(np.nansum(departure**2 * tape.precision[onset]))
        if row > onset and distance < nearest / 2:
            return slice(onset, row), tape.innovation[onset].copy(), index
        nearest = min(nearest, distance)
    return None


@dataclass(frozen=True)
class Evidence:
    """phi (12) and mu (13) of successive onsets, all on the same data."""

    scores: Array
    informations: Array
    spread: Array

    @classmethod
    def gather(cls, tape: Tape, moving: int, spread: Array, first: int, last: int) -> "Evidence":
        onsets, n = last - first + 1, tape.state.shape[1]
        scores, informations = np.empty((onsets, n)), np.empty((onsets, n, n))
        weigh_onsets(tape, moving, blank_scratch(n), first, scores, informations)
        return cls(scores, informations, spread)

    def support(self, index: float) -> Array:
        """Twice the log likelihood ratio of each onset, with G integrated out.

        Maximizing over G instead favours early onsets, whose extra steps a free G can always fit.
        A state with no prior gets one under which its change alone would give about `index`.
        """
        seen = np.diagonal(self.informations, axis1=1, axis2=2).max(axis=0)
        matched = min(index, _LARGEST_MATCH) / np.sqrt(np.where(seen > 0, seen, np.inf))
        spread = np.where(np.isfinite(self.spread), self.spread, matched)
        precision = np.eye(len(spread)) + self.informations * spread * spread[:, None]
        scores = self.scores * spread
        fitted = np.linalg.solve(precision, scores[..., None])[..., 0]
        return (scores * fitted).sum(axis=1) - np.linalg.slogdet(precision).logabsdet

    def jump(self, onset: int) -> tuple[Array, Array]:
        """G (14) and its covariance. In directions that the data do not show, both are zero."""
        free = np.flatnonzero(self.spread)
        block = np.ix_(free, free)
        precision = self.informations[onset][block] + np.diag(self.spread[free] ** -2.0)
        unit = np.sqrt(np.where(precision.diagonal() > 0, precision.diagonal(), 1.0))
        units = np.outer(unit, unit)
        covariance = np.zeros_like(self.informations[onset])
        covariance[block] = np.linalg.pinv(precision / units, NEGLIGIBLE, hermitian=True) / units
        return covariance @ self.scores[onset], covariance


def correct(
    tape: Tape, onset: int, last: int, jump: Array, covariance: Array
) -> tuple[Array, Array]:
    """Apply (19) and (20) at row `last`. Returns the change in the signal, and its error."""
    effects, unseen = _follow_change(tape, onset, last)
    tape.state[last] += unseen @ jump
    tape.covariance[last] += unseen @ covariance @ unseen.T
    on_signal = tape.design[onset : last + 1] @ effects
    observed = (tape.precision[onset : last + 1] > 0)[..., None]
    largest = np.abs(on_signal * observed @ jump).argmax(axis=0)
    rows = on_signal[largest, np.arange(len(largest))]
    return rows @ jump, np.sqrt(np.einsum("ai,ij,aj->a", rows, covariance, rows).clip(0))


def _follow_change(tape: Tape, onset: int, last: int) -> tuple[Array, Array]:
    """What a unit change has become at each row, and the part the filter still lacks (21)."""
    rows, identity = slice(onset, last + 1), np.eye(tape.state.shape[1])
    transition = tape.transition[rows].copy()
    transition[0] = identity
    remainder = transition
    for reading in range(tape.gain.shape[1]):
        gain, design = tape.gain[rows, reading], tape.independent_design[rows, reading]
        remainder = (identity - gain[:, :, None] * design[:, None]) @ remainder
    effects = accumulate(transition, lambda so_far, step: step @ so_far)
    return np.array(list(effects)), reduce(np.matmul, remainder[::-1])  # (5)
