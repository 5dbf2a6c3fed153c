"""The files under tables/."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.station_rain import StationRainStudy
from hydro_est.present.tables import (
    held_out_in_output_units,
    in_output_units,
    load_held_out,
    parameter_table,
    write_common_tables,
)
from hydro_est.standardize.station_rain.network import BY_NEIGHBOURS
from hydro_est.standardize.station_rain.periods import CALIBRATION
from hydro_est.standardize.station_rain.record import records
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.tables import write_csv, write_parquet
from hydro_est.validate.scores import score
from hydro_est.validate.station_rain.comparison import residual_table, split_scores
from hydro_est.validate.station_rain.held_out import SPLIT_TASK


@dataclass(frozen=True)
class Results:
    """A study's tables, in its output units but for `parameters`."""

    forecasts: pd.DataFrame
    scores: pd.DataFrame
    residuals: pd.DataFrame
    splits: pd.DataFrame
    split_scores: pd.DataFrame
    storms: pd.DataFrame
    parameters: pd.DataFrame

    @classmethod
    def of(cls, job: Job[StationRainStudy], series: xr.Dataset) -> Self:
        # A baseline that the study lists has been scored twice.
        held_out = load_held_out(job).drop_duplicates(["model", "task", "site", "time"])
        is_split = held_out["task"].str.startswith(SPLIT_TASK)
        forecasts, splits = held_out[~is_split], held_out[is_split]
        if BY_NEIGHBOURS in held_out:
            forecasts = forecasts.drop(columns=BY_NEIGHBOURS)
            splits = splits.assign(**{BY_NEIGHBOURS: splits[BY_NEIGHBOURS] == 1})
        parameters = parameter_table(job)
        residuals = _with_noise(residual_table(forecasts), parameters)
        depths = ["mean", "mean_se", "sd", "observed_mean", "observed_sd", "r0"]
        errors = ["rmse", "mae", "crps"]
        return cls(
            held_out_in_output_units(forecasts, job.study),
            in_output_units(score(forecasts), errors, job.study),
            in_output_units(residuals, depths, job.study),
            held_out_in_output_units(splits.drop(columns="clipped"), job.study),
            in_output_units(split_scores(splits), errors, job.study),
            in_output_units(storm_table(series), ["total"], job.study),
            parameters,
        )


def run(job: Job[StationRainStudy]) -> None:
    results, folder = Results.of(job, read_dataset(job.paths.series)), job.paths.tables
    write_common_tables(job, results.forecasts, results.scores, results.parameters)
    write_csv(results.residuals, folder / "residuals.csv")
    write_csv(results.storms, folder / "storms.csv")
    write_csv(results.split_scores, folder / "split_scores.csv")
    about = {"units": job.study.output_units, "simulated": job.study.simulated}
    write_parquet(results.splits, folder / "split_held_out.parquet", about)


def storm_table(series: xr.Dataset) -> pd.DataFrame:
    parts = []
    for record in records(series):
        hours = pd.DataFrame({"time": record.time, "rain": record.totals.evenly()})
        hours["use"] = np.where(record.period == CALIBRATION, "calibration", "scoring")
        storms = hours[record.storm > 0].groupby(record.storm[record.storm > 0])
        summary = storms.agg(
            start=("time", "first"),
            end=("time", "last"),
            total=("rain", "sum"),
            use=("use", "first"),
        )
        summary["start"] -= pd.Timedelta(hours=1)
        parts.append(summary.rename_axis("storm").reset_index().assign(site=record.site))
    return pd.concat(parts, ignore_index=True)[["site", "storm", "start", "end", "total", "use"]]


def _with_noise(residuals: pd.DataFrame, parameters: pd.DataFrame) -> pd.DataFrame:
    """Add R0 and CR, whether they were given or were fitted for the interval."""
    values = parameters.set_index(["model", "parameter"])["value"].to_dict()
    rows = list(zip(residuals["model"], residuals["task"], strict=True))
    for name in ("r0", "cr"):
        residuals[name] = [
            values.get((model, name), values.get((model, f"{name}_{task}"), np.nan))
            for model, task in rows
        ]
    return residuals
