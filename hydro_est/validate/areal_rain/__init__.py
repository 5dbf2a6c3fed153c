"""Validate one rain model on the test steps."""

import pandas as pd
import xarray as xr

from hydro_est.config.areal_rain import ArealRainStudy, WeeklyModel
from hydro_est.standardize.areal_rain.periods import is_scored_in_folds
from hydro_est.standardize.areal_rain.sources import radar_of
from hydro_est.standardize.areal_rain.weekly import weekly_cube
from hydro_est.store.fits import read_fit
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.rain_model import read_step_model
from hydro_est.store.tables import write_parquet
from hydro_est.validate.areal_rain.left_out import LeftOut
from hydro_est.validate.scores import HELD_OUT_COLUMNS
from hydro_est.validate.snow.tasks import held_out

LEFT_OUT_GAUGE = "left_out_gauge"
WEEKLY_TASKS = ("missing_season", "outage", "forecast")


def run(job: Job[ArealRainStudy]) -> None:
    validate = _weekly if isinstance(job.model, WeeklyModel) else _step_by_step
    table = validate(job, read_dataset(job.paths.series))
    write_parquet(table[[*HELD_OUT_COLUMNS, "set_aside"]], job.paths.held_out(job.model_name))


def _step_by_step(job: Job[ArealRainStudy], series: xr.Dataset) -> pd.DataFrame:
    series = series.isel(time=series["testing"].to_numpy())
    with radar_of(job, series) as radar:
        task, model = (
            LeftOut(job.model, series, radar),
            read_step_model(job.paths.fit(job.model_name)),
        )
        table = task.in_folds(model.field) if is_scored_in_folds(series) else task.one_by_one(model)
    return table.assign(model=job.model_name, task=LEFT_OUT_GAUGE)


def _weekly(job: Job[ArealRainStudy], series: xr.Dataset) -> pd.DataFrame:
    cube = weekly_cube(series, job.study.season, job.study.years, screen_tests=False)
    fit = read_fit(job.paths.fit(job.model_name))
    table = held_out(job.model_name, job.model.model, fit, cube, WEEKLY_TASKS)
    sound = (
        read_dataset(job.paths.cube)["precipitation"].to_dataframe().dropna(subset="precipitation")
    )
    keys = sound.reset_index()[["site", "time"]].astype(table.dtypes[["site", "time"]])
    table = table.merge(keys, how="left", indicator="scored")
    return table.assign(set_aside=table["scored"] == "left_only")
