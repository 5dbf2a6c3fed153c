"""A model's rain in the cells of a grid, step by step."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import xarray as xr

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.core.areal.blocks import Points
from hydro_est.core.arrays import Array
from hydro_est.estimate.areal_rain.ensemble import unobserved
from hydro_est.estimate.areal_rain.runs import open_run
from hydro_est.store.job import Job


@contextmanager
def rain_in_cells(
    job: Job[ArealRainStudy], series: xr.Dataset, cells: Points
) -> Iterator[Callable[[slice], Array]]:
    """Gives the (steps, cells) rain of the job's model in mm; NaN at a step without estimate."""
    silent = unobserved(job, series)
    with open_run(job, series) as run:
        yield lambda steps: np.where(silent[steps, None], np.nan, run.at(cells, steps))
