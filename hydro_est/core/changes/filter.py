"""The adaptive Kalman filter: the paper's Fig. 2, for any number of changes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hydro_est.core import arguments
from hydro_est.core.arrays import Array
from hydro_est.core.changes.decision import Change, Evidence, Spike, correct, find_spike
from hydro_est.core.changes.kernel import Tape, advance
from hydro_est.core.changes.system import Rules, System, kinds_of_change
from hydro_est.core.changes.tape import (
    blank_scratch,
    blank_tape,
    load_steps,
    moving_states,
    plan_of,
)
from hydro_est.errors import InputError

_BLOCK = 2048
"""Steps on the tape at a time, so that memory does not grow as steps times states squared."""
_ALONE_IS_RARER = 6.0
"""Twice the log of the odds against a change of slope, beside a step."""


@dataclass(frozen=True)
class Checkpoint:
    """All that the filter needs to go on: its last few steps, and any undecided alarm."""

    tape: Tape
    steps: int = 0
    """How many steps have been fed."""
    earliest: int = 0
    """The first step that can be the onset of another change."""
    alarm: int = -1
    """The step of an alarm that awaits its decision, or -1."""

    def __post_init__(self) -> None:
        arguments.instance("tape", self.tape, Tape, source="Checkpoint.start")
        steps = arguments.whole_number("steps", self.steps)
        arguments.settle(
            self,
            steps=steps,
            earliest=arguments.whole_number("earliest", self.earliest, most=steps),
            alarm=arguments.whole_number("alarm", self.alarm, least=-1, most=steps),
        )

    @classmethod
    def start(cls, state: ArrayLike, covariance: ArrayLike) -> "Checkpoint":
        """Before the first reading: x(0|0) and P(0|0), which may be a number or a diagonal."""
        mean = np.atleast_1d(arguments.array("state", state, (), ("n",)))
        if not (n := len(mean)):
            raise InputError("state is empty. Give a first value for each state.")
        spread = arguments.array("covariance", covariance, (), (n,), (n, n))
        spread = spread if spread.ndim == 2 else spread * np.eye(n)
        arguments.require_covariance("covariance", spread)
        tape = blank_tape(1, 0, n)
        tape.state[0], tape.covariance[0], tape.scale[0] = mean, spread, 1.0
        return cls(tape)


@dataclass(frozen=True)
class Filtered:
    """Each step's values use no later reading. `predicted` and `sd` have the readings' shape."""

    predicted: Array
    """One step ahead."""
    sd: Array
    """Of the reading about its prediction: the root of (8)."""
    state: Array
    """x(k|k), (steps, n)."""
    state_sd: Array
    index: Array
    """(16) for the window that ends at each step; NaN until a fixed window is full."""
    checkpoint: Checkpoint
    changes: list[Change]
    """Those decided during these steps."""
    spikes: list[Spike]


def adaptive_filter(
    readings: ArrayLike, system: System | Callable[[slice], System], start: Checkpoint, rules: Rules
) -> Filtered:
    """Filter `readings`, (steps,) or (steps, m) with NaN for missing, and correct for changes.

    For a long record, `system` may be a function that gives the system of a slice of the steps.
    To go on with later readings, pass the result's `checkpoint` as `start`, with the same rules.
    The results do not depend on where a record is cut.
    """
    given = arguments.array("readings", readings, ("steps",), ("steps", "m"), gaps=True)
    if given.shape[1:] == (0,):
        raise InputError("readings has no column. Give at least one reading a step.")
    if not callable(system):
        arguments.instance("system", system, System)
    arguments.instance("start", start, Checkpoint, source="Checkpoint.start")
    arguments.instance("rules", rules, Rules)
    values = given[:, None] if given.ndim == 1 else given
    (steps, m), n = values.shape, start.tape.state.shape[1]
    whole = system.matrices(steps, m, n) if isinstance(system, System) else ()
    run = _Run(start, rules, steps, m)
    for first in range(0, steps, _BLOCK):
        block = slice(first, min(first + _BLOCK, steps))
        if isinstance(system, System):
            matrices = tuple(each[block] if len(each) > 1 else each for each in whole)
        else:
            arguments.instance("what system returns", part := system(block), System)
            matrices = part.matrices(block.stop - first, m, n)
        run.feed(values[block], matrices)
    if whole and not np.isfinite(run.state_sd[-1:]).all():
        raise InputError(
            "The variance of a state that no reading holds grows without bound. Check the "
            "system's transition, or observe that state."
        )
    return Filtered(
        run.predicted.reshape(given.shape),
        np.sqrt(run.variance).reshape(given.shape),
        run.state,
        run.state_sd,
        run.detection,
        run.checkpoint() if steps else start,
        run.changes,
        run.spikes,
    )


class _Run:
    """One call's work. Positions are rows of the tape; row 0 is step `offset`."""

    def __init__(self, start: Checkpoint, rules: Rules, steps: int, m: int) -> None:
        kept, n = start.tape.state.shape
        if start.steps and start.tape.gain.shape[1] != m:
            raise InputError(f"the checkpoint is not of a record with {m} readings a step.")
        self.tape = blank_tape(max(rules.memory, kept) + min(steps, _BLOCK), m, n)
        for ours, saved in zip(self.tape, start.tape, strict=True):
            if ours.shape[1:] == saved.shape[1:]:
                ours[:kept] = saved
        moving = moving_states(start.tape.transition[1:])
        self.rules, self.plan, self.scratch = rules, plan_of(rules, n, moving), blank_scratch(n)
        self.first_step, self.offset, self.seen = start.steps, start.steps - kept, kept
        self.earliest = start.earliest - self.offset
        self.alarm = start.alarm - self.offset if start.alarm >= 0 else None
        self.predicted, self.variance = np.empty((2, steps, m))
        self.state, self.state_sd = np.empty((2, steps, n))
        self.detection = np.empty(steps)
        self.changes: list[Change] = []
        self.spikes: list[Spike] = []

    def feed(self, readings: Array, matrices: tuple[Array, ...]) -> None:
        self.plan = self.plan._replace(moving=max(self.plan.moving, moving_states(matrices[2])))
        load_steps(self.tape, self.seen, readings, matrices)
        row, end = self.seen, self.seen + len(readings)
        while row < end or (self.alarm is not None and self._due(self.alarm) < row):
            if self.alarm is None:
                row = self._advance(row, end, self.rules.least_alarm)
            elif row <= self._due(self.alarm):
                row = self._advance(row, min(self._due(self.alarm) + 1, end), np.inf)
            else:
                row = self._decide(self.alarm, row - 1)
        self._forget()

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(
            Tape(*(column[: self.seen].copy() for column in self.tape)),
            steps=self.seen + self.offset,
            earliest=self.earliest + self.offset,
            alarm=-1 if self.alarm is None else self.alarm + self.offset,
        )

    def _advance(self, start: int, stop: int, threshold: float) -> int:
        """Filter up to `stop` or an alarm, and return the next row."""
        position = (start, stop, self.earliest)
        reached = advance(self.tape, self.plan, self.scratch, *position, float(threshold))
        if reached < stop:
            self.alarm, stop = reached, reached + 1
        if stop > self.seen:  # rows filtered again without a spike keep what was known at the time
            self._record(self.seen, stop, ("predicted", "variance", "state", "detection"))
            self.seen = stop
        return stop

    def _record(self, start: int, stop: int, names: tuple[str, ...]) -> None:
        shift = self.offset - self.first_step
        for name in names:
            getattr(self, name)[start + shift : stop + shift] = getattr(self.tape, name)[start:stop]
        variance = np.diagonal(self.tape.covariance[start:stop], axis1=1, axis2=2)
        self.state_sd[start + shift : stop + shift] = np.sqrt(np.abs(variance))

    def _due(self, alarm: int) -> int:
        return max(alarm + self.rules.delay, self.seen - 1)

    def _decide(self, alarm: int, now: int) -> int:
        """Settle the alarm, and return the row to go on from."""
        self.alarm = None
        first = max(alarm - self.rules.window + 1, self.earliest)
        spike = self.rules.longest_spike and find_spike(
            self.tape, first, now, self.rules.longest_spike, self.rules.least_alarm
        )
        strong = self.tape.detection[alarm : now + 1] > self.rules.threshold
        if not (spike or strong[0]):  # too weak for a change, unless a later row raises its own
            self.alarm = alarm + int(strong.argmax()) if strong.any() else None
            return now + 1
        if not spike:
            self.changes.append(self._correct(first, alarm, now))
            self._record(now, now + 1, ("state",))
            self.earliest = now + 1
            return now + 1
        rows, size, index = spike
        self.tape.independent_readings[rows] = np.nan
        onset, length = rows.start + self.offset, rows.stop - rows.start
        self.spikes.append(Spike(onset, length, now + self.offset, index, size))
        # Going back for one spike after another must not run off the rows that are kept.
        self.earliest = max(self.earliest, now - self.rules.memory + 2)
        return min(rows.start, alarm)

    def _correct(self, first: int, alarm: int, now: int) -> Change:
        indices, kinds = (
            self.tape.detection[alarm : now + 1],
            kinds_of_change(self.rules, len(self.state.T)),
        )
        index = float(np.nanmax(indices))
        evidence = Evidence.gather(self.tape, self.plan.moving, kinds[0], first, now)
        if self.rules.onset == "paper":
            best = int(np.nanargmax(indices[: self.rules.window]))  # (18)
        else:
            observed = self.tape.precision[first : now + 1].any(axis=1)
            support = [replace(evidence, spread=spread).support(index) for spread in kinds]
            support[1:] = [each - _ALONE_IS_RARER for each in support[1:]]
            kind, best = divmod(
                int(np.argmax(np.where(observed, support, -np.inf))), now + 1 - first
            )
            evidence = replace(evidence, spread=kinds[kind])
        jump, covariance = evidence.jump(best)
        size, size_sd = correct(self.tape, first + best, now, jump, covariance)
        return Change(
            onset=first + best + self.offset,
            alarm=alarm + self.offset,
            decided=now + self.offset,
            quiet=first + best - self.earliest,
            index=index,
            jump=jump,
            jump_covariance=covariance,
            size=size,
            size_sd=size_sd,
        )

    def _forget(self) -> None:
        """Move the rows that a decision may still need to the head of the tape."""
        dropped = max(self.seen - self.rules.memory, 0)
        for column in self.tape:
            column[: self.seen - dropped] = column[dropped : self.seen]
        self.offset += dropped
        self.seen -= dropped
        self.earliest -= dropped
        self.alarm = None if self.alarm is None else self.alarm - dropped
