"""The amounts of snow that a survey can hold, in mm of SWE."""

from hydro_est.core.arrays import Array, Mask
from hydro_est.read.amounts import AmountFile

MOST_MM = 15_000.0
LEAST_MM = -5.0
"""Differencing two lidar surfaces leaves bare ground a little below zero."""
_THIN_MM = 5.0
_MM_PER_M = 1000.0


def impossible(mm: Array) -> Mask:
    return (mm < LEAST_MM) | (mm > MOST_MM)


def why_impossible(file: AmountFile, mm: float) -> str:
    """Continues a sentence about the value."""
    code = f"If it marks a gap, list it under {file.key('missing')}."
    if mm < 0:
        return f"is negative. {code}"
    return f"is {mm / _MM_PER_M:,.1f} m of water, too much. Check {file.key('units')}. {code}"


def looks_like_metres(mm: Array, mm_per_unit: float) -> bool:
    """Whether the snow is a thin film everywhere, as when metres are read as mm.

    A few drifts may pass 5 m, so it is the mean of the snowy places that must be under 5.
    """
    snowy = mm[mm > 0]
    if not len(snowy) or mm_per_unit >= _MM_PER_M:
        return False
    return bool(snowy.mean() < _THIN_MM and snowy.max() < MOST_MM / _MM_PER_M)


def refuse_metres_as_mm(file: AmountFile, mm: Array, mm_per_unit: float) -> None:
    if looks_like_metres(mm, mm_per_unit):
        raise file.error(
            f"has snow, but nowhere more than {mm[mm > 0].max():.2g} mm of water. Its values look "
            f"like metres: set {file.key('units')} to m."
        )
