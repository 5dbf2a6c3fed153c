"""One piece of work, done by hydro_est and by a peer."""

from collections.abc import Callable
from dataclasses import dataclass

from hydro_est.core.arrays import Array


@dataclass(frozen=True)
class Race:
    """`ours` and `theirs` do the timed work and return answers that must agree."""

    work: str
    peer: str
    target: float
    """How many times faster than the peer we mean to be."""
    ours: Callable[[], Array]
    theirs: Callable[[], Array]
    tolerance: float = 1e-6
    """The largest absolute difference that counts as agreement."""
