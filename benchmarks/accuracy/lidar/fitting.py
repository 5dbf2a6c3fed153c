"""Fit the constants of `Snowpack` to some flights: first the estimate's, then its errors'."""

from collections import Counter
from dataclasses import asdict, dataclass, replace
from itertools import groupby

import numpy as np
from scipy.special import expit

from benchmarks.accuracy.lidar.rivers import COLORADO
from hydro_est.core.arrays import Z90
from hydro_est.core.snow.ground import SNOWPACK

OF_THE_ERRORS = ["peak_kriging", "peak_bias", "rise_bias"]
OF_THE_ESTIMATE = [name for name in asdict(SNOWPACK) if name not in OF_THE_ERRORS]
_CELLS_FITTED = 250
_STEP = 0.02


@dataclass(frozen=True)
class Found:
    cells: np.ndarray
    sd: np.ndarray
    sd_of_mean: float


def thinned(flight, count=_CELLS_FITTED):
    if flight.cells is None or len(flight.cells) <= count:
        return flight
    kept = np.linspace(0, len(flight.cells) - 1, count).astype(int)
    cells = flight.cells[kept]
    return replace(flight, places=flight.places[kept], cells=cells, mean=cells.mean())


def predict(flights, snowpack, with_means=True):
    found = []
    # Flights of one year over the same places share their work.
    for _, group in groupby(flights, lambda f: (f.area, f.time.year, f.places.tobytes())):
        same = list(group)
        snow, places = same[0].area.snow([f.time for f in same], snowpack), same[0].places
        estimate = snow.at(places)
        sample = places[:: len(places) // 200 + 1]
        sds = snow.sd_of_mean(sample) if with_means else np.zeros(len(same))
        found += map(Found, estimate.mean, estimate.sd, sds)
    return found


def misfit(flight, found):
    """Cells, means and bands. Deep snow has large errors, and Colorado has few flights."""
    scale = np.sqrt(flight.mean + 100) * (0.6 if flight.river in COLORADO else 1.0)
    of_mean = found.cells.mean() - flight.mean
    if flight.cells is not None:
        return np.r_[0.7 * of_mean, (found.cells - flight.cells) / len(flight.cells) ** 0.5] / scale
    share = flight.band_shares.sum(axis=1)
    of_bands = flight.band_shares @ found.cells / share - flight.bands
    return np.r_[1.5 * of_mean, 0.6 * np.sqrt(share) * of_bands] / scale


def errors_and_sds(flight, found):
    """Of the mean and of any cells, with weights that give the two kinds an equal say."""
    errors, sds, weights = [found.cells.mean() - flight.mean], [found.sd_of_mean], [1.0]
    unit = np.array([[1.0], [1.0], [flight.mean + 100]])
    if flight.cells is None:
        return np.array([errors, sds, weights]) / unit
    cells = found.cells - flight.cells, found.sd, np.full(len(found.sd), 2 / len(found.sd))
    return np.hstack([[errors, sds, weights], cells]) / unit


class Fitter:
    """Gauss-Newton in the constants' logarithms. The slopes are taken once, at `start`."""

    def __init__(self, flights, start):
        self.flights, self.start = [thinned(flight) for flight in flights], start
        self._misfit_slopes = self._slopes(OF_THE_ESTIMATE, misfit)
        self._sd_slopes = self._slopes(
            OF_THE_ERRORS, lambda *pair: np.log(errors_and_sds(*pair)[1])
        )

    def fit(self, used, steps=4):
        """To the flights whose indices are given, and no others."""
        flights, snowpack = [self.flights[index] for index in used], self.start
        slopes = np.vstack([self._misfit_slopes[index] for index in used])
        for _ in range(steps):
            misfits = map(misfit, flights, predict(flights, snowpack, with_means=False))
            snowpack = _stepped(snowpack, OF_THE_ESTIMATE, slopes, np.concatenate(list(misfits)))
        # The intervals are for rivers not yet flown, so a river's many flights do not outvote.
        count = Counter(flight.river for flight in flights)
        say = [count[flight.river] ** -0.5 for flight in flights]
        slopes = np.vstack([self._sd_slopes[index] for index in used])
        for _ in range(steps):
            parts = list(map(errors_and_sds, flights, predict(flights, snowpack)))
            errors, sds, weights = np.hstack(parts)
            # A tenth should fall outside. Widening by 1% takes in about a third of a percent.
            outside = expit(30 * (np.abs(errors) / (Z90 * sds) - 1))
            weights *= np.repeat(say, [part.shape[1] for part in parts])
            root = np.sqrt(weights * sds)
            misfits = root * (0.1 - outside) * 3
            snowpack = _stepped(snowpack, OF_THE_ERRORS, slopes * root[:, None], misfits)
        return snowpack

    def _slopes(self, names, terms):
        def terms_with(snowpack):
            return list(map(terms, self.flights, predict(self.flights, snowpack)))

        moved = [terms_with(_scaled(self.start, [name], [_STEP])) for name in names]
        return [
            (np.array(others) - base).T / _STEP
            for base, *others in zip(terms_with(self.start), *moved, strict=True)
        ]


def _stepped(snowpack, names, slopes, misfits):
    normal = slopes.T @ slopes
    damping = 0.02 * np.trace(normal) / len(names) * np.eye(len(names))
    step = np.linalg.solve(normal + damping, -slopes.T @ misfits)
    return _scaled(snowpack, names, np.clip(step, -0.4, 0.4))


def _scaled(snowpack, names, logs):
    pairs = zip(names, np.exp(logs), strict=True)
    return replace(snowpack, **{name: float(getattr(snowpack, name) * by) for name, by in pairs})
