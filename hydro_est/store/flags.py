"""Quality flags. They add up, as bits."""

from enum import IntFlag
from typing import Any

import numpy as np


class Flag(IntFlag):
    """The numbers are stored in files: add new flags, never renumber."""

    TRACE = 1
    """Too little to measure; read as zero."""
    SUSPECT = 2
    """The producer doubts the value."""
    ESTIMATED = 4
    """The producer estimated the value, or filled a gap with it."""
    REJECTED = 8
    """The value failed the producer's checks; read as missing."""
    NEGATIVE = 16
    IMPOSSIBLE = 32
    STUCK = 64
    """It reads zero, or one value, while it should not."""
    INCOMPLETE = 128
    """Part of the interval has no reading."""
    ACCUMULATED = 256
    """The step lies within a total over a longer time."""
    SPIKE = 512
    SET_ASIDE = 1024
    """Screening or the user found it wrong. It is missing, and `as_read` has its value."""
    DOUBTED = 2048
    """Screening doubts it, and it is kept."""
    IN_CONTEXT = 4096
    """It was set aside on the evidence of other readings, not for its own value."""


FLAG_DTYPE = np.int16


def flag_attributes() -> dict[str, Any]:
    """The CF attributes of a variable of flags."""
    return {
        "long_name": "quality flags",
        "flag_masks": np.array([flag.value for flag in Flag], dtype=FLAG_DTYPE),
        "flag_meanings": " ".join(str(flag.name).lower() for flag in Flag),
    }
