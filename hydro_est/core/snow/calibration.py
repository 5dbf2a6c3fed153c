"""Choose among candidate regressions and size their intervals, all inside the fitting years.

The last third of the fitting years plays the part of the future.
"""

from dataclasses import dataclass

import numpy as np

from hydro_est.core.arrays import Z90, Array
from hydro_est.core.snow.increments import IncrementRegression
from hydro_est.core.snow.record import AUTUMN, Record
from hydro_est.core.snow.winters import Winters

_CANDIDATES = ((1.0, 1.0), (0.3, 1.0), (3.0, 1.0), (1.0, 0.3), (0.3, 0.3))
"""The `trust` and `drift` of `IncrementRegression`, the usual ones first."""
_MARGIN = 0.95  # a few years are a noisy judge: another candidate must beat the first by 5%
FEWEST_YEARS = 6
_YEARS_OF_EXPERIENCE = 6  # how many local years the usual spread counts for


@dataclass(frozen=True)
class _Situation:
    weeks_back: int | None
    """How old the site's last reading is; None if it has none."""
    neighbours_report: bool
    usual_spread: float
    """What makes 90% intervals hold in the development regions."""


SITUATIONS = {
    "spread_season": _Situation(None, True, 1.0),
    "spread_outage": _Situation(2, True, 1.1),
    "spread_forecast": _Situation(1, False, 1.05),
}


Trial = dict[str, tuple[Array, Array]]
"""Errors and their predicted sizes, in each situation."""


@dataclass(frozen=True)
class Calibration:
    """The `trust` and `drift` of the regression, and the factors that size its errors."""

    trust: float
    drift: float
    spread_season: float
    spread_outage: float
    spread_forecast: float


def calibrate(training: Winters) -> tuple[Calibration, dict[str, float]]:
    """And for each spread that could be tried, the size of the errors against the usual."""
    years = len(training.values)
    spreads = {name: situation.usual_spread for name, situation in SITUATIONS.items()}
    if years < FEWEST_YEARS:
        # Few years understate the spread, as in Student's t.
        wider = float(np.sqrt(1 + 4 / (years - 1)))
        return Calibration(1.0, 1.0, **{k: v * wider for k, v in spreads.items()}), {}
    ahead = years // 3
    past, future = Record(training.in_years(slice(-ahead))), training.in_years(slice(-ahead, None))
    trials = [_trial(IncrementRegression(past, *candidate), future) for candidate in _CANDIDATES]
    best = int(np.argmin([_loss(trials[0]) * _MARGIN, *map(_loss, trials[1:])]))
    sizes = {
        name: float(max(np.quantile(np.abs(errors) / sd, 0.9) / Z90, 0.1) / spreads[name])
        for name, (errors, sd) in trials[best].items()
        if len(errors)
    }
    for name, size in sizes.items():
        spreads[name] *= size ** (ahead / (ahead + _YEARS_OF_EXPERIENCE))
    return Calibration(*_CANDIDATES[best], **spreads), sizes


def _trial(model: IncrementRegression, future: Winters) -> Trial:
    """Over a few weeks of the season."""
    weeks = future.season[:: -max(len(future.season) // 3, 1)][:3]
    results = {}
    for name, situation in SITUATIONS.items():
        errors, sd = np.hstack([_errors(model, future, situation, week) for week in weeks])
        results[name] = errors, sd
    return results


def _errors(model: IncrementRegression, future: Winters, situation: _Situation, week: int) -> Array:
    start = AUTUMN if situation.weeks_back is None else max(week - situation.weeks_back, AUTUMN)
    truth = future.values[:, week]
    scored = np.isfinite(truth) & model.record.has_normal[week]
    if start != AUTUMN:
        scored &= np.isfinite(future.values[:, start]) & model.record.has_normal[start]
    visible = future if situation.neighbours_report else future.until(start)
    prediction = model.predict(visible.values, start, week, *np.nonzero(scored))
    mean = np.maximum(prediction.mean, 0.0)
    snowy = (mean > 0) | (truth[scored] > 0)  # bare ground, rightly predicted, says nothing of size
    return np.array([truth[scored] - mean, prediction.sd])[:, snowy]


def _loss(trial: Trial) -> float:
    """The geometric mean of the errors that the candidates differ in."""
    errors = (trial[name][0] for name in ("spread_season", "spread_outage"))
    return float(np.prod([np.linalg.norm(part) for part in errors if part.any()]) ** 0.5)
