"""Putting steps on the kernel's tape."""

import numpy as np

from hydro_est.core.arrays import Array
from hydro_est.core.changes.kernel import Plan, Scratch, Tape
from hydro_est.core.changes.system import Rules
from hydro_est.errors import InputError


def blank_tape(rows: int, m: int, n: int) -> Tape:
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(Tape._fields, (m,))
    shapes |= dict.fromkeys(("design", "independent_design", "gain"), (m, n))
    shapes |= dict.fromkeys(("transition", "process_noise", "covariance"), (n, n))
    shapes |= {"state": (n,), "scale": (), "detection": ()}
    return Tape(**{name: np.zeros((rows, *shape)) for name, shape in shapes.items()})


def blank_scratch(n: int) -> Scratch:
    return Scratch(np.zeros(n), np.zeros((n, n)), np.zeros(n), np.zeros((n, n)))


def load_steps(tape: Tape, start: int, readings: Array, matrices: tuple[Array, ...]) -> None:
    """Write steps from row `start` on. `matrices` are H, W, Phi and U."""
    rows = slice(start, start + len(readings))
    design, noise, tape.transition[rows], tape.process_noise[rows] = matrices
    tape.design[rows], tape.noise[rows] = design, np.diagonal(noise, axis1=1, axis2=2)
    (
        tape.independent_readings[rows],
        tape.independent_design[rows],
        tape.independent_noise[rows],
    ) = _made_independent(readings, design, noise)


def _made_independent(readings: Array, design: Array, noise: Array) -> tuple[Array, Array, Array]:
    """Take from each reading the part of its noise that the step's earlier readings explain."""
    m = readings.shape[1]
    if m == 1 and (noise > 0).all():
        return readings, design, noise[:, 0]
    present = ~np.isnan(readings)
    try:
        root = np.linalg.cholesky(np.where(present[:, None] & present[..., None], noise, np.eye(m)))
    except np.linalg.LinAlgError:
        raise InputError("observation_noise must be positive definite.") from None
    sd = np.diagonal(root, axis1=1, axis2=2)
    mixing = root / sd[:, None]
    independent = np.linalg.solve(mixing, np.nan_to_num(readings)[..., None])[..., 0]
    return np.where(present, independent, np.nan), np.linalg.solve(mixing, design), sd**2


def moving_states(transition: Array) -> int:
    """How many leading states hold every difference between Phi and the identity."""
    differs = (transition != np.eye(transition.shape[-1])).any(axis=0)
    return int(np.max(np.nonzero(differs), initial=-1)) + 1


def plan_of(rules: Rules, n: int, moving: int) -> Plan:
    spread, volatility = rules.spreads(n), rules.volatility
    return Plan(
        window=int(rules.window),
        fixed=bool(rules.fixed),
        changing=np.flatnonzero(spread),
        prior_precision=spread[spread > 0] ** -2.0,
        scaled=int(volatility.states),
        scale_rate=float(volatility.rate),
        least_scale=float(volatility.least_scale),
        least_noise=float(volatility.least_noise),
        recovers=bool(volatility.states and rules.longest_spike > 1),
        moving=moving,
    )
