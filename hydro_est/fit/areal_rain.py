"""Fit one rain model to the fitting steps."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.spatial.distance import pdist

from hydro_est.config.areal_rain import (
    ArealRainStudy,
    AutoRainModel,
    GaugeModel,
    InverseDistanceModel,
    StepModel,
    WeeklyModel,
)
from hydro_est.core.areal.auto.fitting import fit_auto_rain
from hydro_est.core.areal.auto.model import AutoRain, Sources
from hydro_est.core.areal.gauge_filter import InputPrior, fixes_drift
from hydro_est.core.areal.interpolation import THIESSEN
from hydro_est.core.areal.radar import Radar
from hydro_est.core.areal.rain_field import RainField
from hydro_est.core.areal.rain_fitting import (
    FieldFit,
    fit_input_prior,
    fit_intensity,
    fit_rain_field,
)
from hydro_est.core.areal.rain_model import RainModel
from hydro_est.core.arrays import Array
from hydro_est.errors import InputError
from hydro_est.fit.snow import fit_model
from hydro_est.standardize.areal_rain.periods import is_scored_in_folds
from hydro_est.standardize.areal_rain.record import GaugeRecord, as_validation_sees
from hydro_est.standardize.areal_rain.sources import radar_of, sources_of
from hydro_est.standardize.areal_rain.weekly import read_seasonal_cube
from hydro_est.standardize.winters import winters_of
from hydro_est.store.fits import Check, Fit, write_fit
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.rain_model import as_fit, auto_as_fit

_ENOUGH_WET_STEPS = 100
_ENOUGH_GAUGES = 4


def run(job: Job[ArealRainStudy]) -> None:
    fit = _fit_weekly(job) if isinstance(job.model, WeeklyModel) else _fit_step_by_step(job)
    write_fit(fit, job.paths.fit(job.model_name))


def _fit_weekly(job: Job[ArealRainStudy]) -> Fit:
    cube = read_seasonal_cube(job.paths.cube)
    return fit_model(job.model.model, winters_of(cube, cube["is_fit"]))


def _fit_step_by_step(job: Job[ArealRainStudy]) -> Fit:
    series = read_dataset(job.paths.series)
    series = series.isel(time=series["fitting"].to_numpy())
    with radar_of(job, series) as radar:
        model, checks = fit_step_model(
            job.model, series, radar, None if is_scored_in_folds(series) else 0
        )
    if isinstance(model, AutoRain):
        return auto_as_fit(model, checks)
    return as_fit(model, checks, has_rho=hasattr(job.model.parameters, "rho"))


def fit_step_model(
    settings: StepModel,
    series: xr.Dataset,
    radar: Radar | None,
    fold: int | None,
    field: RainField | None = None,
) -> tuple[RainModel | AutoRain, list[Check]]:
    """To all of `series`, as screened or, with `fold`, as validation sees it.

    `auto` takes a given `field`, which only its areas need.
    """
    if isinstance(settings, GaugeModel):
        values = None if fold is None else as_validation_sees(series, fold)
        return fit_rain_model(settings, GaugeRecord.of(series, settings.has_drift, values))
    assert isinstance(settings, AutoRainModel)
    sources = sources_of(series, radar, real_time=settings.real_time, fold=fold)
    if not sources.timed.size:
        raise InputError("the fitting steps hold no reading of a single step. Change `years`.")
    model = fit_auto_rain(
        sources, series.attrs["step_seconds"], real_time=settings.real_time, field=field
    )
    return model, _auto_checks(model, sources)


def fit_rain_model(settings: GaugeModel, record: GaugeRecord) -> tuple[RainModel, list[Check]]:
    """Use the parameters that `settings` gives, and fit the rest."""
    given = settings.parameters.model_dump()
    known = {
        "sill": given["sill"],
        "range": given["range_km"] or (1.0 if given["covariance"] == "linear" else None),
        "rho": given.get("rho", 0.0),
        "noise_variance": given["noise_variance"],
    }
    fixed = {name: value for name, value in known.items() if value is not None}
    learns = len(fixed) < len(known) or settings.follows_intensity
    if learns:
        _require_readings(record)
    fitted = fit_rain_field(record.gauges, record.readings, given["covariance"], fixed)
    model = RainModel(
        fitted.field,
        power=_power(settings),
        prior=_prior(given, record, fitted.field.rho) if settings.method == "kalman" else None,
        start_multiple=given.get("initial_covariance"),
        knows_error=not learns or bool(np.any(np.isfinite(record.readings).sum(axis=1) > 1)),
    )
    if settings.follows_intensity:
        model = replace(model, intensity=fit_intensity(model, record.gauges, record.readings))
    return model, _checks(settings, record, fitted, model) if learns else []


def _require_readings(record: GaugeRecord) -> None:
    if not len(record.gauges):
        raise InputError(
            "the fitting steps hold no reading. Change `years`, or give all the `parameters`."
        )
    if not fixes_drift(record.gauges):
        raise InputError("an elevation drift needs two gauges at different elevations.")


def _power(settings: GaugeModel) -> float | None:
    if isinstance(settings, InverseDistanceModel):
        return settings.power
    return THIESSEN if settings.method == "thiessen" else None


def _prior(given: dict[str, float | None], record: GaugeRecord, rho: float) -> InputPrior:
    mean, variance = given["input_mean"], given["input_variance"]
    if mean is not None and variance is not None:
        return InputPrior(mean, variance)
    fitted = fit_input_prior(record.readings, rho)
    return InputPrior(fitted.mean if mean is None else mean, variance or fitted.variance)


def _enough_data(readings: Array, knows_error: bool) -> list[Check]:
    if not knows_error:
        detail = "An error needs two gauges reporting together, or given parameters; none is shown."
        return [Check("enough gauges", False, detail)]
    wet, gauges = np.count_nonzero((readings > 0).any(axis=1)), readings.shape[1]
    dense = np.count_nonzero(readings > 0) >= _ENOUGH_WET_STEPS * _ENOUGH_GAUGES
    return [
        Check("enough gauges", gauges >= _ENOUGH_GAUGES, f"{gauges} ({_ENOUGH_GAUGES} wanted)"),
        Check(
            "enough rain",
            bool(wet >= _ENOUGH_WET_STEPS or dense),
            f"wet fitting steps: {wet:,} ({_ENOUGH_WET_STEPS} wanted, or fewer with many gauges)",
        ),
    ]


def _auto_checks(model: AutoRain, sources: Sources) -> list[Check]:
    checks = _enough_data(sources.rain[:, sources.timed], model.knows_error)
    if sources.radar is None:
        return checks
    if model.radar is None:
        detail = "It needs to see rain at two reporting gauges, in the fitting steps."
        return [*checks, Check("radar used", False, detail)]
    scale = model.radar.scale
    detail = f"The gauges caught {scale:.3g} times its rain. If far from 1, check radar.units."
    return [*checks, Check("radar agrees with the gauges", 1 / 3 < scale < 3, detail)]


def _checks(
    settings: GaugeModel, record: GaugeRecord, fitted: FieldFit, model: RainModel
) -> list[Check]:
    checks = _enough_data(record.readings, model.knows_error)
    if not model.knows_error:
        return checks
    if not fitted.varies:
        detail = "They never did in the fitting steps, so the covariance is a stand-in."
        return [*checks, Check("gauges differ", False, detail)]
    distances = pdist(record.gauges.coordinates)
    spatial = model.field.covariance.semivariance(np.array([distances.min(), distances.max()]))
    near, far = spatial + model.field.noise_variance
    checks += [
        Check("no parameter on a bound", not fitted.on_bound, ", ".join(fitted.on_bound)),
        Check(
            "not pure nugget",
            bool(near < 0.95 * far),
            f"the nearest gauges have {near / (far or 1):.0%} of the semivariance of the farthest",
        ),
    ]
    if settings.follows_intensity:
        measured = bool(model.intensity and model.intensity.ends)
        detail = "" if measured else "Too little rain to measure its skew: intervals are Gaussian."
        checks.append(Check("error's distribution measured", measured, detail))
    return checks
