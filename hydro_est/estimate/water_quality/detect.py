"""The changes and spikes in one series, as tables."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from hydro_est.core import arguments
from hydro_est.core.arrays import Array
from hydro_est.core.changes.decision import Change
from hydro_est.core.changes.filter import Filtered
from hydro_est.core.changes.monitor import Monitor
from hydro_est.core.changes.watch import Watched
from hydro_est.fit.water_quality.detector import Detector
from hydro_est.fit.water_quality.possible import Limits, possible_readings

_TIME = "datetime64[us]"
_CHANGES = dict.fromkeys(("onset", "alarm", "decided"), _TIME) | {"kind": "str"}
_CHANGES |= dict.fromkeys(("index", "threshold", "size", "size_sd"), "float")
_SPIKES = {"time": _TIME, "decided": _TIME, "readings": "int", "index": "float", "size": "float"}
_STATE_CHANGES = {"onset": _TIME, "state": "str", "size": "float", "size_sd": "float"}


@dataclass(frozen=True)
class Detection:
    """Times are UTC. A change or spike is listed by the call during which it was decided."""

    changes: pd.DataFrame
    """`onset` (first changed reading), `alarm`, `decided`, `kind`, `index`, `threshold`, `size`
    and `size_sd`, in the order decided."""
    state_changes: pd.DataFrame
    """Each change's G (14), a row a state."""
    spikes: pd.DataFrame
    steps: pd.DataFrame
    """By time: `predicted` and its `sd`, `index`, `slow_index`, and each state with its sd."""
    detector: Detector
    """Goes on with later readings."""
    faults: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The `time`, `value` and `kind` (range or code) of each reading that was skipped."""


def detect_changes(
    readings: pd.Series,
    detector: Detector,
    *,
    units: str = "",
    limits: Limits | None = None,
    screen: bool = True,
) -> Detection:
    """Feed a detector readings, indexed by time. Pieces give the same results as the whole.

    Unless `screen` is false, readings are skipped that lie outside `limits` (low, high) or, without
    those, outside the physical range that the series' name and `units` imply.
    """
    arguments.instance("detector", detector, Detector, source="fit_detector")
    readings, faults = possible_readings(readings, units, limits, screen)
    watch = detector.watch
    watched = watch.run(detector.hours(readings.index), readings.to_numpy())
    found = [(change, watch.quick) for change in watched.quick.changes]
    found += [(change, watch.slow) for change in watched.slow_changes if watch.slow]
    found.sort(key=lambda pair: pair[0].decided)
    earlier = watched.hours[: len(watched.hours) - len(readings)]
    times = detector.times(earlier).append(readings.index)
    changes = [
        (
            *times[[change.onset, change.alarm, change.decided]].to_numpy(),
            _kind(change, monitor),
            change.index,
            monitor.rules.threshold,
            change.size[0],
            change.size_sd[0],
        )
        for change, monitor in found
    ]
    states = [
        (times[change.onset], name, change.jump[i], max(change.jump_covariance[i, i], 0) ** 0.5)
        for change, monitor in found
        for i, name in enumerate(monitor.model.state_names)
        if change.jump_covariance[i, i]
    ]
    spikes = [
        (times[spike.onset], times[spike.decided], spike.length, spike.index, spike.size[0])
        for spike in watched.quick.spikes
    ]
    return Detection(
        _table(changes, _CHANGES),
        _table(states, _STATE_CHANGES),
        _table(spikes, _SPIKES),
        _steps(watched, readings.index),
        replace(detector, watch=watched.watch),
        faults,
    )


def ordinary_filter(readings: pd.Series, detector: Detector) -> Filtered:
    """The same model with no search for changes or spikes."""
    monitor = detector.watch.quick.with_rules(window=0, threshold=np.inf, spike_threshold=np.inf)
    return monitor.run(detector.hours(readings.index), readings.to_numpy())


def _kind(change: Change, monitor: Monitor) -> str:
    model = monitor.model
    if not model.level:
        return "cycle"
    if monitor.rules.fixed and model.periods:
        return "any"  # the paper's test does not say which states changed
    if monitor.rules.alone and change.jump[monitor.rules.alone]:
        return "slope"
    in_cycles = np.sqrt(np.sum(change.jump[model.trend_states :] ** 2) / 2)
    return "cycle" if in_cycles > abs(change.jump[0]) else "step"


def _table(rows: list[Any], types: dict[str, str]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(types)).astype(types)


def _steps(watched: Watched, times: pd.DatetimeIndex) -> pd.DataFrame:
    quick, columns = watched.quick, dict[str, Array]()
    for i, name in enumerate(watched.watch.quick.model.state_names):
        columns |= {name: quick.state[:, i], f"{name}_sd": quick.state_sd[:, i]}
    indices = {"index": quick.index, "slow_index": watched.slow_index}
    columns = {"predicted": quick.predicted, "sd": quick.sd, **indices, **columns}
    return pd.DataFrame(columns, times, copy=False)
