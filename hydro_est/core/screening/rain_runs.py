"""Tests for a rain gauge that stands still or only climbs. A gap ends no run."""

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.screening.rain_spells import best_spells
from hydro_est.core.screening.rain_witnesses import DAY, HOUR, Witnesses, steps_in, zero_filled


class _Runs:
    """A gauge's readings, without its gaps, cut into runs."""

    def __init__(self, rain: Array, steps: Indices, breaks: Mask) -> None:
        self._size, self._steps = len(rain), steps
        self.starts = np.flatnonzero(np.r_[True, breaks][: len(steps)])
        self.lengths = np.diff(np.r_[self.starts, len(steps)])
        self.first, self.last = steps[self.starts], steps[self.starts + self.lengths - 1]

    def sums(self, values: Array | Mask) -> Array:
        return np.add.reduceat(values[self._steps], self.starts, dtype=float)

    def steps_of(self, run: int) -> Indices:
        return self._steps[self.starts[run] : self.starts[run] + self.lengths[run]]

    def mask(self, chosen: Mask) -> Mask:
        mask = np.zeros(self._size, bool)
        mask[self._steps] = np.repeat(chosen, self.lengths)
        return mask


def _known(rain: Array) -> tuple[Indices, Array]:
    steps = np.flatnonzero(np.isfinite(rain))
    return steps, rain[steps]


def false_zeros(
    rain: Array,
    around: Witnesses,
    *,
    least_mm: float = 3.0,
    per_km: float = 1.0,
    most_mm: float = 20.0,
    hours: int = 4,
) -> Mask:
    """Runs of zeros through which it rained all round, in `hours` hours and as many steps.

    The nearer the witnesses, the less rain it takes; but it must be enough to tip the bucket.
    """
    steps, values = _known(rain)
    runs = _Runs(rain, steps, (values[1:] > 0) | (values[:-1] > 0))
    tip = values[values > 0].min(initial=np.inf)
    floor = max(least_mm, 4 * tip if tip < 3 else 0)
    wet = around.highest > 0
    false = (rain[runs.first] == 0) & (runs.sums(around.highest) >= floor)
    false &= runs.sums(wet) >= hours
    shared = runs.sums(around.median * (around.count >= 2))
    false &= (shared >= floor) | (runs.sums(around.highest) >= most_mm)
    for run in np.flatnonzero(false).tolist():
        zeros = runs.steps_of(run)
        rainy = zeros[wet[zeros]]
        km = float(np.median(around.spacing(rainy[:50])))
        needed = min(floor + per_km * km, max(most_mm, floor))
        false[run] = _soaked(around, rainy, needed, hours) and not _silent_in_rain(zeros, around)
    return runs.mask(false)


def _soaked(around: Witnesses, steps: Indices, mm: float, hours: int) -> bool:
    """Whether most of the nearest five witnesses that report had that much, in so many hours."""
    readings = around.readings[:, steps]
    readings = zero_filled(readings[np.isfinite(readings).mean(axis=1) >= 0.25][:5])
    hour = steps // steps_in(HOUR, around.step_seconds)
    wet_hours = np.array([len(np.unique(hour[row > 0])) for row in readings])
    soaked = (readings.sum(axis=1) >= mm) & (wet_hours >= hours)
    return len(soaked) >= 2 and bool(soaked.mean() > 0.5)


def _silent_in_rain(zeros: Indices, around: Witnesses, times: float = 4.0) -> bool:
    """Whether the rain fell in the run's gaps, as it does for a daily gauge among hourly ones."""
    span = around.median[zeros[0] : zeros[-1] + 1]
    seen, gaps = around.median[zeros].sum(), len(span) - len(zeros)
    missed = span.sum() - seen
    return bool(gaps and missed > seen and missed / gaps > times * seen / len(zeros))


def running_total(
    rain: Array, around: Witnesses, *, hours: int = 5, times: float = 3.0, climbs: int = 3
) -> Mask:
    """Spells in which the reading climbs and holds for `hours`, far above every witness's rain.

    It takes several such `climbs` between resets, or one that rises twice and lasts a day.
    """
    steps, values = _known(rain)
    runs = _Runs(rain, steps, (values[1:] < values[:-1]) | (values[:-1] == 0))
    rose = np.zeros(len(rain), bool)
    rose[steps[1:]] = (values[1:] > values[:-1]) & (values[:-1] > 0)
    rises, height = runs.sums(rose), rain[runs.last]
    held = (runs.lengths >= steps_in(hours * HOUR, around.step_seconds, hours)) & (height >= 1)
    lasting = (runs.lengths >= steps_in(DAY, around.step_seconds, 12)) & (rises >= 2) & held
    held &= runs.sums(rain) > times * runs.sums(around.highest)
    scores = np.select([lasting, held & (rises > 0), held], [climbs, 1.0, 0.01], -0.25)
    wet = np.flatnonzero(height > 0)
    counts = np.zeros(len(height), bool)
    for spell in best_spells(scores[wet], climbs):
        counts[wet[spell][0] : wet[spell][-1] + 1] = rises[wet[spell]].any()
    return runs.mask(counts)


def flat_line(
    rain: Array, around: Witnesses, *, repeats: int = 6, least_mm: float = 5.0, times: float = 3.0
) -> Mask:
    """One amount `repeats` times and for two hours, far above the witnesses', or for days on end.

    A day's total shared evenly among its hours is flat too, but the witnesses bear it out.
    """
    steps, values = _known(rain)
    runs = _Runs(rain, steps, values[1:] != values[:-1])
    total = rain[runs.first] * runs.lengths
    flat = (runs.lengths >= steps_in(2 * HOUR, around.step_seconds, repeats)) & (total >= least_mm)
    if flat.any():
        flat &= runs.sums(around.count >= 1) > runs.lengths / 2
        flat &= total > times * runs.sums((around.median + around.highest) / 2)
    endless = runs.lengths > steps_in(3 * DAY, around.step_seconds, 10)
    return runs.mask(flat | (endless & (total > 0)))


def repeated_code(
    rain: Array, around: Witnesses, *, repeats: int = 5, least_mm: float = 5.0, share: float = 0.7
) -> Mask:
    """An amount that keeps coming back, as a rule when no witness has a fifth of it."""
    steps = np.flatnonzero((rain >= least_mm) & (around.count >= 2))
    amounts, which, counts = np.unique(rain[steps], return_inverse=True, return_counts=True)
    lone = np.bincount(which, rain[steps] > 5 * around.support[steps], len(amounts))
    # In a sparse network most showers are lone, and any amount recurs by chance.
    usual = np.median(counts) if len(counts) > 2 else 0
    return np.isin(rain, amounts[(lone >= max(repeats, 3 * usual)) & (lone >= share * counts)])
