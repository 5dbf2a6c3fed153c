"""Setting thresholds: by the strength of the evidence, or to a chosen number of alarms."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import chdtri

from hydro_est.core.arrays import Array
from hydro_est.core.changes.filter import Filtered
from hydro_est.core.changes.monitor import Monitor
from hydro_est.core.changes.watch import Watch, run_on_means

FEWEST_ALARMS, PLAIN_INDEX = 5, 10.0
"""A record too short for so many alarms cannot show that an index this high is common."""
_SLOW_SHARE = 0.25
"""The share of the alarms that the slow monitor is meant to raise."""
_CHANCE = 1e-3
"""That Gaussian noise raises any alarm in the whole record."""
_FAR_FROM_GAUSSIAN, _ALWAYS_PLAIN = 10.0, 40.0
_TAIL, _WIDEST_TAIL, _EVENTS_BESIDE, _ONSETS_APART = 0.01, 0.1, 5, 3
_TOLERANCE = 0.03
_MOST_TRIALS = 10


def for_strong_evidence(watch: Watch, hours: Array, values: Array) -> Watch:
    """A watch that has no thresholds yet, set to pass only what the record's noise cannot do."""
    quick, slow, blocks = watch.quick, watch.slow, watch.blocks
    quick = _strong(quick, lambda trial: trial.run(hours, values), len(hours))
    if slow and blocks and len((means := blocks.means(hours, values)).hours):

        def run(trial: Monitor) -> Filtered:
            return run_on_means(trial, blocks, means)[0]

        slow = _strong(slow, run, len(means.hours))
        if slow.rules.threshold > _FAR_FROM_GAUSSIAN:
            # Its steady noise fitted only while it was corrected at every turn, so look again.
            slow = _strong(slow, run, len(means.hours))
    return replace(watch, quick=quick, slow=slow)


def _strong(monitor: Monitor, run: Callable[[Monitor], Filtered], steps: int) -> Monitor:
    """A sensor's errors have heavier tails than Gaussian noise, and the threshold rises with them.

    The tail is read between the record's changes, so that many of those do not raise it.
    """
    rules = monitor.rules
    freedom = np.count_nonzero(rules.spreads(monitor.model.states)) if rules.fixed else 1
    onsets = 1 if rules.fixed else min(rules.window, _ONSETS_APART)
    least = float(np.sqrt(chdtri(freedom, _CHANCE / (onsets * steps))))
    if np.isinf(rules.threshold):
        monitor = monitor.with_rules(threshold=least)
    tail = _EVENTS_BESIDE * (rules.delay + 1) / steps
    if tail > _WIDEST_TAIL:
        return monitor
    tail = max(tail, _TAIL)
    gaussian = np.sqrt(chdtri(freedom, tail / onsets))
    heaviness = max(float(np.quantile(_between_changes(run(monitor)), 1 - tail) / gaussian), 1.0)
    threshold = max(min(least * heaviness**1.5, _ALWAYS_PLAIN), least)
    return monitor.with_rules(threshold=threshold, spike_threshold=least * heaviness**0.5)


def _between_changes(filtered: Filtered) -> Array:
    index = np.nan_to_num(filtered.index)
    for change in filtered.changes:
        index[change.alarm : change.decided + 1] = 0.0
    return index


def calibrate(watch: Watch, hours: Array, values: Array, alarms: float) -> Watch:
    """A watch that has no thresholds yet, set to find about `alarms` changes in the record."""
    quick, slow, blocks = watch.quick, watch.slow, watch.blocks
    ceiling = PLAIN_INDEX if alarms < FEWEST_ALARMS else np.inf

    @cache
    def decisions(threshold: float) -> Array:
        changes = quick.with_rules(threshold=threshold).run(hours, values).changes
        return hours[[change.decided for change in changes]]

    index, share = quick.run(hours, values).index, 1 - _SLOW_SHARE if slow else 1
    threshold = min(_search(lambda eta: len(decisions(eta)), quick, index, alarms * share), ceiling)
    watch = replace(watch, quick=quick.with_rules(threshold=threshold))
    if slow is None or blocks is None:
        return watch
    means, decided = blocks.means(hours, values), decisions(threshold)

    def count_slow(threshold: float) -> int:
        _, changes = run_on_means(slow.with_rules(threshold=threshold), blocks, means)
        return len(watch.apart(changes, hours, decided))

    index = run_on_means(slow, blocks, means)[0].index
    threshold = _search(count_slow, slow, index, max(alarms - len(decided), alarms / 10))
    return replace(watch, slow=slow.with_rules(threshold=min(threshold, ceiling)))


def _search(count: Callable[[float], int], monitor: Monitor, index: Array, alarms: float) -> float:
    """Each correction alters what follows, so a count is known only by running the filter."""
    floor, wanted = _floor(monitor, alarms, len(index)), max(round(alarms), 1)
    threshold = max(_height(index, 2 * monitor.rules.window, wanted), floor)
    found: dict[float, int] = {}
    low, high = 0.0, np.inf
    for trial in range(1, _MOST_TRIALS + 1):
        now = found[threshold] = count(threshold)
        if abs(now - wanted) <= _TOLERANCE * wanted or (now < wanted and threshold <= floor):
            break
        low, high = (threshold, high) if now > wanted else (low, threshold)
        # Counts fall roughly as the square of the threshold; the power grows if that is too timid.
        threshold *= ((now + 0.5) / (wanted + 0.5)) ** (0.5 * trial)
        threshold = max(threshold if low < threshold < high else (low * high) ** 0.5, floor)
    return min(found, key=lambda tried: abs(found[tried] - wanted))


def _floor(monitor: Monitor, alarms: float, steps: int) -> float:
    """The least threshold: that at which Gaussian noise alone would raise as many alarms.

    A record too short for one alarm may still have one, but only beyond reasonable doubt.
    """
    rules = monitor.rules
    freedom = min(np.isinf(rules.spreads(monitor.model.states)).sum(), rules.window) or 1
    chance = min(alarms / steps, 0.5) * (1.0 if alarms >= 1 else 1e-4)
    return float(np.sqrt(chdtri(freedom, chance)))


def _height(index: Array, apart: int, count: int) -> float:
    """A level that `count` of the index's peaks pass."""
    index = np.nan_to_num(index)
    peaks = np.unique(np.append(index[index == maximum_filter1d(index, 2 * apart + 1)], 0.0))
    return float(np.interp(count - 0.5, np.arange(len(peaks)), peaks[::-1]))
