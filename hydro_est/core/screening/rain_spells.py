"""Tests for a rain gauge that follows the weather, but in the wrong unit or at the wrong time."""

from dataclasses import dataclass

import numpy as np

from hydro_est.core.arrays import Array, Indices
from hydro_est.core.screening.rain_witnesses import (
    DAY,
    HOUR,
    Witnesses,
    block_sums,
    ranked,
    steps_in,
    zero_filled,
)

_FACTORS = np.array([10, 25.4, 100, 1 / 10, 1 / 25.4, 1 / 100])


@dataclass(frozen=True)
class Spell:
    steps: slice
    size: float
    """The factor, or the steps by which the clock is late."""


def best_spells(scores: Array, least: float) -> list[slice]:
    """The stretches whose scores sum highest, as long as they reach `least`."""
    spells, pending = [], [(0, len(scores))]
    while pending:
        low, high = pending.pop()
        sums = np.r_[0.0, np.cumsum(scores[low:high])]
        stop = int((sums - np.minimum.accumulate(sums)).argmax())
        start = int(sums[: stop + 1].argmin())
        if sums[stop] - sums[start] >= least:
            spells.append(slice(low + start, low + stop))
            pending += [(low, low + start), (low + stop, high)]
    return spells


def _steps_of(spell: slice, blocks: Indices, width: int) -> slice:
    """The spell, out to the nearest blocks on either side that speak against it."""
    start = (blocks[spell.start - 1] + 1) * width if spell.start else 0
    return slice(start, blocks[spell.stop] * width if spell.stop < len(blocks) else None)


class Catch:
    """A gauge's totals over `hours` against its witnesses' median, where both are wet.

    Rain against none is a matter for the other tests.
    """

    def __init__(
        self, rain: Array, around: Witnesses, *, hours: int = 12, least_mm: float = 1.0
    ) -> None:
        self._width = steps_in(hours * HOUR, around.step_seconds)
        self._sides: list[tuple[int, Indices, Array]] = []
        own = block_sums(zero_filled(rain), self._width)
        wet = np.flatnonzero(own > 0)
        if len(wet) > 1 and len(around.km) > 1:
            lower, upper = _middle_totals(rain, around, wet, self._width)
            for sign, theirs in ((1, upper), (-1, lower)):
                telling = (lower > 0) & ((theirs >= least_mm) | (own[wet] >= 10 * least_mm))
                blocks = wet[telling]
                self._sides.append((sign, blocks, np.log(own[blocks] / theirs[telling])))

    def wrong_factor(self, *, times: float = 6.0, blocks: int = 5) -> list[Spell]:
        """Spells of `blocks` totals or more at `times` the median, or that far below it."""
        spells = []
        for sign, telling, ratios in self._sides:
            scores = np.clip(2 * sign * ratios - 1.55 * np.log(times), -2, 1)
            for spell in best_spells(scores, blocks - 0.5):
                if sign * (ratio := float(np.median(ratios[spell]))) >= np.log(times):
                    spells.append(Spell(_steps_of(spell, telling, self._width), _rounded(ratio)))
        return spells


def swollen_storms(
    rain: Array, around: Witnesses, *, times: float = 4.0, least_mm: float = 100.0
) -> list[Spell]:
    """A factor seen within one storm, hour by hour, that leaves `times` the wetter witnesses' rain.

    A cloudburst can outdo every neighbour too, but it does not keep in step with them.
    """

    def outdoes_all(spell: Spell) -> bool:
        own = rain[spell.steps]
        theirs = zero_filled(around.readings[:, spell.steps]) @ np.isfinite(own)
        wetter = float(np.quantile(theirs, 0.8, method="lower"))
        return bool(np.nansum(own) > max(times * wetter, least_mm))

    hourly = Catch(rain, around, hours=1, least_mm=0.5)
    return [spell for spell in hourly.wrong_factor(blocks=6) if outdoes_all(spell)]


def _middle_totals(
    rain: Array, around: Witnesses, blocks: Indices, width: int
) -> tuple[Array, Array]:
    """The lower and upper median of the witnesses' totals, over the steps that the gauge has."""
    steps = blocks[:, None] * width + np.arange(width)
    inside, steps = steps < len(rain), np.minimum(steps, len(rain) - 1)
    own = (inside & np.isfinite(rain[steps])).astype(np.float32)
    theirs = around.readings[:, steps]
    whole = np.einsum("wbs,bs->wb", np.isfinite(theirs), own) >= 0.8 * own.sum(axis=1)
    whole &= whole.cumsum(axis=0) <= 7
    totals = np.where(whole, np.einsum("wbs,bs->wb", zero_filled(theirs), own), np.nan)
    count = whole.sum(axis=0)
    return np.where(count >= 2, ranked(totals, (count - 1) // 2), 0), ranked(totals, count // 2)


def _rounded(log_ratio: float) -> float:
    """The nearest factor between units, unless none is near."""
    misfit = np.abs(np.log(_FACTORS) - log_ratio)
    return float(_FACTORS[misfit.argmin()] if misfit.min() < np.log(2) else np.exp(log_ratio))


def wrong_clock(
    rain: Array,
    around: Witnesses,
    *,
    hours: int = 24,
    margin: float = 0.12,
    evidence: float = 1.5,
    likeness: float = 0.7,
) -> list[Spell]:
    """Spells in which the gauge is like its witnesses only when shifted, by up to `hours`.

    Each wet two days score the gain in likeness (a cosine) less a `margin`.
    """
    unit = steps_in(HOUR, around.step_seconds)
    seconds = unit * around.step_seconds
    reach, width = steps_in(hours * HOUR, seconds, 2), steps_in(2 * DAY, seconds, 16)
    own = block_sums(np.where(around.count >= 2, zero_filled(rain), 0.0), unit)
    if np.count_nonzero(own) < 10:
        return []
    lags = np.arange(-reach, reach + 1)
    blocks, alike = _likeness(own, block_sums(around.median, unit), lags, width)
    gains = np.minimum(alike - alike[reach] - margin, evidence / 2.5)
    spells = []
    while len(blocks):
        sums = np.cumsum(np.pad(gains, ((0, 0), (1, 0))), axis=1)
        lag = (sums - np.minimum.accumulate(sums, axis=1)).max(axis=1).argmax()
        if not (found := best_spells(gains[lag], evidence)):
            break
        spell = found[0]
        gains[:, spell] = -evidence
        if np.median(alike[lag, spell]) >= likeness:
            spells.append(Spell(_steps_of(spell, blocks, width * unit), float(lags[lag] * unit)))
    return spells


def _likeness(own: Array, theirs: Array, lags: Indices, width: int) -> tuple[Indices, Array]:
    """The wet blocks, and the (lags, blocks) cosines between the roots of the two series."""
    wet = np.flatnonzero(own > 0)
    blocks, starts, counts = np.unique(wet // width, return_index=True, return_counts=True)
    padded, shifts = np.pad(theirs, (lags[-1], lags[-1] + width)), lags[-1] - lags[:, None]
    products = np.add.reduceat(np.sqrt(padded)[wet + shifts] * np.sqrt(own[wet]), starts, axis=1)
    fallen, first = np.r_[0.0, np.cumsum(padded)], blocks * width + shifts
    their_mm, own_mm = fallen[first + width] - fallen[first], np.add.reduceat(own[wet], starts)
    telling = (counts >= 2) & (own_mm >= 1) & (their_mm.max(axis=0) >= 1)
    return blocks[telling], (products / np.sqrt(np.maximum(their_mm, 0.1) * own_mm))[:, telling]
