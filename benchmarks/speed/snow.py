"""Kriging against PyKrige, and the space-time filter against statsmodels, on simulated fields.

PyKrige's C and loop backends, and statsmodels' univariate and Chandrasekhar filters, are no faster.
"""

import numpy as np
from pykrige import OrdinaryKriging
from statsmodels.tsa.statespace import kalman_filter

from benchmarks.speed.race import Race
from hydro_est.core.arrays import Array
from hydro_est.core.autoregression import autocovariance, companion, toeplitz
from hydro_est.core.covariance import Covariance
from hydro_est.core.kriging import krige, krige_leave_one_out
from hydro_est.core.space_time import SpaceTimeModel, space_time_filter

COVARIANCE = Covariance("exponential", sill=0.25, range=70.0, nugget=0.03)
MODEL = SpaceTimeModel((0.85, -0.11), COVARIANCE, noise_variance=0.05)


def races(scale: int = 1) -> list[Race]:
    return sized(sites=500, steps=182 * scale, cells=40_000 * scale)


def sized(sites: int, steps: int, cells: int) -> list[Race]:
    random = np.random.default_rng(0)
    xy, grid = random.uniform(0, 1000, (sites, 2)), random.uniform(0, 1000, (cells, 2))
    complete = random.normal(size=(steps, sites))
    gappy = np.where(random.random(complete.shape) < 0.02, np.nan, complete)
    return [
        _filter_race(f"Space-time filter, {sites} sites, {steps} steps", 150, xy, complete),
        _filter_race("The same with 2% missing", 6, xy, gappy),
        _leave_one_out_race(xy, complete[0]),
        _map_race(f"One map with variance, {cells:,} cells", 3, xy, complete[:1], grid),
        _map_race("26 weekly maps", 60, xy, complete[:26], grid),
    ]


def _filter_race(work: str, target: float, xy: Array, readings: Array) -> Race:
    def ours() -> Array:
        filtered = space_time_filter(MODEL, xy, readings).filtered
        return np.array([filtered.mean, filtered.variance])

    def theirs() -> Array:
        count, order, among = len(xy), len(MODEL.alpha), COVARIANCE.among(xy)
        peer = kalman_filter.KalmanFilter(count, order * count, count)
        peer.bind(readings.copy())
        peer["design"] = np.eye(count, order * count)
        peer["selection"] = np.eye(order * count, count)
        peer["transition"] = np.kron(companion(MODEL.alpha), np.eye(count))
        peer["state_cov"], peer["obs_cov"] = among, MODEL.noise_variance * np.eye(count)
        start = np.kron(toeplitz(autocovariance(MODEL.alpha, order)), among)
        peer.initialize_known(np.zeros(order * count), start)
        peer.set_conserve_memory(
            kalman_filter.MEMORY_NO_FORECAST_COV
            | kalman_filter.MEMORY_NO_PREDICTED_COV
            | kalman_filter.MEMORY_NO_GAIN
            | kalman_filter.MEMORY_NO_SMOOTHING
            | kalman_filter.MEMORY_NO_STD_FORECAST
        )
        result = peer.filter()
        variance = np.einsum("iit->ti", result.filtered_state_cov[:count, :count])
        return np.array([result.filtered_state[:count].T, variance])

    return Race(work, "statsmodels", target, ours, theirs)


def _pykrige(xy: Array, values: Array, targets: Array, backend: str) -> Array:
    shape = {"psill": COVARIANCE.sill, "range": 3 * COVARIANCE.range, "nugget": COVARIANCE.nugget}
    peer = OrdinaryKriging(*xy.T, values, "exponential", shape)
    return np.array(peer.execute("points", *targets.T, backend=backend))


def _leave_one_out_race(xy: Array, values: Array) -> Race:
    def ours() -> Array:
        result = krige_leave_one_out(COVARIANCE, xy, values)
        return np.array([result.mean, result.variance])

    def theirs() -> Array:
        return np.hstack(
            [
                _pykrige(np.delete(xy, site, 0), np.delete(values, site), xy[[site]], "vectorized")
                for site in range(len(xy))
            ]
        )

    return Race(f"Leave-one-out kriging, {len(xy)} sites", "PyKrige", 400, ours, theirs)


def _map_race(work: str, target: float, xy: Array, weeks: Array, grid: Array) -> Race:
    def ours() -> Array:
        result = krige(COVARIANCE, xy, weeks.T, grid)
        return np.array([result.mean, result.variance])

    def theirs() -> Array:
        return np.stack([_pykrige(xy, week, grid, "vectorized") for week in weeks], axis=-1)

    return Race(work, "PyKrige", target, ours, theirs)
