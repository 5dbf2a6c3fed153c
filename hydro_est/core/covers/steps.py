"""When each total began, where only its end is known."""

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask

HOUR, DAY = 3600, 86_400
_CUSTOMARY_STEPS = HOUR * np.array([1, 3, 6, 12, 24])
_STEADY_RUN, _SURE_RUN = 3, 12
"""So many equal spacings in a row are a step; the second, where they could be chance."""


def starts_of(end: Indices, read: Mask, daily: bool, since_last: bool) -> tuple[Indices, Mask]:
    """Each total's start, and whether that leaves unread time since the gauge was last `read`."""
    step = local_steps(end, DAY if daily else None)
    if read.any() and not read.all():  # a table of hours may hold a total in every sixth row
        step[read] = local_steps(end[read], int(np.median(step)))
    start, previous = end - step, end[read][:-1]
    later = np.flatnonzero(read)[1:]
    after_gap = np.zeros(len(end), bool)
    if since_last:
        start[later] = previous
    else:
        after_gap[later] = start[later] > previous
    return start, after_gap


def local_steps(end: Indices, assumed: int | None = None) -> Indices:
    """The time that each reading covers, judged from the stamps alone.

    A spacing is the record's step where it is the commonest, or is a customary one that keeps
    coming. Any other, if much longer than the step before it, hides a gap. Where a step is
    `assumed`, as a day is for dates, a longer one must be steady somewhere to replace it.
    """
    if len(end) < 2:
        return np.full(len(end), assumed or HOUR)
    spacing = np.diff(end)
    if len(spacing) >= _STEADY_RUN and (spacing == spacing[0]).all():
        return np.full(len(end), spacing[0])
    nominal = nominal_lengths(spacing)
    run = np.cumsum(np.append(0, 10 * np.abs(np.diff(nominal)) > nominal[1:]))
    in_a_row, usual = np.bincount(run)[run], commonest(nominal)
    if assumed and usual > assumed and in_a_row[nominal == usual].max() < _STEADY_RUN:
        usual = assumed
    regular = (nominal == usual) | _is_steady(nominal, in_a_row, usual)
    step = np.append(usual, nominal[regular])[np.maximum(np.cumsum(regular), int(regular.any()))]
    # A late reading, or a day of 25 hours, is still one step.
    return np.append(step[0], np.where(regular | (2 * spacing < 3 * step), spacing, step))


def _is_steady(nominal: Indices, in_a_row: Indices, usual: int) -> Mask:
    """The more gaps a record has, the longer a run of equal ones that chance can explain."""
    gaps = np.count_nonzero((nominal > usual) & (in_a_row < _STEADY_RUN))
    needed = np.where(nominal > usual, np.clip(gaps, _STEADY_RUN, _SURE_RUN), _STEADY_RUN)
    customary = np.isin(nominal, _CUSTOMARY_STEPS) & (in_a_row >= needed)
    return np.where(nominal < HOUR, in_a_row >= _SURE_RUN, customary)


def nominal_lengths(lengths: Indices) -> Indices:
    """As they were meant: a report comes some minutes off the hour, an observer some hours."""
    hours = (lengths + HOUR // 2) // HOUR * HOUR
    near = (hours > 0) & ((np.abs(lengths - hours) < HOUR // 6) | (hours > 2 * HOUR))
    return np.where(np.abs(lengths - DAY) <= 4 * HOUR, DAY, np.where(near, hours, lengths))


def commonest(numbers: Indices | Array) -> int:
    """The least of them, in a tie."""
    if 2 * np.count_nonzero(numbers == numbers[len(numbers) // 2]) > len(numbers):
        return int(numbers[len(numbers) // 2])  # as nearly always, and it spares a sort
    values, counts = np.unique(numbers, return_counts=True)
    return int(values[counts.argmax()])
