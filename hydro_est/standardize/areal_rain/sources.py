"""A series and its radar as `auto` takes them."""

from contextlib import AbstractContextManager, nullcontext

import numpy as np
import xarray as xr

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.core.areal.auto.model import Sources
from hydro_est.core.areal.radar import Radar
from hydro_est.standardize.areal_rain.long_totals import (
    in_long_totals,
    long_totals_in_fold,
    long_totals_of,
)
from hydro_est.standardize.areal_rain.record import as_validation_sees
from hydro_est.store.job import Job
from hydro_est.store.radar import open_radar


def sources_of(
    series: xr.Dataset, radar: Radar | None, *, real_time: bool, fold: int | None = None
) -> Sources:
    """Of every site, as screened or, with `fold`, as validation sees them."""
    if fold is None:
        rain, totals = series["precipitation"].to_numpy(), long_totals_of(series)
    else:
        rain, totals = as_validation_sees(series, fold), long_totals_in_fold(series, fold)
    rain = np.ascontiguousarray(np.where(in_long_totals(series), np.nan, rain).T)
    xy = np.column_stack([series["x_km"], series["y_km"]])
    return Sources(xy, rain, None if real_time else totals, radar)


def radar_of(job: Job[ArealRainStudy], series: xr.Dataset) -> AbstractContextManager[Radar | None]:
    """On the steps of `series`, if the job's model uses it."""
    uses = job.study.radar and job.model.method == "auto"
    return open_radar(job.paths.radar, series) if uses else nullcontext()
