"""Validate a seasonal model."""

from hydro_est.config.snow import SnowStudy
from hydro_est.store.fits import read_fit
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.tables import write_parquet
from hydro_est.validate.snow.tasks import held_out


def run(job: Job[SnowStudy]) -> None:
    fit, cube = read_fit(job.paths.fit(job.model_name)), read_dataset(job.paths.cube)
    table = held_out(job.model_name, job.model, fit, cube, job.study.tasks)
    write_parquet(table, job.paths.held_out(job.model_name))
