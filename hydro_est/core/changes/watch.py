"""Watching a sensor at two speeds.

From one reading to the next, a river's record is smooth but its noise comes and goes, and a step
stands out at once. Whether the daily cycle has changed shows only over hours, and a filter tuned to
single readings explains it away as noise. So a second filter runs on the means of blocks.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from hydro_est.core.arrays import Array
from hydro_est.core.changes.blocks import LEAD_IN, Blocks, Means
from hydro_est.core.changes.cycles import CycleModel
from hydro_est.core.changes.decision import Change
from hydro_est.core.changes.filter import Filtered
from hydro_est.core.changes.monitor import Monitor

_SAME_EVENT = 2
"""A slow change that starts within this many blocks of a quick one is the same change."""


@dataclass(frozen=True)
class Watched:
    """Changes and spikes are placed by their position in `hours`."""

    hours: Array
    """The times of a few readings fed earlier, and then of the new ones."""
    quick: Filtered
    slow_changes: list[Change]
    slow_index: Array
    """At each new reading that completes a block; NaN elsewhere."""
    watch: "Watch"
    """Goes on from here."""


@dataclass(frozen=True)
class Watch:
    """A quick monitor of every reading and, optionally, a slow one of the means of blocks."""

    quick: Monitor
    slow: Monitor | None = None
    blocks: Blocks | None = None
    recent: Array = field(default_factory=lambda: np.empty((2, 0)))
    """The hours and values of the last readings fed, among which the next onset may lie."""
    last_decision: float = -np.inf
    """The hour of the quick monitor's."""

    @property
    def undecided(self) -> bool:
        """Whether an alarm awaits the readings that will decide it."""
        return any(monitor.checkpoint.alarm >= 0 for monitor in (self.quick, self.slow) if monitor)

    def run(self, hours: Array, values: Array) -> Watched:
        """Take in later readings. The results do not depend on where a record is cut."""
        self.quick.check(hours, values)
        held = self.recent.shape[1]
        both = np.hstack([self.recent, [hours, values]])
        slow, changes, index, reach = self._run_slow(*both)
        loosened = np.zeros((len(hours), self.quick.model.states))
        if slow:
            for change in changes:
                loosened[change.decided - held] = _doubt(change, slow.model, self.quick.model)
        filtered = self.quick.run(hours, values, loosened)
        quick = _placed(filtered, held - self.quick.checkpoint.steps)
        decisions = np.array([self.last_decision, *(both[0, c.decided] for c in quick.changes)])
        reach = max(min(reach, both.shape[1] - self.quick.rules.memory), 0)
        later = Watch(
            self.quick.after(hours, filtered),
            slow,
            self.blocks,
            both[:, reach:].copy(),
            decisions[-1],
        )
        return Watched(both[0], quick, self.apart(changes, both[0], decisions), index[held:], later)

    def apart(self, changes: list[Change], hours: Array, decisions: Array) -> list[Change]:
        """The slow changes that the quick monitor, deciding at these hours, had not found."""
        margin = _SAME_EVENT * self.blocks.length if self.blocks else 0.0
        return [
            change
            for change in changes
            if not (
                (decisions >= hours[change.onset] - margin) & (decisions <= hours[change.decided])
            ).any()
        ]

    def _run_slow(
        self, hours: Array, values: Array
    ) -> tuple[Monitor | None, list[Change], Array, int]:
        """The slow monitor afterwards, its changes and index, and the first reading it needs."""
        index = np.full(len(hours), np.nan)
        if self.slow is None or self.blocks is None:
            return None, [], index, len(hours)
        means = self.blocks.means(hours, values)
        fed = int(np.searchsorted(means.hours, self.slow.hour, side="right"))
        filtered, changes = run_on_means(self.slow, self.blocks, means, fed)
        index[means.known[fed:]] = filtered.index
        memory = self.slow.rules.memory
        reach = means.first[-memory] - LEAD_IN if len(means.first) >= memory else 0
        return self.slow.after(means.hours[fed:], filtered), changes, index, int(reach)


def run_on_means(
    monitor: Monitor, blocks: Blocks, means: Means, fed: int = 0
) -> tuple[Filtered, list[Change]]:
    """Filter the blocks after the first `fed`. The changes are placed among the readings."""
    hours = means.hours[fed:]
    loosened = np.zeros((len(hours), monitor.model.states))
    # Whatever the level did in a rough block or a gap is the quick monitor's business.
    broken = np.diff(hours, prepend=monitor.hour) > 1.5 * blocks.length
    loosened[broken, 0] = 100 * np.diff(means.values, prepend=means.values[:1])[fed:][broken] ** 2
    filtered = monitor.run(hours, means.values[fed:], loosened)
    shift = fed - monitor.checkpoint.steps
    return filtered, [
        replace(
            change,
            onset=int(means.first[change.onset + shift]),
            alarm=int(means.known[change.alarm + shift]),
            decided=int(means.known[change.decided + shift]),
        )
        for change in filtered.changes
        # A pulse goes on rising and falling for many blocks; only its start is news.
        if blocks.roughest is not None or change.quiet >= monitor.rules.window
    ]


def _placed(filtered: Filtered, shift: int) -> Filtered:
    changes = [
        replace(c, onset=c.onset + shift, alarm=c.alarm + shift, decided=c.decided + shift)
        for c in filtered.changes
    ]
    spikes = [replace(s, onset=s.onset + shift, decided=s.decided + shift) for s in filtered.spikes]
    return replace(filtered, changes=changes, spikes=spikes)


def _doubt(change: Change, slow: CycleModel, quick: CycleModel) -> list[float]:
    """The variance that lets each of the quick filter's states take up a slow change."""
    squares = change.jump**2 + change.jump_covariance.diagonal()
    by_name = dict(zip(slow.state_names, squares, strict=True))
    return [by_name.get(name, 0.0) for name in quick.state_names]
