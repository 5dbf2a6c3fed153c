"""Screen a network of snow pillows.

Each site is judged twice. The first and stricter round only decides which readings may vouch in
the second, so that bad sites neither shield each other nor accuse a sound one.
"""

import inspect
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.screening import snow_faults as faults
from hydro_est.core.screening.snow_guide import LEVEL, Voices, guide_of
from hydro_est.core.screening.snow_usual import FACTORS, Calendar, candidates, learn, median
from hydro_est.core.screening.verdicts import SOUND, WRONG, Finding, Verdicts

KINDS = ("spike", "false_zero", "flat_line", "drift", "factor")
_SPIKE, _FALSE_ZERO, _FLAT_LINE, _DRIFT, _FACTOR = range(len(KINDS))
_TESTS = (
    (_FALSE_ZERO, faults.false_zeros),
    (_FLAT_LINE, faults.flat_lines),
    (_FLAT_LINE, faults.lingering_snow),
    (_SPIKE, faults.jumps),
    (_DRIFT, faults.departures),
)
"""The first to call a reading wrong names its fault, and hides it from the rest."""
_READINGS_OF_A_PILLOW = 300


def screen_snow(
    swe: Array,
    water_day: Indices,
    xy: Array,
    elevation: Array | None,
    *,
    reference: Mask,
    hindsight: bool = True,
    witnesses: Mask | None = None,
    skip: Collection[str] = (),
    trusted: Mask | None = None,
) -> list[Finding]:
    """One finding for each kind not skipped, in (sites, days) mm. A reading has one fault at most.

    What is usual is learnt from the `reference` days, whose verdicts depend on no others. Any other
    winter depends on them and on itself, and without `hindsight` not on its later days. Only
    `witnesses` bear on other sites. `trusted` readings get no verdict.
    """
    swe = np.ascontiguousarray(swe, float)
    calendar = Calendar.of(water_day, np.asarray(reference, bool))
    witnesses = np.ones(len(swe), bool) if witnesses is None else np.asarray(witnesses, bool)
    trusted = np.zeros(swe.shape, bool) if trusted is None else np.array(trusted, bool, order="C")
    read = np.isfinite(swe)
    known = (read & calendar.reference).sum(axis=1) >= _READINGS_OF_A_PILLOW
    network = _Network(
        swe,
        calendar,
        candidates(xy, elevation, witnesses, known),
        calendar.sample_days(read),
        calendar.reference[calendar.starts[:-1]] | hindsight,
        trusted,
        np.array([kind in skip for kind in KINDS]),
    )
    vouching = np.where(network.snowless() & ~trusted, np.nan, swe)
    vetted = swe.copy()
    for site, judged in network.judge(vouching, np.flatnonzero(witnesses), outliers=2):
        vetted[site, judged.verdicts == WRONG] = np.nan
    findings = _gather(network.judge(vetted, np.arange(len(swe)), outliers=1), swe.shape)
    return [finding for finding in findings if finding.kind not in skip]


class _Judged(NamedTuple):
    verdicts: Verdicts
    kinds: Indices
    expected: Array
    factor: float


@dataclass(frozen=True)
class _Network:
    swe: Array
    calendar: Calendar
    near: list[Indices]
    sample_days: Indices
    hindsight: Mask
    """By winter."""
    trusted: Mask
    skipped: Mask
    """By kind."""

    def snowless(self, usual_mm: float = 50.0) -> Mask:
        """Readings of sites that have had no snow yet, on a date when they usually hold some."""
        sites = np.arange(len(self.swe))[:, None, None]
        samples = np.where(self.sample_days >= 0, self.swe[sites, self.sample_days], np.nan)
        snowless = (median(samples, 1) > usual_mm)[:, self.calendar.period]
        for start, stop in pairwise(self.calendar.starts):
            snowy = self.swe[:, start:stop] > faults.BARE_MM
            snowless[:, start:stop] &= ~np.logical_or.accumulate(snowy, axis=1)
        return snowless

    def judge(
        self, vouching: Array, sites: Indices, outliers: int
    ) -> Iterator[tuple[int, _Judged]]:
        voices = Voices.of(vouching, self.calendar.starts)
        for site in sites:
            own = self.swe[site]
            usual = learn(own, vouching, self.near[site], self.sample_days[site])
            guide = guide_of(own, usual, voices, self.calendar, outliers)
            yield site, self._test(site, guide, usual.factor)

    def _test(self, site: int, guide: Array, lasting_factor: float) -> _Judged:
        own, starts, trusted = self.swe[site], self.calendar.starts, self.trusted[site]
        verdicts, kinds = np.zeros((2, len(own)), np.int8)
        left = own.copy()
        for kind, test in _TESTS:
            found = np.zeros(len(own), np.int8)
            _call(test, found, left, guide, starts, self.hindsight, trusted)
            worse = np.flatnonzero(found > verdicts)
            worse = worse[np.isfinite(own[worse]) & ~trusted[worse]]
            verdicts[worse], kinds[worse] = found[worse], kind
            left[worse[found[worse] == WRONG]] = np.nan
        expected, factors = np.full(len(own), np.nan), np.zeros(len(own))
        faults.expect(expected, own, guide, starts, verdicts)
        suspect = (verdicts == WRONG) & ((kinds == _SPIKE) | (kinds == _DRIFT))
        if suspect.any():
            units = np.array(FACTORS)
            _call(
                faults.name_factors,
                factors,
                own,
                expected,
                guide,
                starts,
                self.hindsight,
                suspect,
                units,
            )
        if lasting_factor != 1:
            factors[suspect] = lasting_factor
        scaled = suspect & (factors > 0)
        kinds[scaled] = _FACTOR
        # A drift is judged by the neighbours' level, not by the site's own last reading.
        np.copyto(expected, guide[:, LEVEL], where=(kinds == _DRIFT) & (guide[:, LEVEL] >= 0))
        verdicts[self.skipped[kinds]] = SOUND
        sizes, counts = np.unique(factors[scaled], return_counts=True)
        return _Judged(verdicts, kinds, expected, sizes[counts.argmax()] if len(sizes) else 1.0)


def _call(test: Callable[..., None], *arrays: np.ndarray) -> None:
    """With its thresholds spelt out, as numba takes longer to fill them in than to run it."""
    test(*arrays, *inspect.unwrap(test).__defaults__)


def _gather(sites: Iterator[tuple[int, _Judged]], shape: tuple[int, ...]) -> list[Finding]:
    verdicts, expected = np.zeros((len(KINDS), *shape), np.int8), np.empty(shape)
    sizes = {}
    for site, judged in sites:
        days = np.flatnonzero(judged.verdicts)
        verdicts[judged.kinds[days], site, days] = judged.verdicts[days]
        expected[site] = judged.expected
        if judged.factor != 1:
            sizes[int(site)] = float(judged.factor)
    return [
        Finding(kind, found, expected, sizes if kind == "factor" else {})
        for kind, found in zip(KINDS, verdicts, strict=True)
    ]
