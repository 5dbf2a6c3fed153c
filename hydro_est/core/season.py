"""Gaussian conditioning on a whole season of readings, without ever forming its covariance.

It serves any model in which some fixed combinations of the sites, the modes, are independent of
each other. The precision of a complete season then costs one small inverse a mode. Gaps are
removed from it by a Schur complement, and hiding a site is one block of it, not a refit.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.kriging import Prediction
from hydro_est.core.linalg import whitener

_CHUNK_ENTRIES = 2**22


@dataclass(frozen=True)
class SiteState:
    """One week at the sites. The errors at the `uncertain` ones have covariance factor factor'."""

    mean: Array
    uncertain: Indices
    factor: Array

    @classmethod
    def exact(cls, mean: Array) -> "SiteState":
        return cls(mean, np.arange(0), np.zeros((0, 0)))

    @property
    def variance(self) -> Array:
        variance = np.zeros(len(self.mean))
        variance[self.uncertain] = np.einsum("ij,ij->i", self.factor, self.factor)
        return variance

    def carried(self, weights: Array) -> Array:
        """The factor of the errors of weighted sums of the sites."""
        return weights[..., self.uncertain] @ self.factor


class Season:
    """Zero-mean (weeks, sites) readings, where `readings @ modes` has independent columns.

    `covariances` is (modes, weeks, weeks), and `gaps` marks the readings that are missing.
    """

    def __init__(self, modes: Array, covariances: Array, gaps: Mask) -> None:
        self.modes, self.gaps = modes, gaps
        self._precisions = np.linalg.inv(covariances)
        self._gap_weeks, gap_sites = np.nonzero(gaps)
        self._gap_modes = modes[gap_sites]
        among_gaps = [self._gap_rows(week) @ modes[gaps[week]].T for week in range(len(gaps))]
        self._gap_root = whitener(np.hstack(among_gaps))

    def fill(self, readings: Array) -> Array:
        """The readings with each gap at its conditional mean."""
        filled = np.where(self.gaps, 0.0, readings)
        pull = self._times_precision(filled)[self.gaps]
        filled[self.gaps] = -self._gap_root.T @ (self._gap_root @ pull)
        return filled

    def hide_each_site(self, readings: Array, weeks: int) -> Prediction:
        """Each site's last reading, predicted without its latest `weeks` readings; NaN at gaps."""
        pull = self._times_precision(self.fill(readings))[-weeks:].T
        blocks = self._site_blocks[:, -weeks:, -weeks:] + self.gaps[-weeks:].T[..., None] * np.eye(
            weeks
        )
        last_rows = np.linalg.inv(blocks)[:, -1]
        known = np.where(self.gaps[-1], np.nan, 1.0)
        error = np.einsum("ij,ij->i", last_rows, pull)
        return Prediction((readings[-1] - error) * known, last_rows[:, -1] * known)

    def smooth(self, readings: Array, signal: Array, weights: Array) -> Prediction:
        """A signal in the readings, at places that have (places, modes) weights on the modes.

        `signal` is (modes, weeks, weeks): the part of `covariances` that is not noise.
        """
        gains = signal @ self._precisions
        means = np.einsum("mtu,um->tm", gains, self.fill(readings) @ self.modes)
        left = np.einsum("mtt->tm", signal) - np.einsum("mtu,mtu->tm", gains, signal)
        variances = np.maximum(left, 0.0) @ np.square(weights).T
        for week in range(len(readings)):
            on_gaps = gains[:, week, self._gap_weeks].T * self._gap_modes
            variances[week] += np.square(self._gap_root @ on_gaps @ weights.T).sum(axis=0)
        return Prediction(means @ weights.T, variances)

    def _times_precision(self, complete: Array) -> Array:
        return np.einsum("mtu,um->tm", self._precisions, complete @ self.modes) @ self.modes.T

    def _gap_rows(self, week: int) -> Array:
        """The complete season's precision between each gap and each mode in one week."""
        return self._precisions[:, self._gap_weeks, week].T * self._gap_modes

    @cached_property
    def _site_blocks(self) -> Array:
        """The (sites, weeks, weeks) blocks of the precision of the readings that are present."""
        weeks, count = self.gaps.shape
        blocks = np.tensordot(np.square(self.modes), self._precisions, 1)
        size = max(_CHUNK_ENTRIES // max(weeks * len(self._gap_root), 1), 64)
        for start in range(0, count, size):
            modes = self.modes[start : start + size].T
            rows = [self._gap_root @ (self._gap_rows(week) @ modes) for week in range(weeks)]
            through_gaps = np.stack(rows).transpose(2, 0, 1).copy()
            blocks[start : start + size] -= through_gaps @ through_gaps.transpose(0, 2, 1)
        present = ~self.gaps.T
        return blocks * present[:, :, None] * present[:, None, :]
