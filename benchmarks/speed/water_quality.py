"""Change detection on three simulated years of five-minute readings, against a plain filter."""

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace import kalman_filter

from benchmarks.speed.race import Race
from hydro_est.core.arrays import Array
from hydro_est.estimate.water_quality.detect import detect_changes
from hydro_est.fit.water_quality.series import fit_detector

READINGS, BETWEEN_STEPS = 315_000, 4_200
"""A step comes 25 times a year. Until the first, the two filters must predict the same."""
STEP_HOURS = 1 / 12
NOISE = {"noise_variance": 0.01, "level_variance": 0.004, "cycle_variance": 1e-4}


def _record(count: int) -> pd.Series:
    random = np.random.default_rng(0)
    moves = random.normal(0, (NOISE["level_variance"] * STEP_HOURS) ** 0.5, count)
    moves[BETWEEN_STEPS::BETWEEN_STEPS] = random.choice([-2.0, 2.0], (count - 1) // BETWEEN_STEPS)
    angle = 2 * np.pi * np.arange(count) * STEP_HOURS / 24
    noise = random.normal(0, NOISE["noise_variance"] ** 0.5, count)
    values = moves.cumsum() + np.sin(angle) + 0.3 * np.cos(2 * angle) + noise
    return pd.Series(values, pd.date_range("2020-01-01", periods=count, freq="5min"))


def races(scale: int = 1) -> list[Race]:
    readings = _record(READINGS * scale)
    steady = NOISE | {"drift_variance": 0.0, "noise_rate": 0.0}
    detector = fit_detector(
        readings[:50_000], periods=["24h", "12h"], threshold=6, parameters=steady
    )
    model, start = detector.watch.quick.model, detector.watch.quick.checkpoint.tape
    (transition,), (process_noise,) = model.dynamics(np.array([STEP_HOURS]))

    def ours() -> Array:
        detection = detect_changes(readings, detector)
        if len(detection.changes) < len(readings) // BETWEEN_STEPS - 1:
            raise RuntimeError("the detector missed planted steps, so it did less than the work.")
        return detection.steps["predicted"].to_numpy()[:BETWEEN_STEPS]

    def theirs() -> Array:
        plain = kalman_filter.KalmanFilter(k_endog=1, k_states=model.states)
        plain.bind(readings.to_numpy(copy=True))
        plain["design"] = model.design(detector.hours(readings.index)).T[None]
        plain["obs_cov"], plain["state_cov"] = [[model.noise_variance]], process_noise
        plain["transition"], plain["selection"] = transition, np.eye(model.states)
        plain.initialize_known(start.state[0], start.covariance[0] + process_noise)
        plain.filter_univariate = True
        keep_forecasts = kalman_filter.MEMORY_CONSERVE & ~kalman_filter.MEMORY_NO_FORECAST_MEAN
        return plain.filter(conserve_memory=keep_forecasts).forecasts[0, :BETWEEN_STEPS]

    work = f"Change detection, {len(readings):,} readings, {model.states} states"
    return [Race(work, "statsmodels, filter only", 1.0, ours, theirs)]
