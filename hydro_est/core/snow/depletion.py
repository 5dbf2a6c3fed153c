"""A winter as peak accumulation less melt, and the snow that this leaves on uneven ground."""

import numpy as np
from scipy.special import ndtr

from hydro_est.core.arrays import Array, Mask

YEAR_DAYS = 365.25
_WARMTH_LAGS_DAYS = 30.0  # behind the sun
WATER_YEAR_STARTS = -81.0  # days since the winter solstice: 1 October in the north


def peak_and_melt(
    swe: Array, bare: Mask, since_solstice: Array, summer_melt: float
) -> tuple[Array, Array]:
    """Each site's peak so far this water year, and its melt since, from (years, steps, sites) SWE.

    A bare pillow can lose nothing, but the drifts around it go on melting. So after melt-out the
    melt goes on too, at `summer_melt` mm a day in midsummer and in step with the seasons otherwise.
    Both are NaN where `swe` is.
    """
    peak, melt = np.empty((2, *swe.shape))
    highest, last, unmet = np.zeros((3, len(swe), swe.shape[2]))
    age = (since_solstice - WATER_YEAR_STARTS) % YEAR_DAYS
    days = np.diff(age, prepend=age[:1]) % YEAR_DAYS
    warmth = np.sin(np.pi * (since_solstice - _WARMTH_LAGS_DAYS) / YEAR_DAYS) ** 2
    potential = summer_melt * days * warmth
    for step, now in enumerate(swe.swapaxes(0, 1)):
        if age[step] < days[step]:
            highest, unmet = np.zeros((2, *now.shape))
        lost = np.fmax(last - now, 0.0)
        unmet = np.where(now > highest, 0.0, unmet)
        unmet += bare[:, step] * np.maximum(potential[step] - lost, 0.0)
        highest, last = np.fmax(highest, now), np.where(np.isnan(now), last, now)
        peak[:, step], melt[:, step] = highest + 0 * now, highest - now + unmet
    return peak, melt


def sunshine_so_far(since_solstice: Array) -> Array:
    """Midsummer days' worth of sun since the winter solstice, in the current water year."""
    days = (since_solstice - WATER_YEAR_STARTS) % YEAR_DAYS + WATER_YEAR_STARTS
    angle = 2 * np.pi * np.maximum(days, 0.0) / YEAR_DAYS
    return (angle - np.sin(angle)) * YEAR_DAYS / (4 * np.pi)


def remaining(peak: Array, melt: Array, cv: float) -> Array:
    """Mean SWE of ground whose peak is lognormal, once the same depth has melted everywhere.

    This is the depletion curve E[max(peak e - melt, 0)], where e has mean 1 and coefficient of
    variation `cv`. Thin snow goes first and drifts last, so it falls ever more slowly to zero.
    """
    spread = np.sqrt(np.log1p(cv**2))
    z = np.log((peak + 1e-9) / (melt + 1e-9)) / spread + spread / 2
    return np.maximum(peak * ndtr(z) - melt * ndtr(z - spread), 0.0)


def positive_part(mean: Array, sd: Array) -> tuple[Array, Array, Array]:
    """For a Gaussian u: the chance that u > 0, and the mean and mean square of max(u, 0)."""
    z = mean / np.maximum(sd, 1e-12)
    chance, edge = ndtr(z), sd * np.exp(-0.5 * np.minimum(z * z, 1400)) / np.sqrt(2 * np.pi)
    first = mean * chance + edge
    return chance, first, sd * sd * chance + mean * first
