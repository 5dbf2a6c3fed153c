"""Fitting a detector to one series."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from hydro_est.config.water_quality import AdaptiveModel, AdaptiveParameters
from hydro_est.core.arrays import Array
from hydro_est.core.changes.cycles import CycleModel
from hydro_est.core.changes.filter import Checkpoint
from hydro_est.core.changes.monitor import Monitor
from hydro_est.core.changes.noise import Scales, fit_noise, significant_digits
from hydro_est.core.changes.sensor import sensor_watch
from hydro_est.core.changes.spectrum import find_periods
from hydro_est.core.changes.system import Rules
from hydro_est.core.changes.threshold import calibrate, for_strong_evidence
from hydro_est.core.changes.watch import Watch
from hydro_est.errors import InputError
from hydro_est.fit.water_quality.detector import HOUR, Detector
from hydro_est.fit.water_quality.possible import Limits, possible_readings
from hydro_est.standardize.water_quality import years_watched

FEWEST_READINGS = 20
_PAPER_WINDOW = 15
_LONGEST_SPIKE = 2


@dataclass(frozen=True)
class SeriesFit:
    detector: Detector
    wanted: float | None = None
    """How many alarms the record was meant to raise; None without `alarms_per_year`."""
    unlimited: Detector | None = None
    """With `alarms_per_year`, the detector that the default would give."""


def fit_detector(
    readings: pd.Series,
    *,
    units: str = "",
    limits: Limits | None = None,
    screen: bool = True,
    **settings: Any,
) -> Detector:
    """Fit to a series indexed by time. `settings` are the keys of a water-quality model.

    `units`, `limits` and `screen` leave out impossible readings, as in `detect_changes`.
    """
    readings, _ = possible_readings(readings, units, limits, screen)
    try:
        model = AdaptiveModel(**settings)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"{key}: " for key in first["loc"])
        raise InputError(place + first["msg"].removeprefix("Value error, ")) from None
    return fit_series(readings, model, readings.index.min()).detector


def fit_series(readings: pd.Series, settings: AdaptiveModel, begins: pd.Timestamp) -> SeriesFit:
    """Fit to `readings`, for a record that `begins` with them or earlier."""
    if len(readings) < FEWEST_READINGS:
        raise InputError(f"{len(readings)} readings are too few: {FEWEST_READINGS} are needed.")
    origin = begins - readings.index.diff().median()
    hours, values = ((readings.index - origin) / HOUR).to_numpy(dtype=float), readings.to_numpy()
    scales = Scales.of(hours, values)
    model = _fit_model(hours, values, settings, scales)
    start = _start(model, settings.parameters, scales)
    spike = _LONGEST_SPIKE if settings.robust else 0
    ordinary = Monitor(model, Rules(longest_spike=spike, volatility=model.volatility), start, 0.0)
    watch = _watch(ordinary, hours, values, settings, scales)
    if settings.threshold:
        quick = watch.quick.with_rules(threshold=settings.threshold)
        slow = watch.slow and watch.slow.with_rules(threshold=settings.threshold)
        return SeriesFit(Detector(replace(watch, quick=quick, slow=slow), origin))
    strong = Detector(for_strong_evidence(watch, hours, values), origin)
    if not settings.alarms_per_year:
        return SeriesFit(strong)
    wanted = settings.alarms_per_year * years_watched(readings.index)
    return SeriesFit(Detector(calibrate(watch, hours, values, wanted), origin), wanted, strong)


def _fit_model(hours: Array, values: Array, settings: AdaptiveModel, scales: Scales) -> CycleModel:
    periods = settings.period_hours
    if periods is None:
        periods = find_periods(hours, values)
    elif periods and min(periods) < 2 * scales.step:
        raise InputError(
            f"a period of {min(periods):g} h cannot be seen in readings {scales.step:g} h apart. "
            "Give periods of at least two steps, or leave `periods` out."
        )
    given = settings.parameters.model_dump(exclude_none=True)
    given = {name: value for name, value in given.items() if not name.startswith("initial_")}
    if not settings.robust:
        given.setdefault("noise_rate", 0.0)
    resolution = scales.resolution if settings.robust else 0.0
    digits = significant_digits(values) if settings.robust else 0
    form = CycleModel(periods, scales.move**2, settings.level, resolution=resolution, digits=digits)
    return fit_noise(hours, values, form, given)


def _start(model: CycleModel, given: AdaptiveParameters, scales: Scales) -> Checkpoint:
    vague = model.vague_start(scales.centre, scales.spread).tape
    covariance = vague.covariance[0]
    if given.initial_variance:
        diagonal = np.eye(model.states, dtype=bool)
        covariance = np.where(diagonal, given.initial_variance, given.initial_covariance)
    return Checkpoint.start(given.initial_state or vague.state[0], covariance)


def _watch(
    ordinary: Monitor, hours: Array, values: Array, settings: AdaptiveModel, scales: Scales
) -> Watch:
    if not settings.uses_papers_test:
        return sensor_watch(
            ordinary, hours, values, free=settings.parameters == AdaptiveParameters()
        )
    # A few readings cannot tell a level from a long cycle: a free G would be vast in both.
    spread = (10 * scales.spread,) * ordinary.model.states if settings.robust else None
    window = settings.window or max(_PAPER_WINDOW, ordinary.model.states + 1)
    return Watch(ordinary.with_rules(window=window, spread=spread, onset=settings.onset))
