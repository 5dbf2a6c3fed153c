"""The pass/fail table of a calibration."""

import numpy as np

from hydro_est.config.station_rain import COEFFICIENTS
from hydro_est.fit.station_rain.calibration import (
    FEWEST_TOTALS,
    SEARCH_RANGE,
    Storms,
    starting_point,
)
from hydro_est.fit.station_rain.forecaster import Forecaster
from hydro_est.store.fits import Check

_ENOUGH_TOTALS = 30


def interval_checks(
    task: str, forecaster: Forecaster, storms: Storms, given: dict[str, float]
) -> list[Check]:
    count = len(storms.observed)
    detail = f"{count:,} totals in calibration storms"
    if count < FEWEST_TOTALS:
        detail += f"; {FEWEST_TOTALS} are needed, so nothing is calibrated"
    checks = [Check(f"{task}: enough storms", count >= _ENOUGH_TOTALS, detail)]
    if count < FEWEST_TOTALS:
        return checks
    columns = forecaster.predictions(storms.record.totals, storms.record, storms.counted)
    checks.append(_coverage(task, forecaster, columns))
    if forecaster.is_filter:
        checks += [_whiteness(task, storms, columns), _bounds(task, forecaster, storms, given)]
    return checks


def _coverage(task: str, forecaster: Forecaster, columns: dict[str, np.ndarray]) -> Check:
    observed = columns["observed"]
    inside = (columns["lower"] - 1e-9 <= observed) & (observed <= columns["upper"] + 1e-9)
    passed = abs(inside.mean() - 0.9) < 0.05 + 0.6 / np.sqrt(len(inside))
    detail = f"{inside.mean():.0%} of calibration totals"
    if not passed and not forecaster.spread:
        detail += "; leave q, r0 or cr out to have the intervals calibrated"
    return Check(f"{task}: 90% intervals hold", bool(passed), detail)


def _whiteness(task: str, storms: Storms, columns: dict[str, np.ndarray]) -> Check:
    residuals = columns["observed"] - columns["predicted"]
    residuals -= residuals.mean()
    follows = np.diff(np.flatnonzero(storms.counted)) == 1
    lagged = np.sum((residuals[1:] * residuals[:-1])[follows]) / (residuals @ residuals or 1.0)
    passed = abs(lagged) < 0.1 + 2 / np.sqrt(len(residuals))
    return Check(f"{task}: uncorrelated residuals", bool(passed), f"{lagged:.2f} at lag one")


def _bounds(task: str, forecaster: Forecaster, storms: Storms, given: dict[str, float]) -> Check:
    at_bound = [
        name
        for name, start in starting_point(forecaster, storms, given).values.items()
        if name not in given and abs(np.log(forecaster.values[name] / start)) > SEARCH_RANGE - 0.01
    ]
    return Check(f"{task}: no parameter on a bound", not at_bound, ", ".join(at_bound))


def coefficient_check(forecaster: Forecaster, given: dict[str, float], missing: float) -> Check:
    """`missing` is the share of storm hours in which an hourly coefficient is unknown."""
    name = "f, h and phi are known"
    guessed = [key for key in COEFFICIENTS if key in forecaster.values and key not in given]
    if guessed:
        detail = f"no temperature and dew point, so constants are fitted for {', '.join(guessed)}"
        return Check(name, False, detail)
    if not forecaster.fill:
        return Check(name, True, "given as constants")
    return Check(name, missing < 0.1, f"filled with their medians in {missing:.1%} of storm hours")


def splitter_check(totals_seen: int) -> Check:
    detail = f"learnt from {totals_seen:,} totals of known hours"
    if not totals_seen:
        detail = "no hourly rain to learn from, so the rules from New York (JFK) are used"
    return Check("splitting fits this record", totals_seen >= _ENOUGH_TOTALS, detail)


def neighbours_check(totals_seen: int) -> Check:
    detail = f"learnt from {totals_seen:,} totals of known hours"
    if not totals_seen:
        detail = "no pair of hourly gauges to learn from, so the Upper Main's rules are used"
    return Check("splitting by neighbours fits this record", totals_seen >= _ENOUGH_TOTALS, detail)
