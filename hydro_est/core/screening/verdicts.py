"""What a test says of each reading."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from hydro_est.core.arrays import Array, Mask

Verdicts = NDArray[np.int8]
SOUND, DOUBTFUL, WRONG = 0, 1, 2
"""A doubtful reading is kept and named. A wrong one is set aside."""


@dataclass(frozen=True)
class Finding:
    """One kind of fault, in a series or in a network's (sites, steps) readings."""

    kind: str
    verdicts: Verdicts
    """`SOUND` where there is no reading."""
    expected: Array | None = None
    """What the other sites imply, in the same shape."""
    sizes: Mapping[int, float] = field(default_factory=dict)
    """By site, where the fault has one: the factor, or the steps by which a clock is late."""


def verdicts_of(wrong: Mask | bool = False, doubtful: Mask | bool = False) -> Verdicts:
    return np.where(wrong, WRONG, np.where(doubtful, DOUBTFUL, SOUND)).astype(np.int8)


def set_aside(findings: Iterable[Finding], shape: tuple[int, ...]) -> Mask:
    """The readings that any of the findings calls wrong."""
    wrong = np.zeros(shape, bool)
    for finding in findings:
        wrong |= finding.verdicts == WRONG
    return wrong


def unless_general(finding: Finding, read: Mask) -> Finding:
    """A test that condemns most of a network's `read` values has misjudged it, and only doubts."""
    if 2 * np.count_nonzero((finding.verdicts == WRONG) & read) <= np.count_nonzero(read):
        return finding
    return replace(finding, verdicts=np.minimum(finding.verdicts, DOUBTFUL))
