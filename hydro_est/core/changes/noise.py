"""Fitting a `CycleModel`'s noise to a record that holds spikes, steps and storms."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import lgamma, log, pi

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.changes.cycles import CycleModel
from hydro_est.core.changes.filter import adaptive_filter
from hydro_est.core.changes.system import Rules

_BLOCKS, _BLOCK_LENGTH = 8, 1000
"""A long record is fitted on this many stretches, spread evenly over it."""
_DEGREES_OF_FREEDOM = (3.5, 6.0, 30.0)
_JUMP = 10.0
"""A move of this many usual moves is taken as a spike or a change, and not as noise."""
_SEARCH = {
    "noise_variance": (0.1, 1e-4, 10.0),
    "level_variance": (0.1, 1e-7, 10.0),
    "drift_variance": (0.03, 1e-9, 10.0),
    "drift_hours": (6.0, 1.0, 200.0),
    "cycle_variance": (3e-3, 1e-7, 1.0),
    "noise_rate": (0.03, 0.002, 0.1),
}
"""First guess, least and most, in units of the usual move and the usual step."""


@dataclass(frozen=True)
class Scales:
    """The sizes that make a record's numbers near 1."""

    step: float
    """The usual time between readings, in hours."""
    move: float
    """The usual difference between successive readings; never 0."""
    centre: float
    spread: float
    resolution: float
    """What the readings are rounded to, or 0."""

    @classmethod
    def of(cls, hours: Array, values: Array) -> "Scales":
        moves = np.abs(np.diff(values))
        low, centre, high = np.quantile(values, [0.02, 0.5, 0.98])
        resolution = _resolution(moves)
        move = np.sqrt(np.mean(np.minimum(moves, np.quantile(moves, 0.9)) ** 2))
        move = max(move, resolution / 3, 1e-4 * (high - low), 1e-7 * abs(centre)) or 1e-7
        step = float(np.median(np.diff(hours)))
        return cls(step, float(move), float(centre), float(max(high - low, 3 * move)), resolution)


def _resolution(moves: Array) -> float:
    """The smallest move that keeps recurring."""
    made = moves[moves > 0]
    sizes, counts = np.unique(np.round(np.log(made), 3), return_counts=True)
    common = sizes[counts >= max(5, 0.01 * len(made))]
    return float(f"{np.exp(common[0]):.3g}") if len(common) else 0.0


def significant_digits(values: Array) -> int:
    """Three or four, as agencies publish, if the record's largest readings show it; or else 0."""
    sizes = np.unique(np.abs(values[values != 0]))
    decade = np.floor(np.log10(sizes))
    for digits in (3, 4):
        counted = sizes / 10 ** (decade + 1 - digits)
        if len(sizes) > 20 and np.ptp(decade) and np.allclose(counted, counted.round(), 0, 1e-3):
            return digits
    return 0


def fit_noise(
    hours: Array, values: Array, form: CycleModel, given: Mapping[str, float]
) -> CycleModel:
    """`form` with the parameters in `given`, and the rest at their Student's t likelihood's peak.

    The likelihood is that of the ordinary filter's innovations.
    """
    from scipy.optimize import minimize  # slow to import, and only fitting needs it

    scales = Scales.of(hours, values)
    variance, step = scales.move**2, scales.step
    units = dict.fromkeys(_SEARCH, variance / step) | {
        "noise_variance": variance,
        "drift_variance": variance / step**3,
        "drift_hours": step,
        "noise_rate": 1.0,
    }
    free = [name for name in _SEARCH if name not in given and _matters(name, form, given)]
    sample = sample_of(len(values))

    def model_at(logs: Array) -> CycleModel:
        found = {name: float(np.exp(at)) * units[name] for name, at in zip(free, logs, strict=True)}
        return replace(form, **{**found, **given})  # type: ignore[arg-type]

    search = np.log([_SEARCH[name] for name in free]).reshape(-1, 3)
    if not free:
        return model_at(search[:, 0])
    result = minimize(
        lambda logs: _misfit(model_at(logs), hours[sample], values[sample], scales),
        search[:, 0],
        method="SLSQP",
        bounds=search[:, 1:],
        options={"ftol": 0.02, "eps": 1e-3, "maxiter": 25},
    )
    return model_at(result.x)


def _matters(name: str, form: CycleModel, given: Mapping[str, float]) -> bool:
    if name == "drift_hours":
        return form.level and given.get("drift_variance") != 0
    if name == "cycle_variance":
        return bool(form.periods)
    return form.level or name in ("noise_variance", "noise_rate")


def sample_of(count: int) -> Indices:
    """The readings of a record that stand for it in a fit."""
    if count <= _BLOCKS * _BLOCK_LENGTH:
        return np.arange(count)
    starts = np.linspace(0, count - _BLOCK_LENGTH, _BLOCKS).astype(int)
    return (starts[:, None] + np.arange(_BLOCK_LENGTH)).ravel()


def _jumps(values: Array, scales: Scales) -> Mask:
    return np.abs(np.diff(values, prepend=scales.centre)) > _JUMP * scales.move


def at_jumps(values: Array, scales: Scales, model: CycleModel) -> Array:
    """The (readings, states) variance that lets the level take up each jump."""
    moves = np.diff(values, prepend=scales.centre)
    jumps, loosened = _jumps(values, scales), np.zeros((len(values), model.states))
    loosened[jumps, : model.level] = 100 * moves[jumps, None] ** 2
    return loosened


def _misfit(model: CycleModel, hours: Array, values: Array, scales: Scales) -> float:
    """Minus the log likelihood of a hundred readings, on average."""
    loosened = at_jumps(values, scales, model)
    jumps = _jumps(values, scales)
    elapsed = np.diff(hours, prepend=hours[0] - scales.step)
    start = model.vague_start(scales.centre, scales.spread)
    filtered = adaptive_filter(
        values,
        lambda steps: model.system(hours[steps], elapsed[steps], loosened[steps]),
        start,
        Rules(volatility=model.volatility),
    )
    squared = ((values - filtered.predicted) / filtered.sd)[~jumps] ** 2
    tails = min(_student_misfit(squared, freedom) for freedom in _DEGREES_OF_FREEDOM)
    return 100 * (float(np.log(filtered.sd[~jumps] / scales.move).mean()) + tails)


def _student_misfit(squared: Array, freedom: float) -> float:
    """Mean negative log density under a Student's t of variance 1."""
    constant = lgamma(freedom / 2) - lgamma((freedom + 1) / 2) + log(pi * (freedom - 2)) / 2
    return constant + (freedom + 1) / 2 * float(np.log1p(squared / (freedom - 2)).mean())
