"""The monitors that suit a sensor's record."""

from dataclasses import replace

import numpy as np

from hydro_est.core.arrays import Array
from hydro_est.core.changes.blocks import Blocks
from hydro_est.core.changes.cycles import CycleModel
from hydro_est.core.changes.filter import Checkpoint
from hydro_est.core.changes.hindsight import find_breaks
from hydro_est.core.changes.monitor import Monitor
from hydro_est.core.changes.noise import Scales, at_jumps, fit_noise, sample_of
from hydro_est.core.changes.system import Rules
from hydro_est.core.changes.watch import Watch

_STEP_WINDOW, _STEP_WAIT = 3, 2
_SHORT, _PATIENT_WINDOW, _PATIENT_WAIT = 400, 40, 6
_SLOPE = 0.2
"""The usual size of a change of slope, in usual moves a step."""
_BLOCKS_A_CYCLE = 12
_BLOCK_WITHOUT_CYCLE = 8
"""In readings."""
_FEWEST_BLOCKS = 36
_FAINTEST_CYCLE = 0.005
"""As a share of the record's range."""
_LONGEST_CYCLE = 3000
"""In readings. A longer cycle, such as the year in hourly readings, passes for a trend."""


def sensor_watch(ordinary: Monitor, hours: Array, values: Array, *, free: bool = True) -> Watch:
    """Make a fitted filter, which has a level, look for steps; add a slow one for the rest.

    Unless it is `free`, the filter keeps the noise and the start that it was given.
    """
    if free and _is_short_and_noisy(values):
        return Watch(_patient_monitor(ordinary, hours, values))
    model, scales = ordinary.model, Scales.of(hours, values)
    amplitudes = _amplitudes(ordinary, hours, values)
    level_only = (np.inf,) + (0.0,) * (model.states - 1)
    quick = ordinary.with_rules(
        window=_STEP_WINDOW, spread=level_only, fixed=False, wait=_STEP_WAIT
    )
    if free:
        quick = replace(quick, checkpoint=_start(model, scales, amplitudes))
    if max(amplitudes.values(), default=0.0) < _FAINTEST_CYCLE * scales.spread:
        amplitudes = {}
    cycles = [period for period in amplitudes if period <= _LONGEST_CYCLE * scales.step]
    if cycles:
        main = max(cycles, key=amplitudes.__getitem__)
        readings = max(round(main / scales.step / _BLOCKS_A_CYCLE), 1)
        blocks = Blocks.fit(values, scales.step, readings, scales.resolution)
    else:  # with no cycle to protect, storms stay in: they build too smoothly for the quick monitor
        blocks = Blocks(_BLOCK_WITHOUT_CYCLE * scales.step, scales.step / 2, roughest=None)
    means = blocks.means(hours, values)
    if len(means.hours) < _FEWEST_BLOCKS:
        return Watch(quick)
    seen = {period: size for period, size in amplitudes.items() if period > 2.2 * blocks.length}
    slow = _slow_monitor(means.hours, means.values, seen, model.resolution)
    slow = replace(slow, model=replace(slow.model, digits=model.digits))
    return Watch(quick, replace(slow, hour=ordinary.hour), blocks)


def _is_short_and_noisy(values: Array) -> bool:
    """Noise makes the series turn at two readings in three, and a random walk at one in two."""
    moves = np.sign(np.diff(values))
    turns = np.diff(moves[moves != 0]) != 0
    return len(values) < _SHORT and 2 * turns.sum() > len(turns)


def _start(model: CycleModel, scales: Scales, amplitudes: dict[float, float]) -> Checkpoint:
    """Cycles of about their usual size. Vague ones would take up a wild early reading for good."""
    vague = model.vague_start(scales.centre, scales.spread).tape
    variance = vague.covariance[0].diagonal().copy()
    sizes = np.clip(list(amplitudes.values()), scales.move, scales.spread)
    variance[model.trend_states :] = np.repeat(sizes, 2) ** 2
    return Checkpoint.start(vague.state[0], variance)


def _amplitudes(ordinary: Monitor, hours: Array, values: Array) -> dict[float, float]:
    """Each period's usual amplitude."""
    sample = sample_of(len(values))
    hours, values = hours[sample], values[sample]
    loosened = at_jumps(values, Scales.of(hours, values), ordinary.model)
    state = ordinary.run(hours, values, loosened).state[:, ordinary.model.trend_states :]
    usual = np.median(np.hypot(state[:, ::2], state[:, 1::2]), axis=0)
    return dict(zip(ordinary.model.periods, usual.tolist(), strict=True))


def _slow_monitor(
    hours: Array, values: Array, amplitudes: dict[float, float], resolution: float
) -> Monitor:
    scales = Scales.of(hours, values)
    moves = np.abs(np.diff(values))
    if resolution and 0 < 2 * np.count_nonzero(moves) < len(moves):
        resolution = max(resolution, float(np.median(moves[moves > 0])))  # it rests, and hops
    form = CycleModel(tuple(amplitudes), scales.move**2, resolution=resolution)
    model, start = _steady_model(hours, values, form)
    sizes = np.maximum(list(amplitudes.values()), scales.move / 2) / 2
    step = scales.move / 2 if amplitudes else 2 * scales.move
    spread = (step, _SLOPE * scales.move / scales.step, *np.repeat(sizes, 2).tolist())
    rules = Rules(
        _BLOCKS_A_CYCLE, spread=spread, fixed=False, wait=1, volatility=model.volatility, alone=1
    )
    return Monitor(model, rules, start, 0.0)


def _patient_monitor(ordinary: Monitor, hours: Array, values: Array) -> Monitor:
    """For a few samples, in which a change shows only as many readings agree on it."""
    scales = Scales.of(hours, values)
    model, start = _steady_model(hours, values, ordinary.model)
    slope = _SLOPE * scales.move / scales.step
    rules = replace(
        ordinary.rules,
        window=_PATIENT_WINDOW,
        spread=(np.inf, slope) + (0.0,) * (model.states - 2),
        fixed=False,
        wait=min(_PATIENT_WAIT, len(values) // 10),
        volatility=model.volatility,
        alone=1,
    )
    return replace(ordinary, model=model, rules=rules, checkpoint=start)


def _steady_model(hours: Array, values: Array, form: CycleModel) -> tuple[CycleModel, Checkpoint]:
    """Its slope and noise hold still, or they would absorb the changes that are sought."""
    scales, plain = Scales.of(hours, values), replace(form, drift_variance=0.0)
    breaks = find_breaks(hours, values, plain.design(hours))
    given = {"drift_variance": 0.0, "noise_rate": 0.0}
    model = replace(
        fit_noise(hours, values - breaks.course, plain, given),
        drift_variance=1e-15 * scales.move**2 / scales.step**3,
        drift_hours=1e5 * scales.step,
    )
    start = model.vague_start(scales.centre, scales.spread)
    start.tape.covariance[0, 1, 1] += breaks.sloping * (scales.move / scales.step) ** 2
    return model, start
