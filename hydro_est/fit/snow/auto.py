"""Fit `auto`: choose among candidates and size the intervals, all inside the fitting years.

The last third of the fitting years plays the part of the future.
"""

from dataclasses import dataclass

import numpy as np

from hydro_est.core.arrays import Z90, Array
from hydro_est.fit.snow.changes import AUTUMN, ChangeModel
from hydro_est.standardize.winters import Winters
from hydro_est.store.fits import Check, Fit

_TRUSTS = (1.0, 0.3, 3.0)
_MARGIN = 0.98  # a few years are a noisy judge: another candidate must beat the first by 2%
_FEWEST_YEARS = 6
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
    "spread_forecast": _Situation(1, False, 1.0),
}


def fit_auto(training: Winters) -> Fit:
    years = len(training.values)
    spreads = {name: situation.usual_spread for name, situation in SITUATIONS.items()}
    enough = Check("enough years to check itself", years >= _FEWEST_YEARS, f"{years} fitting years")
    if not enough.passed:
        # With so few years the sample moments are too small, as in Student's t.
        wider = np.sqrt(1 + 4 / (years - 1))
        return Fit(
            {"trust": _TRUSTS[0], **{k: float(v * wider) for k, v in spreads.items()}}, [enough]
        )
    past = years - years // 3
    future = training.in_years(slice(past, None))
    trials = {
        trust: _trial(ChangeModel(training.in_years(slice(past)), trust), future)
        for trust in _TRUSTS
    }
    trust = _choose(trials)
    checks = [enough]
    for name, (errors, sd) in trials[trust].items():
        if len(errors):
            own = max(np.quantile(np.abs(errors) / sd, 0.9) / Z90, 0.1) / spreads[name]
            spreads[name] *= float(own ** (1 / (1 + _YEARS_OF_EXPERIENCE / (years - past))))
            detail = f"errors in the last fitting years are {own:.2f} times the usual size"
            checks.append(Check(f"{name} is ordinary", bool(0.4 < own < 2.5), detail))
    return Fit({"trust": trust, **spreads}, checks)


def _trial(model: ChangeModel, future: Winters) -> dict[str, tuple[Array, Array]]:
    """Errors and their predicted sizes in each situation, over a few weeks of the season."""
    weeks = future.season[:: -max(len(future.season) // 3, 1)][:3]
    results = {}
    for name, situation in SITUATIONS.items():
        errors, sd = np.hstack([_errors(model, future, situation, week) for week in weeks])
        results[name] = errors, sd
    return results


def _errors(model: ChangeModel, future: Winters, situation: _Situation, week: int) -> Array:
    start = AUTUMN if situation.weeks_back is None else max(week - situation.weeks_back, AUTUMN)
    truth = future.values[:, week]
    scored = np.isfinite(truth) & model.has_normal[week]
    if start != AUTUMN:
        scored &= np.isfinite(future.values[:, start])
    visible = future if situation.neighbours_report else future.until(start)
    prediction = model.predict(visible.values, start, week, *np.nonzero(scored))
    mean = np.maximum(prediction.mean, 0.0)
    snowy = (mean > 0) | (truth[scored] > 0)  # bare ground, rightly predicted, says nothing of size
    return np.array([truth[scored] - mean, prediction.sd])[:, snowy]


def _choose(trials: dict[float, dict[str, tuple[Array, Array]]]) -> float:
    def loss(trust: float) -> float:
        errors = (trials[trust][name][0] for name in ("spread_season", "spread_outage"))
        typical = np.prod([np.linalg.norm(part) for part in errors if part.any()]) ** 0.5
        return float(typical) * (_MARGIN if trust == _TRUSTS[0] else 1.0)

    return min(_TRUSTS, key=loss)
