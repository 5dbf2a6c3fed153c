"""Run one fitted rain model over the whole record."""

from hydro_est.config.areal_rain import ArealRainStudy, WeeklyModel
from hydro_est.estimate.areal_rain.rainfall import estimate_rainfall
from hydro_est.estimate.areal_rain.runs import open_run
from hydro_est.estimate.areal_rain.weekly import estimate_weekly
from hydro_est.store.domain import read_domain
from hydro_est.store.fits import read_fit
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset, write_dataset


def run(job: Job[ArealRainStudy]) -> None:
    paths, domain = job.paths, read_domain(job.paths.domain)
    if isinstance(job.model, WeeklyModel):
        fit, cube = read_fit(paths.fit(job.model_name)), read_dataset(paths.cube)
        estimate = estimate_weekly(job.model, fit, cube, domain)
    else:
        series = read_dataset(paths.series)
        with open_run(job, series) as model:
            estimate = estimate_rainfall(model, series, domain)
    write_dataset(estimate, paths.estimate(job.model_name), job.provenance())
