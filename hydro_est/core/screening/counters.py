"""A running counter of rain, in mm, as amounts."""

from typing import NamedTuple

import numpy as np

from hydro_est.core.arrays import Array, Mask

WOBBLE_MM = 3.0
"""A weighing gauge falls by this much with temperature and evaporation alone."""
MOST_AFTER_RESET_MM = 25.0
"""A counter that drops to more than this was emptied to some level, not to zero."""
_TWO_TIPS_MM = 0.6
_BRIEF, _LONGEST = 3, 48
"""In readings."""


class Excursion(NamedTuple):
    """The readings from `first` to `last`, which left the count by `size` mm and came back."""

    first: int
    last: int
    size: float


class Counted(NamedTuple):
    rain: Array
    """Between each reading and the next; NaN where the counter was set to an unknown level."""
    resets: int
    mended: list[Excursion]


def amounts(counter: Array) -> Counted:
    mended = _excursions(counter, often_reset=False)
    resets = _falls_to_zero(_held(counter, mended)).sum()
    if mended and resets >= max(3, len(mended)):
        mended = _excursions(counter, often_reset=True)
    counter = _held(counter, mended)
    to_zero = _falls_to_zero(counter)
    starts = np.flatnonzero(to_zero | (np.diff(counter) < -WOBBLE_MM)) + 1
    # Only a new high counts, so that a wobbling level does not rain each time it rises.
    level = np.concatenate([np.maximum.accumulate(run) for run in np.split(counter, starts)])
    rain = np.diff(level)
    restarted = to_zero[starts - 1] & (counter[starts] <= MOST_AFTER_RESET_MM)
    rain[starts - 1] = np.where(restarted, np.maximum(counter[starts], 0), np.nan)
    return Counted(rain.round(9), len(starts), mended)


def _falls_to_zero(counter: Array) -> Mask:
    return (counter[1:] < counter[:-1] / 2) & (counter[:-1] > 0)


def _held(counter: Array, excursions: list[Excursion]) -> Array:
    held = counter.copy()
    for first, last, _ in excursions:
        held[first : last + 1] = held[first - 1]
    return held


def _excursions(counter: Array, often_reset: bool) -> list[Excursion]:
    steps = np.abs(np.diff(counter))
    if len(steps) < 2:
        return []
    noise = float(np.median(steps))
    found: list[Excursion] = []
    for first in np.flatnonzero(steps > np.clip(6 * noise, _TWO_TIPS_MM, WOBBLE_MM)) + 1:
        if found and first <= found[-1].last + 1:
            continue
        before, ahead = counter[first - 1], counter[first : first + _LONGEST + 1]
        size = float(ahead[0] - before)
        # Rain may fall meanwhile, so the count can come back a little higher.
        slack = min(WOBBLE_MM, abs(size) / 10)
        back = ahead <= before + size / 2 if size > 0 else ahead >= before - slack
        width = int(back.argmax())
        if not width or ahead[width] < before - slack:
            continue
        is_fault = _is_false_jump if size > 0 else _is_false_dip
        if is_fault(before, ahead[:width], ahead[width], often_reset):
            found.append(Excursion(int(first), int(first) + width - 1, size))
    return found


def _is_false_dip(before: float, away: Array, after: float, often_reset: bool) -> bool:
    """The other account of it is a reset, and then a downpour of just the former count."""
    depth, gain = before - away[0], after - before
    exact, brief = abs(gain) < _TWO_TIPS_MM / 2, len(away) <= _BRIEF
    if after - away[-1] < min(depth, before) / 2:  # it climbed back, as rain would
        return False
    if often_reset and before <= 2 * MOST_AFTER_RESET_MM:
        return bool(exact and len(away) == 1 and depth > WOBBLE_MM)
    if depth > MOST_AFTER_RESET_MM:
        return bool(gain < depth / 2 and (np.ptp(away) < depth / 10 or gain < WOBBLE_MM))
    if before > 2 * MOST_AFTER_RESET_MM and depth > WOBBLE_MM:  # too high for a reset to zero
        return bool(brief or exact)
    if np.ptp(away) > depth / 10:
        return False
    if depth <= WOBBLE_MM:
        return bool(exact and brief)
    return bool(exact or (brief and gain < depth / 4))


def _is_false_jump(before: float, away: Array, after: float, often_reset: bool) -> bool:
    """The other account of it is a downpour, and then an emptying to just the former count."""
    height, gain = away[0] - before, after - before
    exact, brief = abs(gain) < _TWO_TIPS_MM / 2, len(away) <= _BRIEF
    if before < _TWO_TIPS_MM:  # every reset comes back to here
        return bool(brief and exact and height > MOST_AFTER_RESET_MM and not often_reset)
    if height <= WOBBLE_MM or (often_reset and after <= MOST_AFTER_RESET_MM):
        return bool(exact and brief)
    if before > MOST_AFTER_RESET_MM and brief:
        return True
    level = np.ptp(away) <= height / 10
    return bool((exact and (brief or level)) or (brief and level and gain < height / 4))
