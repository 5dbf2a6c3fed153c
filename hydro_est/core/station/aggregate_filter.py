"""Georgakakos' filter for totals over intervals, the ordinary filter, and a smoother.

Time is cut into steps, within which the coefficients are constant. The intervals follow each
other without a break and hold a whole number of steps each; a gap is an interval whose total is
NaN. Steps may differ in length, so any intervals can be described.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from hydro_est.core import arguments
from hydro_est.core.arrays import Array
from hydro_est.core.station.aggregate_recursions import backward, forward
from hydro_est.core.station.cloud_dynamics import Coefficients, per_step, step_moments
from hydro_est.errors import InputError

_SPIN_UP_STEPS = 48
_FURTHEST_BELOW_ZERO = 6.0
"""In standard deviations. A Gaussian simulation has negative totals, but none as low as a code."""
_MOST_CODES = 3


@dataclass(frozen=True)
class Noise:
    q: float
    """The spectral density Q of the state's noise."""
    r0: float = 0.0
    cr: float = 0.0

    def __post_init__(self) -> None:
        checked = {
            name: arguments.number(name, given, least=0) for name, given in vars(self).items()
        }
        arguments.settle(self, **checked)

    def error_variance(self, totals: ArrayLike) -> Array:
        """R of (39). A negative total, which only a Gaussian simulation has, counts as zero."""
        return (self.r0 + self.cr * np.maximum(arguments.floats("totals", totals), 0)) ** 2


@dataclass(frozen=True)
class Filtered:
    """One value an interval. A forecast and its variances use earlier totals only."""

    forecast: Array
    """Of the total: (7), or (2) in the ordinary filter. It may be negative."""
    rain_variance: Array
    """Of the true total about the forecast: (12) without R."""
    forecast_variance: Array
    """Of the reading about the forecast: R is taken at the forecast, as the reading is unknown."""
    innovation: Array
    innovation_variance: Array
    """(12), with R taken at the reading. It serves the update only."""
    gain: Array
    state: Array
    """X at the interval's end, given its total (13)."""
    state_variance: Array
    """(14)."""

    @property
    def normalized_innovation(self) -> Array:
        variance = self.innovation_variance
        return self.innovation / np.sqrt(np.where(variance > 0, variance, np.nan))


@dataclass(frozen=True)
class Smoothed:
    """The rain of each step given all totals. It is Gaussian, so it may be negative."""

    rain: Array
    variance: Array


class ObservedSystem:
    """Totals and the system behind them, ready to be filtered with any noise.

    `steps` is the number of steps in each interval, and `dt` the length of each step; either may
    be one number. `start` is the mean and variance of X at the beginning: by default those that
    an empty cloud reaches after 48 steps like the first, the steady state unless h is near zero.
    """

    def __init__(
        self,
        totals: ArrayLike,
        coefficients: Coefficients,
        steps: ArrayLike = 1,
        dt: ArrayLike = 1.0,
        start: tuple[float, float] | None = None,
    ) -> None:
        self._totals = arguments.array("totals", totals, ("intervals",), gaps=True).copy()
        arguments.instance("coefficients", coefficients, Coefficients)
        if not self._totals.size:
            raise InputError("totals must be a series of one or more numbers, with NaN for gaps.")
        lengths = per_step(steps, "steps", len(self._totals))
        if (lengths < 1).any() or (lengths % 1).any():
            raise InputError("steps must be whole numbers from 1 up. Put other lengths in dt.")
        self._lengths = lengths.astype(np.int64)
        self._start = None if start is None else _checked_start(start)
        ends = np.cumsum(self._lengths)
        self._moments = step_moments(coefficients, dt, ends[-1])
        f, h, phi, length = (
            per_step(values, "", ends[-1])
            for values in (coefficients.f, coefficients.h, coefficients.phi, dt)
        )
        self._end_factors = phi[ends - 1] * np.add.reduceat(length, ends - self._lengths)
        span = _SPIN_UP_STEPS * length[0]
        self._spun_up = (f[0] * span * exprel(h[0] * span), span * exprel(2 * h[0] * span))

    def filter(self, noise: Noise, exact: bool = True) -> Filtered:
        return self._forward(noise, exact)[0]

    def smooth(self, noise: Noise) -> Smoothed:
        filtered, by_step = self._forward(noise, exact=True)
        used = filtered.innovation_variance > 0
        precisions = 1 / np.where(used, filtered.innovation_variance, np.inf)
        innovations = np.where(used, filtered.innovation, 0.0)
        return Smoothed(
            *backward(self._moments, self._lengths, innovations, precisions, filtered.gain, by_step)
        )

    def _forward(self, noise: Noise, exact: bool) -> tuple[Filtered, Array]:
        arguments.instance("noise", noise, Noise)
        errors = noise.error_variance(self._totals)
        mean, variance = self._start or (self._spun_up[0], noise.q * self._spun_up[1])
        (forecast, rain_variance, gain, state, state_variance), by_step = forward(
            self._moments,
            float(noise.q),
            self._lengths,
            self._totals,
            errors,
            np.empty(0) if exact else self._end_factors,
            float(mean),
            float(variance),
        )
        filtered = Filtered(
            forecast=forecast,
            rain_variance=rain_variance,
            forecast_variance=rain_variance + noise.error_variance(forecast),
            innovation=self._totals - forecast,
            innovation_variance=rain_variance + errors,
            gain=gain,
            state=state,
            state_variance=state_variance,
        )
        return filtered, by_step


def _checked_start(start: ArrayLike) -> tuple[float, float]:
    mean, variance = arguments.array("start", start, (2,), layout="a mean and a variance")
    if variance < 0:
        raise InputError(f"start must be a mean and a variance that is not negative: {start!r}.")
    return mean, variance


def _without_codes(filtered: Filtered) -> Filtered:
    """Refuse a total that lies too far below both zero and its forecast to be a reading."""
    totals = filtered.forecast + filtered.innovation
    negative = np.flatnonzero(totals < 0)
    depth = np.minimum(filtered.forecast[negative], 0) - totals[negative]
    sd = np.sqrt(np.maximum(filtered.innovation_variance[negative], 0))
    # A search for the noise tries values that are far too small. Codes are few; errors all differ.
    if len(sizes := np.unique(-totals[negative])) > _MOST_CODES:
        sd = np.maximum(sd, min(np.quantile(sizes, 0.75, method="lower"), np.nanmax(totals)))
    for index in negative[depth > _FURTHEST_BELOW_ZERO * sd][:1]:
        raise InputError(
            f"totals has {totals[index]:g} at [{index}], which is further below zero than the "
            "noise allows. If it is a code for a gap, make it NaN."
        )
    return filtered


def aggregate_filter(
    totals: ArrayLike,
    coefficients: Coefficients,
    noise: Noise,
    steps: ArrayLike = 1,
    dt: ArrayLike = 1.0,
    start: tuple[float, float] | None = None,
) -> Filtered:
    """The exact filter, (13) and (14). The arguments are those of `ObservedSystem`."""
    return _without_codes(ObservedSystem(totals, coefficients, steps, dt, start).filter(noise))


def instantaneous_filter(
    totals: ArrayLike,
    coefficients: Coefficients,
    noise: Noise,
    steps: ArrayLike = 1,
    dt: ArrayLike = 1.0,
    start: tuple[float, float] | None = None,
) -> Filtered:
    """The ordinary filter, (36) to (38): a total is the rate at its end, times its length."""
    system = ObservedSystem(totals, coefficients, steps, dt, start)
    return _without_codes(system.filter(noise, exact=False))
