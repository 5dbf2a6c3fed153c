"""The tests of one pillow against its guide.

Each walks forward through the winters that `starts` bound, and writes in `found`. It looks back to
mend earlier verdicts only in a winter that has `hindsight`. Amounts are mm.
"""

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.screening.snow_guide import (
    BLIND,
    BUILDING,
    CHANGE,
    DAY,
    GAIN,
    HIGH,
    LEVEL,
    LOSS,
    LOW,
    NORMAL,
    SPREAD,
    inner,
    kernel,
)
from hydro_est.core.screening.snow_usual import OFFSET_MM
from hydro_est.core.screening.verdicts import DOUBTFUL, SOUND, WRONG, Verdicts

BARE_MM = 3.0
_THIN_MM = 25.0
_LATE_AUTUMN, _WINTER, _SPRING, _THAW, _LATE_SUMMER = 30, 45, 165, 205, 300
"""Days of the water year."""


@inner
def _log_ratio(value: float, other: float) -> float:
    return np.log((value + OFFSET_MM) / (other + OFFSET_MM))


@inner
def _carried(swe: Array, guide: Array, since: int, t: int) -> float:
    return max(swe[since] + guide[t, CHANGE] - guide[since, CHANGE], 0.0)


@inner
def _likely(guide: Array, t: int) -> float:
    return guide[t, NORMAL] if np.isnan(guide[t, LEVEL]) else guide[t, LEVEL]


@inner
def _wintry(guide: Array, t: int) -> bool:
    """Whether the pack is building, so that sites keep their usual proportions."""
    return bool(guide[t, BUILDING] > 0 and _WINTER < guide[t, DAY] < _THAW)


@inner
def _still(guide: Array, t: int) -> bool:
    """Whether the neighbours were seen to neither gain nor melt on the day."""
    moved = guide[t, GAIN] - guide[t - 1, GAIN] + guide[t, LOSS] - guide[t - 1, LOSS]
    return bool(moved < 5 and guide[t, BLIND] == guide[t - 1, BLIND])


@inner
def _mark(found: Verdicts, first: int, last: int, verdict: int) -> None:
    for t in range(first, last + 1):
        found[t] = verdict


@inner
def _excess(swe: Array, guide: Array, since: int, t: int, rise: float, fall: float) -> float:
    """The change since a reading, as a share of the most that weather could have made."""
    change, days = swe[t] - swe[since], t - since
    if change > 0:
        unseen = 150 * np.sqrt(guide[t, BLIND] - guide[since, BLIND]) + 8 * (days - 1)
        room = rise + 2 * (guide[t, GAIN] - guide[since, GAIN]) + unseen
    else:
        melt = (45 if guide[t, DAY] > _SPRING else 12) * days
        room = fall + max(melt, 2 * (guide[t, LOSS] - guide[since, LOSS]))
    return abs(change) / room


@inner
def _credible(guide: Array, t: int, astray: float, excess: float, slight: bool) -> bool:
    """Whether a pillow that jumped now reads a level that it could well have."""
    if np.isnan(guide[t, LEVEL]):
        return slight or (excess <= 1 and not astray > 0.7)
    return astray < min(2.5 * guide[t, SPREAD], 0.5) or (slight and guide[t, BUILDING] == 0)


@inner
def _mark_where_snowy(found: Verdicts, swe: Array, guide: Array, first: int, last: int) -> None:
    for t in range(first, last + 1):
        if not np.isnan(swe[t]) and guide[t, LOW] > _THIN_MM:
            found[t] = WRONG


@kernel
def jumps(
    found: Verdicts,
    swe: Array,
    guide: Array,
    starts: Indices,
    hindsight: Mask,
    trusted: Mask,
    rise: float = 130.0,
    fall: float = 120.0,
    settled_days: int = 10,
) -> None:
    """A change that the neighbours do not share, until the pillow comes back or proves sound."""
    for winter in range(len(starts) - 1):
        sound = began = -1
        off, slight = 0.0, False
        for t in range(starts[winter], starts[winter + 1]):
            if np.isnan(swe[t]):
                continue
            if sound < 0 or trusted[t]:
                sound, began = t, -1
                continue
            excess = _excess(swe, guide, sound, t, rise, fall)
            if began < 0 and excess <= 1:
                sound = t
                continue
            was_off, off = off, swe[t] - _carried(swe, guide, sound, t)
            likely = _likely(guide, t)
            astray = abs(_log_ratio(swe[t], likely))
            # A pillow that catches up, or whose earlier readings were the bad ones.
            mended = astray < 0.5 * abs(_log_ratio(swe[t] - off, likely))
            if began < 0:
                if mended and (swe[t] > BARE_MM or guide[t, DAY] < 60 or guide[t, DAY] > 270):
                    sound = t
                else:
                    began, found[t] = t, WRONG
                    slight = abs(off) < 3 * rise and abs(_log_ratio(swe[t], swe[t] - off)) < 0.6
                continue
            back = excess <= 1 and (abs(off) < 0.5 * abs(was_off) or abs(off) < fall / 3)
            credible = _credible(guide, t, astray, excess, slight)
            settled = t - began >= settled_days and swe[t] > BARE_MM and credible
            melted = swe[t] <= BARE_MM and t > began + 1 and not likely > fall / 3
            # Agreeing only once the snow has gone proves nothing.
            soon = t - began <= 2 * settled_days and (slight or guide[t, BUILDING] > 0)
            if settled and soon and not back and hindsight[winter]:
                _mark(found, began + 1, t, SOUND)
                found[began] = DOUBTFUL
            if back or settled or melted:
                sound, began = t, -1
            else:
                found[t] = WRONG


@kernel
def false_zeros(
    found: Verdicts,
    swe: Array,
    guide: Array,
    starts: Indices,
    hindsight: Mask,
    trusted: Mask,
    least: float = 75.0,
    sds: float = 4.0,
) -> None:
    """Bare ground too suddenly, or no snow yet in a winter when its neighbours imply plenty."""
    for winter in range(len(starts) - 1):
        snowy = bare = -1
        peak, watched, is_false = 0.0, 0, False
        for t in range(starts[winter], starts[winter + 1]):
            if np.isnan(swe[t]):
                continue
            watched += 1
            if swe[t] > BARE_MM or trusted[t]:
                snowy, bare, is_false = t, -1, False
                peak = max(peak, swe[t]) if guide[t, DAY] > _WINTER else 0.0
                continue
            if bare < 0:
                bare = t
                is_false = snowy >= 0 and _wintry(guide, t) and guide[t, LOW] > least / 2
                is_false = is_false and _excess(swe, guide, snowy, t, least, 0.8 * least) > 1
            if not is_false and guide[t, BUILDING] and guide[t, LOW] > least:
                never = peak <= 3 * BARE_MM and guide[t, NORMAL] > least and watched > 10
                unlikely = _log_ratio(guide[t, LOW], 0.0) > sds * guide[t, SPREAD]
                unlikely = unlikely and (guide[t, NORMAL] > 2 * least or watched > 30)
                seen_to_melt = snowy >= 0 and bare - snowy <= 7 and swe[snowy] <= least
                is_false = never or (unlikely and guide[t, LOW] > 2 * least and not seen_to_melt)
                if is_false and hindsight[winter]:
                    _mark_where_snowy(found, swe, guide, bare, t)
            if is_false and _likely(guide, t) > _THIN_MM:
                found[t] = WRONG


@kernel
def flat_lines(
    found: Verdicts,
    swe: Array,
    guide: Array,
    starts: Indices,
    hindsight: Mask,
    trusted: Mask,
    tolerance: float = 1.5,
    days: int = 7,
    gain: float = 100.0,
    melt: float = 200.0,
    alone_days: int = 75,
) -> None:
    """The same reading while the neighbours gain or melt, or for longer than any dry spell."""
    for winter in range(len(starts) - 1):
        first, count, stuck = -1, 0, False
        for t in range(starts[winter], starts[winter + 1]):
            if np.isnan(swe[t]):
                continue
            if first < 0 or trusted[t] or abs(swe[t] - swe[first]) > tolerance:
                first, count, stuck = t, 0, False
            count += 1
            if swe[t] < 20 or t - first < days or count < 4:
                continue
            change = guide[t, CHANGE] - guide[first, CHANGE]
            missed = change > gain * max(1.0, guide[t, SPREAD] / 0.2) + swe[t] / 20
            missed = missed or (change < -melt and t - first >= 2 * days)
            if not stuck and (missed or (t - first >= alone_days and swe[t] > 50)):
                stuck = True
                if hindsight[winter]:
                    _mark(found, first + 1, t, WRONG)
            if stuck:
                found[t] = WRONG


@kernel
def lingering_snow(
    found: Verdicts,
    swe: Array,
    guide: Array,
    starts: Indices,
    hindsight: Mask,
    trusted: Mask,
    least: float = 50.0,
    days: int = 14,
    melt: float = 25.0,
) -> None:
    """Snow that does not melt in late summer or early autumn, where there is usually none."""
    for winter in range(len(starts) - 1):
        first = -1
        for t in range(starts[winter], starts[winter + 1]):
            if np.isnan(swe[t]):
                continue
            warm = guide[t, DAY] >= _LATE_SUMMER or guide[t, DAY] <= _LATE_AUTUMN
            others = guide[t, HIGH] > swe[t] / 5 or guide[t, NORMAL] > least / 2
            if not warm or others or swe[t] < least or trusted[t]:
                first = -1
            elif first < 0 or swe[t] < swe[first] - melt:
                # Autumn's own storms are not snow that stayed on.
                first = -1 if 3 < guide[t, DAY] <= _LATE_AUTUMN else t
            elif t - first >= days:
                _mark(found, first if hindsight[winter] else t, t, WRONG)


@kernel
def departures(
    found: Verdicts,
    swe: Array,
    guide: Array,
    starts: Indices,
    hindsight: Mask,
    trusted: Mask,
    least: float = 120.0,
    sds: float = 6.0,
    times: float = 2.1,
    absurd: float = 600.0,
    creeping_sds: float = 3.0,
    creep: float = 1.7,
    doubtful_sds: float = 3.5,
) -> None:
    """Far more or less snow than the neighbours imply while it builds, until it comes back.

    A warm winter or an odd storm track can do as much, so less than `times` is only doubtful,
    unless the pillow has also been moving that way by `creep` a day when its neighbours were still.
    Four times their most, and `absurd` more, is wrong even at a site with no record.
    """
    for winter in range(len(starts) - 1):
        agreed, side = starts[winter] - 1, 0.0
        peak = melted = crept = still_days = their_peak = 0.0
        for t in range(starts[winter], starts[winter + 1]):
            value, level = swe[t], guide[t, LEVEL]
            if np.isnan(value):
                continue
            peak = max(peak, value)
            melted = max(melted, peak - value)
            if t > starts[winter] and swe[t - 1] > BARE_MM and _still(guide, t):
                step = value - _carried(swe, guide, t - 1, t)
                crept, still_days = 0.96 * crept + min(max(step, -3.5), 3.5), 0.96 * still_days + 1
            if trusted[t] or value <= BARE_MM or 0.88 * level < value < 1.14 * level:
                agreed, side = t, 0.0
                continue
            ratio = _log_ratio(value, level)
            side = 0.0 if side * ratio < 0 else side
            if side == 0 and _wintry(guide, t):
                edge = guide[t, HIGH] if ratio > 0 else guide[t, LOW]
                beyond = np.sign(ratio) * (value - edge)
                off = abs(ratio) / guide[t, SPREAD]
                far = off > sds and beyond > least
                gross = far and abs(_log_ratio(value, edge)) > 0.75 * np.log(times)
                gross = gross and abs(ratio) > np.log(times)
                creeps = still_days > 14 and np.sign(ratio) * crept > creep * still_days
                creeps = creeps and off > creeping_sds and beyond > least / 2
                # Rain and thaws rob a low site of snow that its neighbours keep.
                cold = guide[t, SPREAD] < 0.15 and guide[t, DAY] < _SPRING
                thawed = ratio < 0 and melted > 0.2 * peak and not (creeps and cold)
                if (gross or creeps) and not thawed:
                    side = np.sign(ratio)
                    _mark(found, agreed + 1 if hindsight[winter] else t, t, WRONG)
                elif gross or (off > doubtful_sds and beyond > least and not thawed):
                    found[t] = DOUBTFUL
            high = guide[t, HIGH]
            their_peak = np.fmax(their_peak, high)  # a high site keeps its snow after theirs goes
            most = max(4 * their_peak, their_peak + absurd)
            if guide[t, DAY] < _THAW and value > most and high >= 0:
                side = 1.0
            found[t] = WRONG if side != 0 else found[t]


@kernel
def expect(expected: Array, swe: Array, guide: Array, starts: Indices, verdicts: Verdicts) -> None:
    """The last sound reading plus the neighbours' changes; their level if it had no snow."""
    for winter in range(len(starts) - 1):
        sound = -1
        for t in range(starts[winter], starts[winter + 1]):
            if np.isnan(swe[t]):
                continue
            blind = sound >= 0 and guide[t, BLIND] - guide[sound, BLIND] > (t - sound) / 2
            astray = sound < 0 or not abs(swe[sound] - guide[sound, LEVEL]) < swe[sound] / 2 + 25
            if sound < 0 or ((blind or (astray and verdicts[t] != SOUND)) and guide[t, LEVEL] >= 0):
                expected[t] = guide[t, LEVEL]
            else:
                expected[t] = _carried(swe, guide, sound, t)
            if verdicts[t] == SOUND:
                sound = t


@kernel
def name_factors(
    factors: Array,
    swe: Array,
    expected: Array,
    guide: Array,
    starts: Indices,
    hindsight: Mask,
    suspect: Mask,
    known: Array,
    readings: int = 7,
    scatter: float = 0.4,
) -> None:
    """Where a run of wrong readings keeps one ratio to the expected, the unit that explains it."""
    for winter in range(len(starts) - 1):
        first, count, total, squares, factor = -1, 0, 0.0, 0.0, 0.0
        for t in range(starts[winter], starts[winter + 1]):
            if np.isnan(swe[t]):
                continue
            if not suspect[t]:
                first, count, total, squares, factor = -1, 0, 0.0, 0.0, 0.0
                continue
            first = t if first < 0 else first
            if swe[t] > 0 and expected[t] > 100 and guide[t, BUILDING]:
                ratio = np.log(swe[t] / expected[t])
                count, total, squares = count + 1, total + ratio, squares + ratio**2
                steady = count >= readings and squares / count - (total / count) ** 2 < scatter**2
                before, factor = factor, 0.0
                for unit in known if steady else known[:0]:
                    reach = min(0.46, abs(np.log(unit)) / 5)
                    if abs(total / count - np.log(unit)) < reach:
                        factor = unit
                if factor != before and hindsight[winter]:
                    for earlier in range(first, t):
                        factors[earlier] = factor
            factors[t] = factor
