"""The adaptive filter on one sensor's record, with readings at any times."""

from dataclasses import dataclass, replace

import numpy as np

from hydro_est.core.arrays import Array
from hydro_est.core.changes.cycles import CycleModel
from hydro_est.core.changes.filter import Checkpoint, Filtered, adaptive_filter
from hydro_est.core.changes.system import ChangeTest, Rules
from hydro_est.errors import InputError

LONGEST_SPIKE = 2
_STEP_WINDOW = 3
_LOOKS_A_WINDOW = 6
_LONGEST_WINDOW, _WINDOW_WITHOUT_CYCLE = 2000, 48


@dataclass(frozen=True)
class Monitor:
    """A model, its rules, and where its filter stands."""

    model: CycleModel
    rules: Rules
    checkpoint: Checkpoint
    hour: float
    """The time of the checkpoint's state."""

    def run(self, hours: Array, values: Array) -> Filtered:
        """Filter later readings. A change that rounding alone could make is not reported."""
        if np.shape(hours) != np.shape(values) or np.ndim(hours) != 1:
            raise InputError("hours and values must be one-dimensional, and of one length.")
        elapsed = np.diff(hours, prepend=self.hour)
        if not (elapsed > 0).all():
            raise InputError(
                "each reading must come after the one before, and after any fed earlier."
            )
        filtered = adaptive_filter(
            values,
            lambda steps: self.model.system(hours[steps], elapsed[steps]),
            self.checkpoint,
            self.rules,
        )
        smallest = 1.5 * self.model.resolution
        return replace(
            filtered,
            changes=[change for change in filtered.changes if abs(change.size[0]) > smallest],
            spikes=[spike for spike in filtered.spikes if abs(spike.size[0]) > smallest],
        )

    def with_rules(self, **changed: object) -> "Monitor":
        return replace(self, rules=replace(self.rules, **changed))  # type: ignore[arg-type]


def sensor_tests(model: CycleModel, step: float, size: float) -> tuple[ChangeTest, ...]:
    """A quick test for a step in the level, and a slow one for any change over a whole cycle.

    `step` is the usual time between readings, and `size` that of a change worth finding.
    """
    lengths = [period / step for period in model.periods if period / step <= _LONGEST_WINDOW]
    stride = max(round(max(lengths, default=_WINDOW_WITHOUT_CYCLE) / _LOOKS_A_WINDOW), 2)
    spread = (size, 0.0)[: model.trend_states] + tuple((size * model.cycle_shares).tolist())
    slow = ChangeTest(
        stride * _LOOKS_A_WINDOW, spread, fixed=False, stride=stride, wait=LONGEST_SPIKE
    )
    if not model.level:
        return (ChangeTest(_STEP_WINDOW, spread, fixed=False, wait=LONGEST_SPIKE), slow)
    level_only = (np.inf,) + (0.0,) * (model.states - 1)
    return (ChangeTest(_STEP_WINDOW, level_only, fixed=False, wait=LONGEST_SPIKE), slow)
