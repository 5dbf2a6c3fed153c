"""A model's rain in every mapped cell, step by step."""

import numpy as np

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.core.arrays import Array
from hydro_est.estimate.areal_rain.catchments import mapped_cells
from hydro_est.estimate.areal_rain.ensemble import unobserved
from hydro_est.estimate.areal_rain.runs import open_run
from hydro_est.store.domain import read_domain
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset


def step_grids(job: Job[ArealRainStudy], steps: slice) -> Array:
    """The (steps, mapped cells) rain of the job's model in mm; NaN at a step without estimate."""
    series = read_dataset(job.paths.series)
    with open_run(job, series) as run:
        rain = run.at(mapped_cells(read_domain(job.paths.domain)), steps)
    rain[unobserved(job, series)[steps]] = np.nan
    return rain
