"""What the NRCS's formats share."""

import numpy as np
from numpy.typing import ArrayLike

from hydro_est.read.contents import Flags, flags_where

METRES_PER_FOOT = 0.3048


def quality_flags(codes: ArrayLike) -> Flags:
    letters = np.asarray(codes, dtype=str)
    return flags_where(suspect=letters == "S", estimated=np.isin(letters, ["K", "B", "X"]))
