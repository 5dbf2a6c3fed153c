"""A model's estimates of basin rain, as an ensemble."""

import numpy as np
import xarray as xr

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.core.areal.ensemble import RainEnsemble
from hydro_est.core.areal.error_correlation import error_correlation
from hydro_est.core.areal.persistence import Persistence
from hydro_est.core.arrays import Mask
from hydro_est.estimate.areal_rain.catchments import Catchments
from hydro_est.standardize.areal_rain.record import GaugeRecord
from hydro_est.store.domain import read_domain
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.rain_model import read_step_model


def basin_ensemble(
    job: Job[ArealRainStudy], series: xr.Dataset, persistence: Persistence, widening: float
) -> RainEnsemble:
    """That of the job's model, with each step's sd times `widening`."""
    estimate = read_dataset(job.paths.estimate(job.model_name), ["mean", "sd"])
    mean, sd = estimate["mean"].to_numpy(), widening * estimate["sd"].to_numpy()
    mean[:, unobserved(job, series)] = np.nan
    gauges = GaugeRecord.of(series, job.model.has_drift).gauges
    areas = Catchments.of(read_domain(job.paths.domain), gauges).areas
    field = read_step_model(job.paths.fit(job.model_name)).field
    correlation, settings = error_correlation(field, gauges, areas), job.study.ensemble
    return RainEnsemble(mean, sd, correlation, persistence, settings.members, settings.seed)


def unobserved(job: Job[ArealRainStudy], series: xr.Dataset) -> Mask:
    """The steps that no gauge reported, and that a filter with a prior goes on through."""
    silent = series["precipitation"].isnull().all("site").to_numpy()
    return silent & (job.model.method == "kalman")
