"""A record seen from further off: the means of blocks of time, with the rough ones left out."""

from dataclasses import dataclass

import numpy as np

from hydro_est.core.arrays import Array, Indices

LEAD_IN = 2
"""The first readings serve only for the second differences."""


@dataclass(frozen=True)
class Means:
    hours: Array
    values: Array
    first: Indices
    """The position of each block's first reading."""
    known: Indices
    """The position of the reading that follows each block, and so shows that it is complete."""


@dataclass(frozen=True)
class Blocks:
    length: float
    """In hours."""
    shift: float
    """Puts the blocks' edges between readings."""
    roughest: float | None
    """A block with a larger second difference holds a spike, a step or a storm.

    With None every block is kept, and its median stands for its mean.
    """

    @classmethod
    def fit(cls, values: Array, step: float, readings: int, resolution: float) -> "Blocks":
        """Blocks of so many `readings`, which are usually `step` hours apart."""
        usual, rare = np.quantile(np.abs(np.diff(values, 2)), [0.75, 0.99])
        roughest = max(min(6 * usual, 1.5 * rare), 3.5 * resolution)
        return cls(readings * step, step / 2, float(roughest))

    def means(self, hours: Array, values: Array) -> Means:
        """Of the blocks that are complete and smooth."""
        number = np.floor((hours[LEAD_IN:] - self.shift) / self.length)
        edges = np.flatnonzero(np.diff(number, prepend=-np.inf))
        if self.roughest is None:
            ranked = values[LEAD_IN:][np.lexsort((values[LEAD_IN:], number))]
            middle = (edges[:-1] + edges[1:]) // 2
            return Means(
                hours[middle + LEAD_IN], ranked[middle], edges[:-1] + LEAD_IN, edges[1:] + LEAD_IN
            )
        rough = np.abs(np.diff(values, 2)) > self.roughest
        kept = np.flatnonzero(~np.logical_or.reduceat(rough, edges)[:-1])
        count = np.diff(edges)[kept]
        hour, value = (
            np.add.reduceat(each[LEAD_IN:], edges)[kept] / count for each in (hours, values)
        )
        return Means(hour, value, edges[kept] + LEAD_IN, edges[kept + 1] + LEAD_IN)
