"""How long an error of rain lasts, learnt from the totals at left-out gauges."""

from dataclasses import dataclass

import numpy as np

from hydro_est.core.arrays import Array

_FEWEST_TOTALS = 30
_MOST_FADING, _MOST_LASTING = 0.98, 0.9


@dataclass(frozen=True)
class Persistence:
    """Errors k steps apart have the correlation lasting + (1 - lasting) fading^k.

    The fading part is a shower that the gauges missed. The lasting part is a place that is always
    wetter or drier than its gauges: small in one step, but it does not average out in a month.
    """

    fading: float
    lasting: float


@dataclass(frozen=True)
class _Totals:
    """The errors of the wet totals of one length."""

    inflation: float
    """Their variance, over that of independent steps."""
    lag_weights: Array
    """What a correlation of one at the lags 1, 2, ... would add to the inflation."""

    def implied(self, fading: Array, lasting: Array) -> Array:
        lags = np.arange(1, len(self.lag_weights) + 1)
        passing = fading[..., None] ** lags @ self.lag_weights
        return 1 + lasting * self.lag_weights.sum() + (1 - lasting) * passing


def fit_persistence(
    mean: Array, sd: Array, error: Array, lengths: tuple[int, int], wet: float, usual: Persistence
) -> tuple[Persistence, list[str]]:
    """Match the variance of totals over a short and a long number of steps.

    The arrays are (gauges, steps). A total counts if its estimate is `wet` or more. Returns the
    names of the parameters that were learnt; with too few totals, one keeps its `usual` value.
    """
    short, long = (_wet_totals(mean, sd, error, length, wet) for length in lengths)
    if short is None:
        return usual, []
    fading = np.linspace(0, _MOST_FADING, 197)[:, None]
    lasting = np.linspace(0, _MOST_LASTING, 901) if long else np.array([usual.lasting])
    misfit = sum(
        np.log(totals.implied(fading, lasting) / totals.inflation) ** 2
        for totals in filter(None, (short, long))
    )
    row, column = np.unravel_index(np.argmin(misfit), np.shape(misfit))
    fitted = Persistence(round(float(fading[row, 0]), 3), round(float(lasting[column]), 3))
    return fitted, ["fading", "lasting"] if long else ["fading"]


def _wet_totals(mean: Array, sd: Array, error: Array, length: int, wet: float) -> _Totals | None:
    # The ensemble keeps a dry step dry, so only steps with rain can carry an error along.
    rainy = (mean > 0) & (sd > 0) & np.isfinite(error)
    stop = mean.shape[1] // length * length
    mean, sd, error = (
        np.where(rainy, values, 0.0)[:, :stop].reshape(-1, length) for values in (mean, sd, error)
    )
    used = (mean.sum(axis=1) >= wet) & error.any(axis=1)
    if used.sum() < _FEWEST_TOTALS:
        return None
    # Each total in units of its own error, so that no cloudburst decides.
    scale = np.linalg.norm(sd[used], axis=1, keepdims=True)
    sd, error = sd[used] / scale, error[used] / scale
    products = np.fft.irfft((np.abs(np.fft.rfft(sd, 2 * length)) ** 2).mean(axis=0))
    inflation = np.sum(error.sum(axis=1) ** 2) / np.sum(error**2)
    return _Totals(max(float(inflation), 1.0), 2 * products[1:length])
