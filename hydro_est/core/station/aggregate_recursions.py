"""The loops behind `aggregate_filter`, which checks their arguments.

The rain so far in the current interval rides along as a second state. That makes the integrals
of (13) and (14) exact for any interval, however the coefficients change inside it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from hydro_est.core.arrays import Array, Indices
from hydro_est.core.station.cloud_dynamics import StepMoments

_STEPS_BEFORE_COMPILING = 60_000


class _CompiledWhenBusy:
    """Interprets a loop until it has cost about half of what starting numba does.

    A few passes over a short record then never start it, and a calibration soon does.
    """

    def __init__(self, loop: Callable[..., Any]) -> None:
        self._loop, self._steps, self._compiled = loop, 0, False

    def __call__(self, step: StepMoments, *arguments: Any) -> Any:
        self._steps += len(step.decay)
        if self._steps > _STEPS_BEFORE_COMPILING and not self._compiled:
            from numba import njit

            self._loop, self._compiled = njit(cache=True)(self._loop), True
        return self._loop(step, *arguments)


@_CompiledWhenBusy
def forward(
    step: StepMoments,
    q: float,
    lengths: Indices,
    totals: Array,
    error_variances: Array,
    end_factors: Array,
    state: float,
    variance: float,
) -> tuple[Array, Array]:
    """Filter the totals. With `end_factors`, phi dt of each interval, they are read as (2).

    Returns for each interval the forecast, its variance without R, the gain, and the updated
    state and variance; and for each step the predicted rain, its variance, and its covariances
    with the state and with the rain so far.
    """
    by_interval, by_step = np.empty((5, len(totals))), np.empty((4, len(step.decay)))
    t = 0
    for k in range(len(totals)):
        total = total_variance = covariance = 0.0
        for _ in range(lengths[k]):
            decay, share = step.decay[t], step.rain_from_state[t]
            rain = share * state + step.rain_from_inflow[t]
            rain_variance = share * share * variance + q * step.rain_variance[t]
            with_state = decay * share * variance + q * step.covariance[t]
            with_total = share * covariance + rain_variance
            by_step[0, t], by_step[1, t] = rain, rain_variance
            by_step[2, t], by_step[3, t] = with_state, with_total

            total += rain  # (7)
            total_variance += share * covariance + with_total  # (12)
            covariance = decay * covariance + with_state  # (9)
            state = decay * state + step.inflow[t]  # (26)
            variance = decay * decay * variance + q * step.state_variance[t]  # (27)
            t += 1
        if len(end_factors):  # (36) to (38)
            total, covariance = end_factors[k] * state, end_factors[k] * variance
            total_variance = end_factors[k] * covariance
        gain = 0.0
        if total_variance + error_variances[k] > 0:  # false for a missing total, whose R is NaN
            gain = covariance / (total_variance + error_variances[k])  # (31) / (32), not (35)
            state += gain * (totals[k] - total)  # (13)
            variance = max(variance - gain * covariance, 0.0)  # (14)
        by_interval[0, k], by_interval[1, k], by_interval[2, k] = total, total_variance, gain
        by_interval[3, k], by_interval[4, k] = state, variance
    return by_interval, by_step


@_CompiledWhenBusy
def backward(
    step: StepMoments,
    lengths: Indices,
    innovations: Array,
    precisions: Array,
    gains: Array,
    by_step: Array,
) -> Array:
    """The mean and variance of each step's rain given all totals.

    This is the adjoint (Bryson-Frazier) smoother: `pull` is the gradient of the later totals'
    log likelihood with respect to the two states, and `info` its curvature. It inverts no
    covariance, so exact totals and Q = 0 need no special case.
    """
    smoothed = np.empty((2, len(step.decay)))
    pull_state = info_state = 0.0
    t = len(step.decay)
    for k in range(len(lengths) - 1, -1, -1):
        pull_total = innovations[k] * precisions[k] - gains[k] * pull_state
        info_total = precisions[k] + gains[k] * gains[k] * info_state
        info_cross = -gains[k] * info_state
        for _ in range(lengths[k]):
            t -= 1
            with_state, with_total = by_step[2, t], by_step[3, t]
            smoothed[0, t] = by_step[0, t] + with_state * pull_state + with_total * pull_total
            explained = with_state * (with_state * info_state + 2 * with_total * info_cross)
            smoothed[1, t] = max(by_step[1, t] - explained - with_total**2 * info_total, 0.0)

            decay, share = step.decay[t], step.rain_from_state[t]
            pull_state = decay * pull_state + share * pull_total
            info_state = (
                decay * (decay * info_state + 2 * share * info_cross) + share * share * info_total
            )
            info_cross = decay * info_cross + share * info_total
    return smoothed
