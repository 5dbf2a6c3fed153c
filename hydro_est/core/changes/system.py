"""The system (1)-(2), and the rules by which its changes are sought."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hydro_est.core import arguments
from hydro_est.core.arrays import Array
from hydro_est.errors import InputError

_SQUARE: list[arguments.Shape] = [(), ("steps",), ("n", "n"), ("steps", "n", "n")]


@dataclass(frozen=True)
class System:
    """x(k) = Phi x(k-1) + u and y(k) = H x(k) + w, for n states and m readings a step.

    Each matrix is either one for all steps or has a leading axis of steps. A step's Phi and U
    lead to it from the step before. A number stands for that multiple of the identity.
    """

    design: ArrayLike
    """H: (m, n) or (steps, m, n). For one reading a step, also (n,) or (steps, n)."""
    observation_noise: ArrayLike
    """W."""
    transition: ArrayLike = 1.0
    """Phi."""
    process_noise: ArrayLike = 0.0
    """Gamma U Gamma'."""

    def __post_init__(self) -> None:
        arguments.array("design", self.design, (), ("n",), ("m", "n"), ("steps", "m", "n"))
        arguments.array("transition", self.transition, *_SQUARE)
        for name in ("observation_noise", "process_noise"):
            noise = arguments.array(name, getattr(self, name), *_SQUARE)
            arguments.require_covariance(name, noise if noise.ndim > 1 else noise[..., None, None])

    def matrices(self, steps: int, m: int, n: int) -> tuple[Array, Array, Array, Array]:
        """H, W, Phi and U, checked, each with a leading axis of length 1 or `steps`."""
        steps = arguments.whole_number("steps", steps)
        m, n = arguments.whole_number("m", m, least=1), arguments.whole_number("n", n, least=1)
        design = arguments.floats("design", self.design)
        if m == 1 and design.ndim < 3:
            design = np.atleast_1d(design)[..., None, :]
        return (
            _stack("design", design, steps, (m, n)),
            _stack("observation_noise", self.observation_noise, steps, (m, m)),
            _stack("transition", self.transition, steps, (n, n)),
            _stack("process_noise", self.process_noise, steps, (n, n)),
        )


class DerivedSystem(System):
    """One whose noise is a covariance by construction, which would be slow to prove."""

    def __post_init__(self) -> None:
        pass


def _stack(name: str, given: ArrayLike, steps: int, shape: tuple[int, int]) -> Array:
    matrix = arguments.floats(name, given)
    if matrix.ndim < 2 and shape[0] <= shape[1]:
        matrix = matrix.reshape(-1, 1, 1) * np.eye(*shape)
    if matrix.shape not in (shape, (1, *shape), (steps, *shape)):
        raise InputError(
            f"{name} has shape {np.shape(given)}, but needs {shape} or {(steps, *shape)}. "
            "Check it, and that the readings have one row a step."
        )
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} must be finite. Mark a missing reading by NaN in the readings.")
    return matrix.reshape(-1, *shape)


@dataclass(frozen=True)
class Volatility:
    """Lets the noise follow the record: W and part of U are scaled by the recent innovations."""

    rate: float = 0.0
    """The weight of the newest innovation in the scale; 0 keeps the noise as given."""
    states: int = 0
    """How many leading states have their noise scaled."""
    least_scale: float = 1.0
    least_noise: float = 0.0
    """W is never scaled below this: the variance of rounding."""

    def __post_init__(self) -> None:
        if not (0 <= self.rate < 1 and 0 < self.least_scale <= 1 and self.least_noise >= 0):
            raise InputError(f"{self} needs 0 <= rate < 1, 0 < least_scale <= 1, least_noise >= 0.")


@dataclass(frozen=True)
class Rules:
    """How changes are sought. The paper's are `Rules(window=l, threshold=eta, onset="paper")`."""

    window: int = 0
    """l: how many steps' innovations are summed. With none, this is the ordinary filter."""
    threshold: float = np.inf
    """eta in (17)."""
    onset: Literal["compare", "paper"] = "compare"
    """Date a change by comparing onsets on the same data, or by the paper's largest index (18)."""
    spread: tuple[float, ...] | None = None
    """The prior standard deviation of each state's change: 0 if it has none, inf if any size.

    By default every state may change by any amount.
    """
    fixed: bool = True
    """Test only an onset at the window's start; otherwise take the best onset within it."""
    wait: int | None = None
    """Steps from the alarm to the decision; by default the paper's l - 1."""
    longest_spike: int = 0
    """An excursion of up to this many steps is set aside as a spike."""
    volatility: Volatility = Volatility()
    alone: int | None = None
    """A state that changes either by itself or not at all, as a slope does."""
    spike_threshold: float = np.inf
    """A spike needs only this index, if it is lower than `threshold`."""

    def __post_init__(self) -> None:
        arguments.settle(
            self,
            window=arguments.whole_number("window", self.window),
            threshold=arguments.number("threshold", self.threshold, above=0, infinite=True),
            spread=None if self.spread is None else _checked_spread(self.spread),
            fixed=arguments.flag("fixed", self.fixed),
            wait=None if self.wait is None else arguments.whole_number("wait", self.wait),
            longest_spike=arguments.whole_number("longest_spike", self.longest_spike),
            spike_threshold=arguments.number(
                "spike_threshold", self.spike_threshold, above=0, infinite=True
            ),
            alone=None if self.alone is None else arguments.whole_number("alone", self.alone),
        )
        arguments.choice("onset", self.onset, ("compare", "paper"))
        arguments.instance("volatility", self.volatility, Volatility)
        if self.window < 1 and self.threshold < np.inf:
            raise InputError("a threshold needs a window of at least one step.")
        if self.onset == "paper" and not self.fixed:
            raise InputError("onset must be 'compare', or else 'paper' with a fixed window.")

    @property
    def delay(self) -> int:
        """Steps from an alarm to its decision."""
        return max(self.window - 1 if self.wait is None else self.wait, self.longest_spike)

    @property
    def least_alarm(self) -> float:
        """The index at which the filter stops to see whether it has met a spike or a change."""
        return min(self.threshold, self.spike_threshold) if self.longest_spike else self.threshold

    @property
    def memory(self) -> int:
        """How many past steps a decision can reach back to."""
        return 2 * (self.window + self.delay) + 1

    def spreads(self, states: int) -> Array:
        states = arguments.whole_number("states", states)
        if self.spread is not None and len(self.spread) != states:
            raise InputError(f"spread has {len(self.spread)} values for {states} states.")
        if self.alone is not None and self.alone >= states:
            raise InputError(f"alone is {self.alone}, but the {states} states count from 0.")
        return np.full(states, np.inf) if self.spread is None else np.array(self.spread, float)


def kinds_of_change(rules: Rules, states: int) -> list[Array]:
    """The spreads of each kind of change that a decision chooses between."""
    spread, own = rules.spreads(states), np.arange(states) == rules.alone
    return [kind for part in (~own, own) if (kind := np.where(part, spread, 0.0)).any()]


def _checked_spread(given: ArrayLike) -> tuple[float, ...]:
    spread = arguments.array("spread", given, ("states",), infinite=True, least=0)
    if not spread.any():
        raise InputError("spread must let some state change. Give one a value above zero.")
    return tuple(spread.tolist())
