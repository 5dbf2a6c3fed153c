"""The adaptive filter on one sensor's record, with readings at any times."""

from dataclasses import dataclass, replace

import numpy as np

from hydro_est.core.arrays import Array
from hydro_est.core.changes.cycles import CycleModel
from hydro_est.core.changes.decision import Change, Spike
from hydro_est.core.changes.filter import Checkpoint, Filtered, adaptive_filter
from hydro_est.core.changes.system import Rules
from hydro_est.errors import InputError


@dataclass(frozen=True)
class Monitor:
    """A model, its rules, and where its filter stands."""

    model: CycleModel
    rules: Rules
    checkpoint: Checkpoint
    hour: float
    """The time of the checkpoint's state."""

    def run(self, hours: Array, values: Array, loosened: Array | None = None) -> Filtered:
        """Filter later readings. A change that rounding alone could make is not reported."""
        self.check(hours, values)
        elapsed = np.diff(hours, prepend=self.hour)
        filtered = adaptive_filter(
            values,
            lambda steps: self.model.system(
                hours[steps], elapsed[steps], None if loosened is None else loosened[steps]
            ),
            self.checkpoint,
            self.rules,
        )

        def counts(found: Change | Spike) -> bool:
            size, reading = abs(found.size[0]), values[found.decided - self.checkpoint.steps]
            return bool(size > 1.5 * self.model.rounding_at(abs(reading) + size))

        changes, spikes = filtered.changes, filtered.spikes
        return replace(
            filtered, changes=[*filter(counts, changes)], spikes=[*filter(counts, spikes)]
        )

    def check(self, hours: Array, values: Array) -> None:
        if np.shape(hours) != np.shape(values) or np.ndim(hours) != 1:
            raise InputError("hours and values must be one-dimensional, and of one length.")
        if not np.isfinite(values).all():
            raise InputError("values must be finite. Leave out the readings that are missing.")
        if not (np.diff(hours, prepend=self.hour) > 0).all():
            raise InputError("each reading must come after the last, those fed earlier included.")

    def after(self, hours: Array, filtered: Filtered) -> "Monitor":
        """The monitor that goes on from a run."""
        hour = float(hours[-1]) if len(hours) else self.hour
        return replace(self, checkpoint=filtered.checkpoint, hour=hour)

    def with_rules(self, **changed: object) -> "Monitor":
        return replace(self, rules=replace(self.rules, **changed))  # type: ignore[arg-type]
