"""Georgakakos' scalar system dX/dt = f + h X + w, with rain rate phi X, over one step.

Within a step the coefficients are constant, so the state X and the rain that falls are jointly
Gaussian with the moments (26), (27) and (30) to (32). They are written here in functions of
h dt that neither cancel near zero nor overflow far from it, as the printed forms do.
"""

from dataclasses import dataclass
from math import factorial
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy.special import exprel

from hydro_est.core import arguments
from hydro_est.core.arrays import Array
from hydro_est.errors import InputError

_SERIES_WITHIN = 0.5
_MEAN_SERIES = [1 / factorial(k + 2) for k in range(16)]
_VARIANCE_SERIES = [(2 ** (k + 2) - 2) / factorial(k + 3) for k in range(18)]


@dataclass(frozen=True)
class Coefficients:
    """Of (1) and (4): each a constant, or one value a step."""

    f: ArrayLike
    """The inflow of moisture to the cloud."""
    h: ArrayLike
    """Minus the share of the cloud's water that leaves it in unit time."""
    phi: ArrayLike
    """The share that reaches the ground in unit time."""

    def __post_init__(self) -> None:
        arguments.array("f", self.f, (), ("steps",))
        arguments.array("h", self.h, (), ("steps",), most=0)
        arguments.array("phi", self.phi, (), ("steps",))


class StepMoments(NamedTuple):
    """Given X at a step's start: the means of X at its end and of its rain, and for Q = 1 their
    covariance."""

    decay: Array
    inflow: Array
    """The state's mean is decay X + inflow (26)."""
    rain_from_state: Array
    rain_from_inflow: Array
    """The rain's mean is rain_from_state X + rain_from_inflow (30)."""
    state_variance: Array
    covariance: Array
    rain_variance: Array


def per_step(values: ArrayLike, name: str, steps: int) -> Array:
    """A constant or a series, checked and as one value a step."""
    return np.broadcast_to(arguments.array(name, values, (), (steps,), layout="one a step"), steps)


def step_moments(coefficients: Coefficients, dt: ArrayLike, steps: int) -> StepMoments:
    f, h, phi = (per_step(getattr(coefficients, name), name, steps) for name in ("f", "h", "phi"))
    length = per_step(dt, "dt", steps)
    if (length <= 0).any():
        raise InputError(f"dt must be positive; found {length.min():g}.")
    x = h * length
    retained = length * exprel(x)
    mean_factor, variance_factor = _double_integrals(x)
    return StepMoments(
        decay=np.exp(x),
        inflow=f * retained,
        rain_from_state=phi * retained,
        rain_from_inflow=phi * f * length**2 * mean_factor,
        state_variance=length * exprel(2 * x),
        covariance=phi * retained**2 / 2,
        rain_variance=phi**2 * length**3 * variance_factor,
    )


def _double_integrals(x: Array) -> tuple[Array, Array]:
    """(e^x - 1 - x) / x^2 of (30), and (e^2x - 4 e^x + 3 + 2x) / (2 x^3) of (32)."""
    near = np.abs(x) < _SERIES_WITHIN
    far = np.where(near, -1.0, x)
    mean = (exprel(far) - 1) / far
    variance = (exprel(2 * far) - 2 * exprel(far) + 1) / far**2
    mean[near] = polyval(x[near], _MEAN_SERIES)
    variance[near] = polyval(x[near], _VARIANCE_SERIES)
    return mean, variance
