"""Estimate snow at the sites, on the grid and over the basins."""

from hydro_est.config.snow import SnowStudy
from hydro_est.estimate.snow.mapped_model import MappedModel
from hydro_est.estimate.snow.models import build_model
from hydro_est.estimate.snow.products import estimate_snow
from hydro_est.standardize.winters import winters_of
from hydro_est.store.domain import read_domain
from hydro_est.store.fits import read_fit
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset, write_dataset
from hydro_est.store.tables import read_parquet


def run(job: Job[SnowStudy]) -> None:
    estimates = estimate_snow(mapped_model_of(job))
    write_dataset(estimates, job.paths.estimate(job.model_name), job.provenance())


def mapped_model_of(job: Job[SnowStudy]) -> MappedModel:
    cube, fit = read_dataset(job.paths.cube), read_fit(job.paths.fit(job.model_name))
    model = build_model(job.model, fit, winters_of(cube, cube["is_fit"]))
    surveys = read_parquet(job.paths.surveys) if job.study.surveys else None
    return MappedModel(model, cube, read_domain(job.paths.domain), surveys)
