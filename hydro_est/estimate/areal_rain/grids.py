"""A model's rain in every mapped cell, step by step."""

import numpy as np

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.core.areal.blocks import Points
from hydro_est.core.areal.rain_model import RainEstimator
from hydro_est.core.arrays import Array
from hydro_est.estimate.areal_rain.ensemble import unobserved
from hydro_est.standardize.areal_rain.record import GaugeRecord
from hydro_est.store.domain import read_domain
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.rain_model import read_rain_model

_WARM_UP_STEPS = 200
_ENTRIES = 2_000_000


def step_grids(job: Job[ArealRainStudy], steps: slice) -> Array:
    """The (steps, mapped cells) rain of the job's model in mm; NaN at a step without estimate."""
    series, domain = (
        read_dataset(job.paths.series, ["precipitation"]),
        read_domain(job.paths.domain),
    )
    model = read_rain_model(job.paths.fit(job.model_name))
    record = GaugeRecord.of(series, job.model.has_drift)
    elevation = None if domain.elevation is None else domain.elevation[domain.mapped]
    cells, lead = Points(domain.cells, elevation), min(steps.start, _WARM_UP_STEPS)
    readings = record.readings[steps.start - lead : steps.stop]
    rain = np.empty((len(readings) - lead, len(cells)), np.float32)
    size = max(_ENTRIES // max(readings.shape), 1)
    for start in range(0, len(cells), size):
        part = slice(start, start + size)
        estimator = RainEstimator(model, record.gauges, cells[part], screen=False)
        rain[:, part] = estimator.run(readings).mean[lead:]
    rain[unobserved(job, series)[steps]] = np.nan
    return rain
