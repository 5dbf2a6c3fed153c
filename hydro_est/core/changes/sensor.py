"""The two monitors that suit a sensor's record."""

from dataclasses import replace

import numpy as np

from hydro_est.core.arrays import Array
from hydro_est.core.changes.blocks import Blocks
from hydro_est.core.changes.cycles import CycleModel
from hydro_est.core.changes.monitor import Monitor
from hydro_est.core.changes.noise import Scales, fit_noise, sample_of
from hydro_est.core.changes.system import Rules
from hydro_est.core.changes.watch import Watch

_STEP_WINDOW, _STEP_WAIT = 3, 2
_BLOCKS_A_CYCLE = 12
_BLOCK_WITHOUT_CYCLE = 8
"""In readings."""
_FEWEST_BLOCKS = 36
_FAINTEST_CYCLE = 0.005
"""As a share of the record's range."""
_LONGEST_CYCLE = 3000
"""In readings. A longer cycle, such as the year in hourly readings, passes for a trend."""


def sensor_watch(ordinary: Monitor, hours: Array, values: Array) -> Watch:
    """Make a fitted filter, which has a level, look for steps; add a slow one for the cycles."""
    model, scales = ordinary.model, Scales.of(hours, values)
    level_only = (np.inf,) + (0.0,) * (model.states - 1)
    quick = ordinary.with_rules(
        window=_STEP_WINDOW, spread=level_only, fixed=False, wait=_STEP_WAIT
    )
    amplitudes = _amplitudes(ordinary, hours, values)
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
    return Watch(quick, replace(slow, hour=ordinary.hour), blocks)


def _amplitudes(ordinary: Monitor, hours: Array, values: Array) -> dict[float, float]:
    """Each period's usual amplitude."""
    sample = sample_of(len(values))
    state = ordinary.run(hours[sample], values[sample]).state[:, ordinary.model.trend_states :]
    usual = np.median(np.hypot(state[:, ::2], state[:, 1::2]), axis=0)
    return dict(zip(ordinary.model.periods, usual.tolist(), strict=True))


def _slow_monitor(
    hours: Array, values: Array, amplitudes: dict[float, float], resolution: float
) -> Monitor:
    # A drift, or noise that follows the record, would absorb the very changes that are sought.
    scales = Scales.of(hours, values)
    form = CycleModel(tuple(amplitudes), scales.move**2, resolution=resolution)
    model = fit_noise(hours, values, form, {"drift_variance": 0.0, "noise_rate": 0.0})
    sizes = np.maximum(list(amplitudes.values()), scales.move / 2) / 2
    spread = (scales.move / 2 if amplitudes else 2 * scales.move, *np.repeat(sizes, 2).tolist())
    rules = Rules(_BLOCKS_A_CYCLE, spread=spread, fixed=False, wait=1, volatility=model.volatility)
    return Monitor(model, rules, model.vague_start(scales.centre, scales.spread), 0.0)
