"""Run one fitted rain model over the whole record."""

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.estimate.areal_rain.rainfall import estimate_rainfall
from hydro_est.store.domain import read_domain
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset, write_dataset
from hydro_est.store.rain_model import read_rain_model


def run(job: Job[ArealRainStudy]) -> None:
    model = read_rain_model(job.paths.fit(job.model_name))
    series, domain = read_dataset(job.paths.series), read_domain(job.paths.domain)
    estimate = estimate_rainfall(model, series, domain, job.model.has_drift)
    write_dataset(estimate, job.paths.estimate(job.model_name), job.provenance())
