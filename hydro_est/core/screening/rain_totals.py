"""Screen the totals that are longer than a network's step, against sums over the same spans."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from hydro_est.core.areal.auto.long_totals import LongTotals
from hydro_est.core.areal.auto.neighbours import SAME_PLACE_KM
from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.covers.steps import commonest
from hydro_est.core.screening.rain import screen_rain
from hydro_est.core.screening.rain_witnesses import Witnesses
from hydro_est.core.screening.verdicts import Finding, Verdicts

_SLACK = 1 / 6
"""Of a total's length: an observer may be some hours early or late."""
_FEWEST = 2
_TWINS_MM, _AROUND, _A_HABIT = 3.0, 6, 5


@dataclass(frozen=True)
class _Schedule:
    """Spans of `length` steps, the first of which ends at step `first_end`."""

    length: int
    first_end: int

    def sums(self, rain: Array) -> Array:
        before = self.length - 1 - self.first_end
        after = self.length + -(before + rain.shape[1]) % self.length
        padded = np.pad(rain, ((0, 0), (before, after)), constant_values=np.nan)
        return padded.reshape(len(rain), -1, self.length).sum(axis=2)

    def kept_by(self, totals: LongTotals) -> tuple[Indices, Indices, Indices]:
        """The gauge, last step and span of each total that keeps to it."""
        last, gauge = np.nonzero(np.isfinite(totals.amount))
        span = np.rint((last - self.first_end) / self.length).astype(int)
        late = last - self.first_end - span * self.length
        off = np.maximum(np.abs(late), np.abs(totals.length[last, gauge] - self.length))
        kept = (off <= _SLACK * self.length) & (span >= 0)
        return gauge[kept], last[kept], span[kept]


def screen_long_totals(
    rain: Array,
    totals: LongTotals,
    xy: Array,
    step_seconds: float,
    *,
    witnesses: Mask | None = None,
    skip: Collection[str] = (),
    trusted: Mask,
) -> list[Finding]:
    """As `screen_rain`, with each verdict at its total's last step.

    A total that keeps to no schedule of its gauge, such as one over a weekend, is not judged.
    """
    # The schedules share these: a network has many, and each array is as large as the record.
    verdicts: dict[str, Verdicts] = defaultdict(lambda: np.zeros(rain.shape, np.int8))
    sizes: dict[str, dict[int, float]] = defaultdict(dict)
    expected = np.full(rain.shape, np.nan)
    for schedule, members in _schedules(totals).items():
        gauge, last, span = schedule.kept_by(totals)
        sums = schedule.sums(rain)
        sums[gauge, span] = totals.amount[last, gauge]
        believed = np.zeros(sums.shape, bool)
        believed[gauge, span] = trusted[gauge, last]
        seconds, own = step_seconds * schedule.length, np.isin(gauge, members)
        gauge, last, span = gauge[own], last[own], span[own]
        for found in screen_rain(
            sums, xy, seconds, witnesses=witnesses, skip=skip, trusted=believed
        ):
            if found.verdicts[gauge, span].any() and found.expected is not None:
                verdicts[found.kind][gauge, last] = found.verdicts[gauge, span]
                expected[gauge, last] = found.expected[gauge, span]
                steps = schedule.length if found.kind == "clock" else 1
                for row in found.sizes.keys() & members:
                    sizes[found.kind][row] = steps * found.sizes[row]
    return [Finding(kind, verdicts[kind], expected, sizes[kind]) for kind in verdicts]


def _schedules(totals: LongTotals) -> dict[_Schedule, list[int]]:
    """Each gauge's usual one, and the gauges that keep it."""
    members = defaultdict(list)
    for gauge, known in enumerate(np.isfinite(totals.amount).T):
        if known.any():
            length = commonest(totals.length[known, gauge])
            ends = np.flatnonzero(known & (totals.length[:, gauge] == length)) % length
            if np.count_nonzero(ends == (end := commonest(ends))) >= _FEWEST:
                members[_Schedule(length, end)].append(gauge)
    return members


def disagreeing_twins(
    rain: Array, totals: LongTotals, xy: Array, witnesses: Mask | None = None
) -> tuple[Mask, Mask]:
    """The wrong steps, and the wrong totals, where a gauge of each kind stands at one place.

    Two such gauges catch nearly the same. Where they do not, the one further from the sums of the
    gauges around is wrong. A sum with a gap can only be too large.
    """
    wrong_steps, wrong_totals = np.zeros((2, *rain.shape), bool)
    witnesses = np.ones(len(xy), bool) if witnesses is None else witnesses
    timed = np.flatnonzero((rain > 0).any(axis=1))
    for gauge in np.flatnonzero(np.isfinite(totals.amount).any(axis=0)):
        km = np.hypot(*(xy[timed] - xy[gauge]).T)
        heard = np.argsort(km, kind="stable")
        heard = heard[(km[heard] > SAME_PLACE_KM) & witnesses[timed[heard]]][:_AROUND]
        for twin in timed[(km <= SAME_PLACE_KM) & (timed != gauge)]:
            amount, total, step, _ = totals[:, np.array([gauge])].spans()
            others = Witnesses(rain[np.ix_(timed[heard], step)], km[heard], 1.0).expected()
            apart, at_fault = _disagreements(amount, total, rain[twin, step], others)
            last = np.diff(total, append=-1) != 0
            wrong_steps[twin, step] |= (apart & at_fault)[total] & witnesses[gauge]
            wrong_totals[gauge, step[last]] |= apart & ~at_fault & witnesses[twin]
    return wrong_steps & np.isfinite(rain), wrong_totals


def _disagreements(amount: Array, total: Indices, own: Array, others: Array) -> tuple[Mask, Mask]:
    """For each total: whether the twin's steps contradict it, and whether they are wrong."""
    sums, gaps, around = (
        np.bincount(total, steps, len(amount))
        for steps in (np.nan_to_num(own), np.isnan(own), others)
    )
    apart = np.abs(sums - amount) > np.maximum(_TWINS_MM, np.minimum(sums, amount) / 2)
    apart &= ((gaps == 0) | (sums > amount)) & np.isfinite(around)
    at_fault = np.abs(sums - around) > np.abs(amount - around)
    if apart.sum() >= _A_HABIT and abs(at_fault[apart].mean() - 0.5) >= 0.3:
        at_fault[:] = at_fault[apart].mean() > 0.5  # the one that is wrong four times in five
    return apart, at_fault
