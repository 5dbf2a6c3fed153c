"""A sensor's record as a system: the harmonics of (22), on a level that wanders and drifts."""

from dataclasses import dataclass

import numpy as np

from hydro_est.core.arrays import Array
from hydro_est.core.changes.filter import Checkpoint
from hydro_est.core.changes.system import DerivedSystem, System, Volatility
from hydro_est.errors import InputError

LEAST_SCALE = 0.05
"""In calm spells the noise falls to no less than this share of its fitted variance."""


@dataclass(frozen=True)
class CycleModel:
    """The states are the level, its drift an hour, then A_i and B_i of each period.

    Time is in hours. The variances of the states are those that they gain in an hour.
    """

    periods: tuple[float, ...]
    noise_variance: float
    """W."""
    level: bool = True
    level_variance: float = 0.0
    drift_variance: float = 0.0
    """With none, the drift is not a state."""
    drift_hours: float = 1.0
    """The drift fades by a factor of e in this time."""
    cycle_variance: float = 0.0
    """Of the longest period's coefficients; the others' is less, in proportion to the period."""
    noise_rate: float = 0.0
    """How fast the noise of the readings, level and drift follows the record (`Volatility`)."""
    resolution: float = 0.0
    """The readings are rounded to multiples of this."""
    digits: int = 0
    """And to so many significant digits, if that is coarser in the record's upper range."""

    def __post_init__(self) -> None:
        variances = (self.level_variance, self.drift_variance, self.cycle_variance)
        if min(self.noise_variance, self.drift_hours, *self.periods) <= 0 or min(variances) < 0:
            raise InputError(f"{self} needs positive times and noise, and no negative variance.")
        if not self.states:
            raise InputError("a model with no level needs at least one period.")

    @property
    def trend_states(self) -> int:
        return (2 if self.drift_variance > 0 else 1) if self.level else 0

    @property
    def states(self) -> int:
        return self.trend_states + 2 * len(self.periods)

    @property
    def state_names(self) -> list[str]:
        harmonics = [f"{name} {period:.4g}h" for period in self.periods for name in ("sin", "cos")]
        return [*("level", "drift")[: self.trend_states], *harmonics]

    @property
    def volatility(self) -> Volatility:
        # The harmonics are left out, so that a storm's readings barely disturb them.
        return Volatility(self.noise_rate, self.trend_states, LEAST_SCALE, self.resolution**2 / 12)

    def rounding_at(self, size: float) -> float:
        if not (self.digits and size):
            return self.resolution
        return max(self.resolution, 10.0 ** (np.floor(np.log10(abs(size))) + 1 - self.digits))

    def design(self, hours: Array) -> Array:
        """H, one row a reading."""
        design = np.zeros((len(hours), self.states))
        design[:, :1] = 1.0
        angle = 2 * np.pi * hours[:, None] / np.array(self.periods)
        design[:, self.trend_states :: 2] = np.sin(angle)
        design[:, self.trend_states + 1 :: 2] = np.cos(angle)
        return design

    def dynamics(self, elapsed: Array) -> tuple[Array, Array]:
        """Phi and U over each length of time. They are exact, so a gap equals its many steps."""
        transition = np.tile(np.eye(self.states), (len(elapsed), 1, 1))
        trend = (self.level_variance, 0.0)[: self.trend_states]
        shares = np.repeat(self.periods, 2) / max(self.periods, default=1.0)
        rates = [*trend, *self.cycle_variance * shares]
        noise = elapsed[:, None, None] * np.diag(rates)
        if self.trend_states == 2:
            memory, variance = self.drift_hours, self.drift_variance
            lost, lost_twice = -np.expm1(-elapsed / memory), -np.expm1(-2 * elapsed / memory)
            transition[:, 0, 1], transition[:, 1, 1] = memory * lost, 1 - lost
            noise[:, 0, 0] += variance * memory**2 * (elapsed - memory * (lost + lost**2 / 2))
            noise[:, 0, 1] = noise[:, 1, 0] = variance * (memory * lost) ** 2 / 2
            noise[:, 1, 1] = variance * memory * lost_twice / 2
        return transition, noise

    def system(self, hours: Array, elapsed: Array, loosened: Array | None = None) -> System:
        """For readings at `hours`, each `elapsed` after the one before.

        `loosened` is more variance for each state at each step, where a change is already known.
        """
        elapsed = elapsed.round(9)
        if (elapsed == elapsed[0]).all():
            transition, noise = self.dynamics(elapsed[:1])
        else:
            lengths, which = np.unique(elapsed, return_inverse=True)
            transition, noise = (table[which] for table in self.dynamics(lengths))
        if loosened is not None and loosened.any():
            noise = noise + loosened[:, None] * np.eye(self.states)
        return DerivedSystem(self.design(hours), self.noise_variance, transition, noise)

    def vague_start(self, centre: float, spread: float) -> Checkpoint:
        """A first state that says only where the readings lie, and roughly how far apart."""
        state, variance = np.zeros(self.states), np.full(self.states, (3 * spread) ** 2)
        if self.level:
            state[0] = centre
        if self.trend_states == 2:
            variance[1] = self.drift_variance * self.drift_hours / 2
        return Checkpoint.start(state, variance)
