"""A rain record as consecutive totals, each over a whole number of steps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.errors import InputError


@dataclass(frozen=True)
class Totals:
    values: Array
    """NaN for a gap."""
    lengths: Indices

    def __post_init__(self) -> None:
        if np.ndim(self.values) != 1 or np.shape(self.values) != np.shape(self.lengths):
            raise InputError("Give as many lengths as totals, both as flat arrays.")
        if (self.lengths < 1).any() or (self.values < 0).any():
            raise InputError("Lengths must be 1 or more, and totals not negative (NaN for a gap).")

    @classmethod
    def from_ends(cls, values: Array, lengths: Indices) -> Self:
        """From one entry a step, where each total stands at its last step and the rest are NaN."""
        known = np.isfinite(values)
        lengths = np.where(known, lengths, 1).astype(np.int64)
        starts = np.arange(len(values)) - lengths + 1
        ends = np.append(np.minimum.accumulate(starts[::-1])[-2::-1], len(values))
        last = ends > np.arange(len(values))
        return cls(values[last], lengths[last])

    @cached_property
    def last(self) -> Indices:
        """The last step of each total."""
        return np.cumsum(self.lengths) - 1

    @cached_property
    def first(self) -> Indices:
        return self.last - self.lengths + 1

    @property
    def known(self) -> Mask:
        return np.isfinite(self.values)

    @property
    def usual_length(self) -> int:
        """The length that covers the most time."""
        lengths = self.lengths[self.known]
        return int(np.bincount(lengths, weights=lengths).argmax()) if lengths.size else 1

    def each_step(self, per_total: NDArray) -> NDArray:
        return np.repeat(per_total, self.lengths, axis=0)

    def sum(self, per_step: Array) -> Array:
        return np.add.reduceat(per_step, self.first, axis=0)

    def mean(self, per_step: Array) -> Array:
        return self.sum(per_step) / self.lengths

    def all(self, per_step: Mask) -> Mask:
        return np.logical_and.reduceat(per_step, self.first)

    def any(self, per_step: Mask) -> Mask:
        return np.logical_or.reduceat(per_step, self.first)

    def evenly(self) -> Array:
        return self.each_step(self.values / self.lengths)

    def single_steps(self) -> Array:
        """The rain of each step that has a total to itself; NaN elsewhere."""
        return self.each_step(np.where(self.lengths == 1, self.values, np.nan))

    def take(self, kept: Mask) -> "Totals":
        """Some of the totals, joined end to end."""
        return Totals(self.values[kept], self.lengths[kept])

    def only(self, steps: Mask) -> "Totals":
        """The record as if nothing had been read outside these steps."""
        ends, lengths = np.full(len(steps), np.nan), self.each_step(self.lengths)
        ends[self.last] = np.where(self.all(steps), self.values, np.nan)
        return Totals.from_ends(ends, lengths)

    def coarsened(self, length: int, phase: int = 0) -> "Totals":
        """Summed to blocks of `length` steps that begin at step `phase`, where the totals allow.

        Longer totals stay as they are. A block with a gap keeps its known parts as shorter totals.
        """
        alone = self.lengths >= length
        begins = alone | ((self.first - phase) % length == 0)
        begins[1:] |= alone[:-1] | (self.known[1:] != self.known[:-1])
        begins[1:] |= np.diff((self.first - phase) // length) > 0
        begins[0] = True
        at = np.flatnonzero(begins)
        return Totals(np.add.reduceat(self.values, at), np.add.reduceat(self.lengths, at))

    def storms(self, dry_gap: float, least_total: float) -> Indices:
        """For each step, the number of its storm from 1 up, or 0.

        A storm runs from a wet total to the last before `dry_gap` steps with no known rain.
        """
        wet = np.flatnonzero(self.values > 0)
        changes = np.zeros(self.last[-1] + 2, dtype=np.int32)
        if wet.size:
            apart = self.first[wet[1:]] - self.last[wet[:-1]] - 1 >= dry_gap
            opens = np.flatnonzero(np.append(True, apart))
            closes = np.append(opens[1:], len(wet)) - 1
            kept = np.add.reduceat(self.values[wet], opens) >= least_total - 1e-9
            numbers = np.arange(1, kept.sum() + 1)
            changes[self.first[wet[opens[kept]]]] += numbers
            changes[self.last[wet[closes[kept]]] + 1] -= numbers
        return np.cumsum(changes[:-1], dtype=np.int32)
