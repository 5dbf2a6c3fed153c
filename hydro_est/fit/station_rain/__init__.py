"""Calibrate a model for each interval, and learn how to split long totals."""

import numpy as np
import xarray as xr

from hydro_est.config.station_rain import BaselineModel, FilterModel, StationRainStudy
from hydro_est.fit.station_rain.calibration import calibrate, calibration_storms
from hydro_est.fit.station_rain.checks import (
    coefficient_check,
    interval_checks,
    neighbours_check,
    splitter_check,
)
from hydro_est.fit.station_rain.forecaster import Forecaster
from hydro_est.fit.station_rain.model import StationFit, nearest
from hydro_est.fit.station_rain.neighbours import learn_neighbours
from hydro_est.fit.station_rain.splitter import learn_splitter
from hydro_est.standardize.station_rain.network import has_neighbours
from hydro_est.standardize.station_rain.record import tasks
from hydro_est.store.fits import Fit, write_fit
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset


def run(job: Job[StationRainStudy]) -> None:
    write_fit(fit_model(read_dataset(job.paths.series), job.model), job.paths.fit(job.model_name))


def fit_model(series: xr.Dataset, model: FilterModel | BaselineModel) -> Fit:
    given = model.parameters.model_dump(exclude_none=True) if isinstance(model, FilterModel) else {}
    forecasters, parameters, checks = {}, dict(given), []
    for task, hours in tasks(series).items():
        storms = calibration_storms(series, hours)
        forecaster = forecasters[task] = calibrate(storms, model)
        found = (
            {"mean": forecaster.storm_mean} if model.method == "climatology" else forecaster.values
        )
        parameters |= {f"{name}_{task}": found[name] for name in found if name not in given}
        checks += interval_checks(task, forecaster, storms, given)
    usual = nearest(forecasters, int(series.attrs["usual_hours"]))
    splitter, totals_seen = learn_splitter(series, usual)
    if usual.is_filter:
        checks.append(coefficient_check(usual, given, _share_filled(usual, series)))
    if splitter.smoother:
        checks.append(splitter_check(totals_seen))
    neighbours = None
    if splitter.smoother and has_neighbours(series):
        neighbours, totals_seen = learn_neighbours(series, splitter)
        checks.append(neighbours_check(totals_seen))
    return Fit(parameters, checks, StationFit(forecasters, splitter, neighbours).details())


def _share_filled(forecaster: Forecaster, series: xr.Dataset) -> float:
    stormy = series["storm"].data > 0
    missing = [np.isnan(series[name].data[stormy]).sum() for name in forecaster.fill]
    return max(missing, default=0) / max(stormy.sum(), 1)
