"""A gauge network's readings to series.nc and cube.nc."""

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.config.base import seconds
from hydro_est.standardize.areal_rain.reference import with_reference
from hydro_est.standardize.areal_rain.series import build_series
from hydro_est.standardize.areal_rain.weekly import weekly_cube
from hydro_est.store.job import Job
from hydro_est.store.netcdf import write_dataset
from hydro_est.store.readings import read_readings


def run(job: Job[ArealRainStudy]) -> None:
    study = job.study
    step = seconds(study.step) if study.step else None
    series = build_series(read_readings(job.paths.readings), step, study.years)
    if study.reference:
        series = with_reference(series, study.reference)
    write_dataset(series, job.paths.series, job.provenance())
    write_dataset(weekly_cube(series, study.season, study.years), job.paths.cube, job.provenance())
