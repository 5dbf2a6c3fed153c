"""Where a winter is heading, from what earlier winters went on to add or lose.

The constants were set on the mean SWE of 65 groups of SNOTEL sites, none of them in the five
regions that the manual scores.
"""

import numpy as np
from scipy import special

from hydro_est.core.arrays import Array

LEVELS = np.arange(1, 100) / 100
"""The chances of not exceeding the quantiles that are returned."""
FEWEST_WINTERS = 5

# The change to come, for each mm more on the ground today: a deep pack is cold, and keeps its snow.
_USUAL_SLOPE, _SLOPE_SD = 0.15, 0.1
_WIDER = 1.15  # winters to come vary more than a short record shows
_FOLLOWS_AMOUNT, _THIN_MM = 0.3, 30.0
_WINTERS_TO_SHOW_SKEW = 15


def outlook(now: float, then: Array, outcomes: Array) -> Array:
    """Quantiles of a later amount, from earlier winters' amounts on this day and their outcomes.

    The change to come is regressed on today's amount, since thin snow cannot lose much and deep
    snow may. The errors are Student's t, skewed as the residuals are. NaN with too few winters.
    """
    known = np.isfinite(then + outcomes)
    then, outcomes, count = then[known], outcomes[known], int(known.sum())
    if count < FEWEST_WINTERS:
        return np.full(len(LEVELS), np.nan)
    change = outcomes - then
    unusual, departures, today = then - then.mean(), change - change.mean(), now - then.mean()
    unexplained = departures - unusual * (unusual @ departures) / (unusual @ unusual + 1e-6)
    prior = (unexplained.var(ddof=2) + 1e-6) / _SLOPE_SD**2
    precision = unusual @ unusual + prior
    slope = (unusual @ departures + prior * _USUAL_SLOPE) / precision
    centre, residuals = now + change.mean() + slope * today, departures - slope * unusual
    amount = (max(centre, 0.0) + _THIN_MM) / (outcomes.mean() + _THIN_MM)
    spread = np.sqrt((residuals.var(ddof=1) + 1e-6) * (1 + 1 / count + today**2 / precision))
    return np.maximum(centre + _WIDER * amount**_FOLLOWS_AMOUNT * spread * _shape(residuals), 0.0)


def _shape(residuals: Array) -> Array:
    """Standard quantiles, by the Cornish-Fisher expansion."""
    count = len(residuals)
    skew = np.mean(residuals**3) / (np.mean(residuals**2) ** 1.5 + 1e-12)
    skew = np.clip(skew * count / (count + _WINTERS_TO_SHOW_SKEW), -1.0, 1.0)
    return special.stdtrit(count - 1, LEVELS) + skew / 6 * (special.ndtri(LEVELS) ** 2 - 1)


def peak_outlook(so_far: Array, earlier: Array) -> Array:
    """Quantiles of a winter's peak, from its days so far and the (winters, days) before it."""
    day = len(so_far) - 1
    to_come = outlook(so_far[-1], earlier[:, day], np.fmax.reduce(earlier[:, day:], axis=1))
    return np.maximum(to_come, np.nanmax(so_far))


def chance_of_reaching(amount: float, quantiles: Array) -> float:
    """To the nearest percent; the quantiles cannot tell less than 1% from none."""
    return float(np.mean(quantiles >= amount)) if np.isfinite(amount + quantiles[0]) else np.nan
