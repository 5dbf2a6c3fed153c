"""The tables of an areal rain study."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.config.study import MM_PER_UNIT
from hydro_est.core.areal.ensemble import RainEnsemble
from hydro_est.core.arrays import Z90
from hydro_est.estimate.areal_rain.design import design_network
from hydro_est.present.areal_rain.totals import with_intervals, write_totals
from hydro_est.present.tables import (
    held_out_in_output_units,
    in_output_units,
    load_held_out,
    parameter_table,
    write_common_tables,
)
from hydro_est.standardize.areal_rain.record import GaugeRecord
from hydro_est.store.atomic import atomic_folder
from hydro_est.store.domain import read_domain
from hydro_est.store.flags import Flag
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.rain_model import read_step_model
from hydro_est.store.tables import write_csv
from hydro_est.validate.areal_rain import LEFT_OUT_GAUGE
from hydro_est.validate.areal_rain.by_intensity import (
    intensity_edges,
    rainy_steps,
    score_by_intensity,
)
from hydro_est.validate.scores import score

_DEPTHS = ["mean", "sd", "lower", "upper"]
_STORM_DEPTHS = ["total", "peak", "peak_lower", "peak_upper"]
_STORM_ENDS = ("storm_first", "storm_last")
_COUNTED_FLAGS = (Flag.NEGATIVE, Flag.IMPOSSIBLE, Flag.STUCK, Flag.INCOMPLETE, Flag.ACCUMULATED)


def run(job: Job[ArealRainStudy]) -> None:
    series = read_dataset(job.paths.series)
    _write_scores(job, series)
    ensemble = write_totals(replace(job, model_name=leading_model(job.study)), series)
    _write_basins(job, ensemble)
    _write_network(job, series)


def leading_model(study: ArealRainStudy) -> str:
    """The model that the report follows: the first of the best method."""
    order = ["auto", "unknown_input", "ordinary_kriging", "inverse_distance", "kalman", "thiessen"]
    return min(study.gauge_models, key=lambda name: order.index(study.models[name].method))


def basin_table(estimate: xr.Dataset) -> pd.DataFrame:
    basins, times = estimate["basin"].to_numpy(), estimate["time"].to_numpy()
    names = pd.Categorical.from_codes(np.repeat(np.arange(len(basins)), len(times)), basins)
    depths = {name: estimate[name].to_numpy().ravel() for name in _DEPTHS}
    return pd.DataFrame({"basin": names, "time": np.tile(times, len(basins)), **depths}, copy=False)


def weekly_basin_table(estimate: xr.Dataset) -> pd.DataFrame:
    """A seasonal model's weekly totals, each dated by its last day."""
    if "basin" not in estimate.dims:
        return pd.DataFrame(columns=["basin", "time", *_DEPTHS])
    names = {"basin_precipitation": "mean", "basin_precipitation_sd": "sd"}
    weeks = estimate[list(names)].rename(names).to_dataframe(["basin", "year", "week"])
    table = weeks.reset_index()[["basin", "time", "mean", "sd"]].dropna()
    reach = Z90 * table["sd"]
    return table.assign(lower=(table["mean"] - reach).clip(lower=0), upper=table["mean"] + reach)


def storm_table(estimate: xr.Dataset) -> pd.DataFrame:
    """Each basin's total and wettest step in each of the largest storms."""
    rows = []
    for storm in estimate["storm"].to_numpy():
        first, last = (estimate[end].sel(storm=storm).to_numpy()[()] for end in _STORM_ENDS)
        steps = basin_table(estimate.sel(time=slice(first, last))).dropna(subset="mean")
        for basin, rain in steps.groupby("basin", observed=True):
            peak = rain.loc[rain["mean"].idxmax(), ["time", "mean", "lower", "upper"]]
            rows.append((storm, first, last, basin, rain["mean"].sum(), *peak))
    columns = ["storm", "first", "last", "basin", "total", "peak_time", *_STORM_DEPTHS[1:]]
    return pd.DataFrame(rows, columns=columns)


def _write_scores(job: Job[ArealRainStudy], series: xr.Dataset) -> None:
    held_out, units = (
        held_out_in_output_units(load_held_out(job), job.study),
        job.study.output_units,
    )
    write_common_tables(job, held_out, score(held_out), parameter_table(job))
    in_rain = held_out[
        held_out["time"].isin(rainy_steps(series).times) & (held_out["task"] == LEFT_OUT_GAUGE)
    ]
    edges = intensity_edges(series.attrs["step_seconds"]) / MM_PER_UNIT[units]
    write_csv(
        score_by_intensity(in_rain, edges, units), job.paths.tables / "scores_by_intensity.csv"
    )


def _write_basins(job: Job[ArealRainStudy], ensemble: RainEnsemble) -> None:
    with atomic_folder(job.paths.tables / "basins") as folder:
        for model in job.study.models:
            estimate = read_dataset(job.paths.estimate(model))
            tabulate = basin_table if model in job.study.gauge_models else weekly_basin_table
            write_csv(
                in_output_units(tabulate(estimate), _DEPTHS, job.study), folder / f"{model}.csv"
            )
            if model == leading_model(job.study):
                storms = with_intervals(storm_table(estimate), estimate, ensemble)
                depths = [*_STORM_DEPTHS, "total_lower", "total_upper"]
                write_csv(
                    in_output_units(storms, depths, job.study), job.paths.tables / "storms.csv"
                )


def _write_network(job: Job[ArealRainStudy], series: xr.Dataset) -> None:
    name = leading_model(job.study)
    record = GaugeRecord.of(series, job.study.gauge_models[name].has_drift)
    model, domain = read_step_model(job.paths.fit(name)), read_domain(job.paths.domain)
    worth, additions = design_network(model, record, domain)
    gauges = pd.DataFrame(
        {
            "available": series["precipitation"].notnull().mean("time"),
            **{
                str(flag.name).lower(): np.count_nonzero(series["flag"] & flag.value, axis=1)
                for flag in _COUNTED_FLAGS
            },
        },
        index=pd.Index(series["site"], name="site"),
    )
    write_csv(gauges.join(worth).reset_index(), job.paths.tables / "gauges.csv")
    write_csv(additions, job.paths.tables / "next_gauges.csv")
