"""Numbers that stand for a missing reading."""

import numpy as np

from hydro_est.core.arrays import Array, Mask
from hydro_est.core.screening.verdicts import DOUBTFUL, SOUND, WRONG, Verdicts

_SIZES = (99, 99.9, 99.99, 99.999, 888, 999, 999.9, 999.99, 999.999, 6999, 7777, 7999, 8888, 9998)
_LARGER = (9999, 9999.9, 9999.99, 32767, 32768, 65535, 99999, 99999.9, 999999, 9999999)
CODES = tuple(sign * float(size) for size in (*_SIZES, *_LARGER) for sign in (1, -1))
_SELDOM_REAL = 6999


def is_code(values: Array, factors: tuple[float, ...] = (1.0,)) -> Mask:
    """Whether each value is a well-known code, times one of the factors."""
    codes = np.sort(np.outer(factors, CODES), axis=None)
    slack = 2e-7 * np.abs(codes)  # of a number that was stored in single precision
    edges = np.column_stack([codes - slack, codes + slack]).ravel()
    return np.searchsorted(edges, values) % 2 == 1


def repeated_codes(
    values: Array, *, factors: tuple[float, ...] = (1.0, 25.4), fewest: int = 3
) -> Verdicts:
    """Well-known codes that lie far from the rest. `factors` allow for a conversion from inches."""
    coded = is_code(values, factors)
    verdicts = np.zeros(len(values), np.int8)
    if not coded.any():
        return verdicts
    rest = values[~coded]
    codes, which, counts = np.unique(values[coded], return_inverse=True, return_counts=True)
    if not len(rest):
        return np.where(np.abs(values) >= _SELDOM_REAL, WRONG, DOUBTFUL).astype(np.int8)
    low, high = np.quantile(rest, [0.01, 0.99], method="nearest")
    judged = []
    for code, count in zip(codes, counts, strict=True):
        gap, alike = max(low - code, code - high), (np.abs(rest - code) < 0.2 * abs(code)).sum()
        if gap < max(abs(code), high - low) / 4 or alike >= count:
            judged.append(SOUND)
        elif count >= fewest or code < 0 <= low + (high - low) / 10:
            judged.append(WRONG)
        else:  # one cloudburst of 99.9 mm is possible
            far = gap > 3 * (high - low) and abs(code) > 100
            judged.append(WRONG if far else DOUBTFUL)
    verdicts[coded] = np.array(judged)[which]
    return verdicts
