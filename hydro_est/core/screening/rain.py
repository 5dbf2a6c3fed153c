"""Screen a network of rain gauges.

Each gauge is judged twice. The first time its witnesses are taken as they read, and outvote a bad
one. The second time only the readings that passed may speak, so bad gauges cannot vouch for each
other. What only another gauge's word condemns is judged afresh.
"""

from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np

from hydro_est.core.arrays import Array, Mask
from hydro_est.core.screening import rain_amounts as amounts
from hydro_est.core.screening import rain_runs as runs
from hydro_est.core.screening.rain_spells import Catch, Spell, swollen_storms, wrong_clock
from hydro_est.core.screening.rain_witnesses import HOUR, Witnesses, nearest_witnesses
from hydro_est.core.screening.verdicts import DOUBTFUL, SOUND, WRONG, Finding, Verdicts, verdicts_of

_Ruling = tuple[Verdicts, float | None]
_DOUBTFUL_SHARE = 0.6
_HOUR_OF_TRAVEL_KM = 10.0
"""Beyond this spacing, weather itself may reach a gauge an hour before its witnesses."""


def screen_rain(
    rain: Array,
    xy: Array,
    step_seconds: float,
    *,
    witnesses: Mask | None = None,
    skip: Collection[str] = (),
    trusted: Mask | None = None,
) -> list[Finding]:
    """The kinds of fault found in (gauges, steps) mm at (gauges, 2) km; a reading has one at most.

    Every gauge is judged, but only `witnesses` bear on the verdicts of others. `trusted` readings
    get no verdict, and so always speak if their gauge is a witness.
    """
    reports = np.isfinite(rain).sum(axis=1) > 0
    trusted = np.zeros(rain.shape, bool) if trusted is None else trusted
    nearest = nearest_witnesses(xy, reports if witnesses is None else reports & witnesses)
    tests = {kind: test for kind, test in _TESTS.items() if kind not in skip}
    vetted: Array = np.ascontiguousarray(rain, dtype=np.float32)

    def around(gauge: int, readings: Array) -> Witnesses:
        others, km = nearest[gauge]
        return Witnesses(readings[others], km, step_seconds)

    verdicts = {kind: np.zeros(rain.shape, np.int8) for kind in tests}
    sizes: dict[str, dict[int, float]] = {kind: {} for kind in tests}
    pending = np.flatnonzero(reports).tolist()
    for _ in range(2):
        heard, vetted = vetted, vetted.copy()
        for gauge in pending:
            rulings = _judge(rain[gauge], around(gauge, heard), trusted[gauge], tests)
            vetted[gauge] = rain[gauge]
            for kind, (verdict, size) in rulings:
                verdicts[kind][gauge] = verdict
                vetted[gauge, verdict == WRONG] = np.nan
                sizes[kind].pop(gauge, None)
                if size is not None and verdict.any():
                    sizes[kind][gauge] = size
        changed = (np.isnan(vetted) != np.isnan(heard)).any(axis=1)
        pending = [gauge for gauge in pending if changed[nearest[gauge][0]].any()]
    found = [kind for kind in tests if verdicts[kind].any()]
    if not found:
        return []
    expected = np.array([around(gauge, vetted).expected() for gauge in range(len(rain))])
    return [Finding(kind, verdicts[kind], expected, sizes[kind]) for kind in found]


def _judge(
    rain: Array,
    around: Witnesses,
    trusted: Mask,
    tests: Mapping[str, Callable[[Array, Witnesses], _Ruling]],
) -> Iterator[tuple[str, _Ruling]]:
    """Each test sees what those before it have left."""
    rain, rulings = rain.astype(float), []
    for kind, test in tests.items():
        verdict, size = test(rain, around)
        if verdict.any():
            verdict[trusted | np.isnan(rain)] = SOUND
            rain[verdict == WRONG] = np.nan
        rulings.append((kind, verdict, size))
    settled = np.isnan(rain)
    for kind, verdict, size in rulings:
        verdict[settled & (verdict == DOUBTFUL)] = SOUND
        settled |= verdict == DOUBTFUL
        yield kind, (verdict, size)


def _counter(rain: Array, around: Witnesses) -> _Ruling:
    return verdicts_of(runs.running_total(rain, around)), None


def _flat_line(rain: Array, around: Witnesses) -> _Ruling:
    return verdicts_of(runs.flat_line(rain, around) | runs.repeated_code(rain, around)), None


def _factor(rain: Array, around: Witnesses) -> _Ruling:
    """A mountain can double a gauge's catch, so a small factor is only doubtful."""
    catch = Catch(rain, around)
    spells = [(spell, WRONG) for spell in catch.wrong_factor() or swollen_storms(rain, around)]
    if spells:
        catch = Catch(np.where(_of_spells(len(rain), spells)[0] == WRONG, np.nan, rain), around)
    spells += [(spell, DOUBTFUL) for spell in catch.wrong_factor(times=2.2, blocks=20)]
    return _of_spells(len(rain), spells)


def _clock(rain: Array, around: Witnesses) -> _Ruling:
    sparse = around.km[:3].max(initial=0.0) > _HOUR_OF_TRAVEL_KM
    slack = 1.5 * HOUR / around.step_seconds if sparse else 0
    spells = wrong_clock(rain, around)
    return _of_spells(len(rain), [(s, WRONG if abs(s.size) > slack else DOUBTFUL) for s in spells])


def _false_zero(rain: Array, around: Witnesses) -> _Ruling:
    return verdicts_of(runs.false_zeros(rain, around)), None


def _false_rain(rain: Array, around: Witnesses) -> _Ruling:
    wrong = amounts.beyond_envelope(rain, around.step_seconds)
    wrong |= amounts.burst_after_outage(rain, around) | amounts.rain_in_dry_weather(rain, around)
    doubtful = amounts.lone_rain(rain, around, share=_DOUBTFUL_SHARE)
    if doubtful.any():
        wrong |= amounts.lone_rain(rain, around)
    return verdicts_of(wrong, doubtful), None


def _of_spells(steps: int, spells: list[tuple[Spell, int]]) -> _Ruling:
    """The size is that of the longest spell with the gravest verdict."""
    verdicts = np.zeros(steps, np.int8)
    spells = sorted(spells, key=lambda pair: (pair[1], len(verdicts[pair[0].steps])))
    for spell, verdict in spells:
        verdicts[spell.steps] = verdict
    return verdicts, spells[-1][0].size if spells else None


_TESTS = {
    "counter": _counter,
    "flat_line": _flat_line,
    "factor": _factor,
    "clock": _clock,
    "false_zero": _false_zero,
    "false_rain": _false_rain,
}
KINDS = tuple(_TESTS)
