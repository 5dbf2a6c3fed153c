"""What the models must beat: climatology, persistence and an even split."""

import pandas as pd
import xarray as xr

from hydro_est.config.station_rain import BASELINES, EVEN_SPLIT, BaselineModel, StationRainStudy
from hydro_est.fit.station_rain.calibration import calibrate, calibration_storms
from hydro_est.fit.station_rain.model import nearest
from hydro_est.fit.station_rain.splitter import learn_splitter
from hydro_est.standardize.station_rain.record import tasks
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.tables import write_parquet
from hydro_est.validate.station_rain.held_out import held_out_forecasts, held_out_splits


def run(job: Job[StationRainStudy]) -> None:
    write_parquet(held_out_baselines(read_dataset(job.paths.series)), job.paths.baselines)


def held_out_baselines(series: xr.Dataset) -> pd.DataFrame:
    storms = {task: calibration_storms(series, hours) for task, hours in tasks(series).items()}
    parts = []
    for method in BASELINES:
        model = BaselineModel.model_validate({"method": method})
        forecasters = {task: calibrate(own, model) for task, own in storms.items()}
        parts.append(held_out_forecasts(series, forecasters, method))
    even, _ = learn_splitter(series, nearest(forecasters, int(series.attrs["usual_hours"])))
    return pd.concat([*parts, held_out_splits(series, even, EVEN_SPLIT)], ignore_index=True)
