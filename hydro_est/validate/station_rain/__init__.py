"""Score one model on the period that its calibration did not see."""

import pandas as pd

from hydro_est.config.station_rain import StationRainStudy
from hydro_est.fit.station_rain.model import StationFit
from hydro_est.store.fits import read_fit
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.tables import write_parquet
from hydro_est.validate.station_rain.held_out import held_out_forecasts, held_out_splits


def run(job: Job[StationRainStudy]) -> None:
    series = read_dataset(job.paths.series)
    fit = StationFit.from_details(read_fit(job.paths.fit(job.model_name)).details)
    parts = [held_out_forecasts(series, fit.forecasters, job.model_name)]
    if fit.splitter.smoother:
        parts.append(held_out_splits(series, fit.splitter, job.model_name, fit.neighbours))
    write_parquet(pd.concat(parts, ignore_index=True), job.paths.held_out(job.model_name))
