"""A station's readings on an hourly axis, with the model's coefficients and the storms."""

from hydro_est.config.station_rain import StationRainStudy
from hydro_est.standardize.station_rain.series import hourly_series
from hydro_est.store.job import Job
from hydro_est.store.netcdf import write_dataset
from hydro_est.store.readings import read_readings


def run(job: Job[StationRainStudy]) -> None:
    series = hourly_series(read_readings(job.paths.readings), job.study)
    write_dataset(series, job.paths.series, job.provenance())
