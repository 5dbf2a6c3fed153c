"""The station precipitation model of Georgakakos & Bras (1984): f, h and phi from surface weather.

The equations are second-hand: the original papers were not available. They follow a public
implementation (github.com/char998/rainmodel_conc), with the sign of the outflow through the
cloud's top corrected. docs/station-rain.md lists them. All units are SI.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hydro_est.core import arguments
from hydro_est.core.arrays import Array, Mask
from hydro_est.errors import InputError

SNOW_BELOW = 274.5
"""The surface temperature under which the constants of snow apply. Usual, but without a source."""
TEMPERATURE_RANGE = (170.0, 335.0)
PRESSURE_RANGE = (3e4, 1.1e5)

_GRAVITY, _R_AIR, _R_VAPOUR, _HEAT_CAPACITY, _KAPPA = 9.80, 287.0, 461.0, 1004.0, 0.286
_FREEZING, _DRY_BELOW = 273.15, 223.15
_LATENT_HEAT_SLOPE = -2.38e3
_HIGHEST_TOP = 2e4
_THINNEST_CLOUD = 100.0


@dataclass(frozen=True)
class CloudParameters:
    """The defaults are those credited to Georgakakos (1986)."""

    eps1: float = 1.65e-3
    """Scales the updraft."""
    eps2: float = 5e4
    """The pressure at the cloud's top with no updraft."""
    eps3: float = 1.0
    """How fast the top rises with the updraft."""
    eps4: float = 5.5e-5
    m: float = 0.0
    """The mean drop diameter at the cloud's base is eps4 v^m."""
    gamma: float = 1.0
    """That diameter over the one at the top."""
    beta: float = 1.0
    """The updraft at the base and the top, over its mean."""


@dataclass(frozen=True)
class Cloud:
    top_pressure: Array
    updraft: Array
    depth: Array
    evaporated_diameter: Array
    """Of the largest drop that evaporates wholly on its way down."""
    f: Array
    """mm/s."""
    h: Array
    """1/s."""
    phi: Array
    """1/s."""


def station_model(
    temperature: ArrayLike,
    dew_point: ArrayLike,
    pressure: ArrayLike,
    parameters: CloudParameters | None = None,
) -> Cloud:
    """The cloud over a station, for arrays of any shape in K and Pa. NaN in gives NaN out."""
    p = CloudParameters() if parameters is None else parameters
    arguments.instance("parameters", p, CloudParameters)
    t0, td, p0 = _together(
        _within(temperature, TEMPERATURE_RANGE, "temperature", "K"),
        _within(dew_point, TEMPERATURE_RANGE, "dew_point", "K"),
        _within(pressure, PRESSURE_RANGE, "pressure", "Pa"),
    )
    td = np.minimum(td, t0)
    lift = 1 / (1 + (t0 - td) / _DRY_BELOW)
    base_t, base_p = t0 * lift, p0 * lift**3.5
    updraft, top_t, top_p = _cloud_top(t0, p0, base_t, base_p, p)
    depth = _thickness(base_t, base_p, top_t, top_p)
    # Over dry, high ground the base can lie above the top: there is no cloud to feed or to rain.
    cloudy = np.heaviside(depth, 0)
    depth = np.maximum(depth, _THINNEST_CLOUD)
    density = (base_p / base_t + top_p / top_t) / (2 * _R_AIR)
    condensed = np.maximum(_mixing_ratio(td, p0) - _mixing_ratio(top_t, top_p), 0)

    snow = t0 < SNOW_BELOW
    fall_rate = np.where(snow, 1500.0, 3500.0)
    diameter = p.eps4 * updraft**p.m
    lifted = p.beta * updraft / (fall_rate * diameter)
    evaporated = _evaporated_diameter(t0, td, p0, _thickness(t0, p0, base_t, base_p), snow)
    delta = (1 / p.gamma + 1 / p.gamma**2 + 1 / p.gamma**3) / 3
    rate = 4 * fall_rate * diameter / (depth * delta)
    return Cloud(
        top_pressure=top_p,
        updraft=updraft,
        depth=depth,
        evaporated_diameter=evaporated,
        f=cloudy * condensed * density * updraft,
        h=-rate * (through_base(lifted) + through_top(lifted, p.gamma)),
        phi=cloudy * rate * to_ground(lifted, evaporated / diameter),
    )


def through_base(lifted: Array) -> Array:
    """O_b, where `lifted` (N_v) is the largest drop that the updraft holds, in mean diameters."""
    return (1 + 3 * lifted / 4 + lifted**2 / 4 + lifted**3 / 24) * np.exp(-lifted)


def through_top(lifted: Array, gamma: float) -> Array:
    """O_t. The source has +1 for -1, which would let water out of the top with no updraft."""
    return (through_base(gamma * lifted) + gamma * lifted / 4 - 1) / gamma**5


def to_ground(lifted: Array, evaporated: Array) -> Array:
    """What is left of O_b when drops up to `evaporated` (N_D) mean diameters vanish."""
    large = (1 - lifted / 4) * (1 + evaporated + evaporated**2 / 2) + evaporated**3 / 8
    small = through_base(lifted) - evaporated**3 / 24 * np.exp(-lifted)
    return np.where(evaporated >= lifted, large * np.exp(-evaporated), small)


def _cloud_top(
    t0: Array, p0: Array, base_t: Array, base_p: Array, p: CloudParameters
) -> tuple[Array, Array, Array]:
    """The updraft, and the top's temperature and pressure, which depend on each other."""
    theta = _log_theta(base_t, base_p)[0]

    def in_cloud(pressure: Array, guess: Array) -> Array:
        def mismatch(t: Array) -> tuple[Array, Array]:
            value, slope = _log_theta(t, pressure)
            return value - theta, slope

        return _newton(mismatch, guess)

    top_p, cloud_t = np.full_like(base_p, p.eps2), base_t
    for _ in range(50):
        level = 0.75 * base_p + 0.25 * top_p
        cloud_t = in_cloud(level, cloud_t)
        buoyancy = np.maximum(cloud_t - t0 * (level / p0) ** _KAPPA, 1e-9)
        updraft = p.eps1 * np.sqrt(_HEAT_CAPACITY * buoyancy)
        previous, top_p = top_p, _HIGHEST_TOP + (p.eps2 - _HIGHEST_TOP) / (1 + p.eps3 * updraft)
        if not (np.abs(top_p - previous) > 1e-3).any():
            break
    return updraft, in_cloud(top_p, cloud_t), top_p


def _evaporated_diameter(t0: Array, td: Array, p0: Array, height: Array, snow: Mask) -> Array:
    cooling, humidity = _latent_heat(t0) / _HEAT_CAPACITY, _mixing_ratio(td, p0)

    def mismatch(t: Array) -> tuple[Array, Array]:
        value = t + cooling * (_mixing_ratio(t, p0) - humidity) - t0
        return value, 1 + cooling * _mixing_ratio_slope(t, p0)

    wet_bulb = _newton(mismatch, t0)
    diffusivity = 2.11e-5 * (t0 / _FREEZING) ** 1.94 * 101325 / p0
    deficit = np.maximum(_vapour_pressure(wet_bulb) / wet_bulb - _vapour_pressure(td) / t0, 0)
    return np.cbrt(4 * diffusivity * height * deficit / (np.where(snow, 1.4e5, 7e5) * _R_VAPOUR))


def _newton(mismatch: Callable[[Array], tuple[Array, Array]], temperature: Array) -> Array:
    """Solve for temperatures. Both equations rise smoothly with it, so no bracket is needed."""
    for _ in range(50):
        value, slope = mismatch(temperature)
        temperature = temperature - value / slope
        if not (np.abs(value / slope) > 1e-6).any():
            break
    return temperature


def _log_theta(t: Array, pressure: Array) -> tuple[Array, Array]:
    """The log of the equivalent potential temperature, and its slope with temperature."""
    heat, ratio = _latent_heat(t), _mixing_ratio(t, pressure)
    moist = heat * ratio / (_HEAT_CAPACITY * t)
    growth = (_LATENT_HEAT_SLOPE * ratio + heat * _mixing_ratio_slope(t, pressure)) / _HEAT_CAPACITY
    return np.log(t) + _KAPPA * np.log(1e5 / pressure) + moist, (1 + growth - moist) / t


def _vapour_pressure(t: Array) -> Array:
    return 8e-4 * np.maximum(t - _DRY_BELOW, 0) ** 3.5


def _mixing_ratio(t: Array, pressure: Array) -> Array:
    return 0.622 * _vapour_pressure(t) / pressure


def _mixing_ratio_slope(t: Array, pressure: Array) -> Array:
    return 3.5 * _mixing_ratio(t, pressure) / np.maximum(t - _DRY_BELOW, 1e-9)


def _latent_heat(t: Array) -> Array:
    return 2.5e6 + _LATENT_HEAT_SLOPE * (t - _FREEZING)


def _thickness(low_t: Array, low_p: Array, high_t: Array, high_p: Array) -> Array:
    return _R_AIR * (low_t + high_t) / (2 * _GRAVITY) * np.log(low_p / high_p)


def _together(*weather: Array) -> tuple[Array, ...]:
    try:
        return np.broadcast_arrays(*weather)
    except ValueError:
        shapes = [each.shape for each in weather]
        raise InputError(
            f"temperature, dew_point and pressure have the shapes {shapes}. "
            "Give them one shape, or single numbers."
        ) from None


def _within(values: ArrayLike, limits: tuple[float, float], name: str, unit: str) -> Array:
    array = arguments.floats(name, values)
    outside = array[(array < limits[0]) | (array > limits[1])]
    if outside.size:
        raise InputError(
            f"{name} is {outside[0]:g}, outside {limits[0]:g} to {limits[1]:g}. Give it in {unit}."
        )
    return array
