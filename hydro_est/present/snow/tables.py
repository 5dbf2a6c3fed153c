"""The tables of a snow study, in its output units."""

from collections.abc import Callable, Iterable

import pandas as pd
import xarray as xr

from hydro_est.config.snow import SnowStudy
from hydro_est.config.study import MM_PER_UNIT, Study
from hydro_est.present.snow import frames
from hydro_est.present.snow.ground_tables import ground_tables, load_compared
from hydro_est.present.snow.standing import Standing
from hydro_est.present.tables import (
    held_out_in_output_units,
    in_output_units,
    load_held_out,
    parameter_table,
    write_common_tables,
)
from hydro_est.store.atomic import atomic_folder
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.tables import write_csv
from hydro_est.validate.comparison import compare_models
from hydro_est.validate.scores import score

_ALL_MODELS_TOGETHER: dict[str, Callable[[xr.Dataset], pd.DataFrame]] = {
    "bands.csv": frames.band_frame,
    "forecast.csv": frames.forecast_frame,
    "site_worth.csv": frames.worth_frame,
    "new_sites.csv": frames.new_site_frame,
    "suspects.csv": frames.suspect_frame,
}


def run(job: Job[SnowStudy]) -> None:
    study, folder = job.study, job.paths.tables
    held_out = held_out_in_output_units(load_held_out(job), study)
    write_common_tables(job, held_out, score(held_out), parameters_in_output_units(job))
    write_csv(compare_models(held_out), folder / "comparisons.csv")
    write_csv(frames.paper_frame(held_out), folder / "paper.csv")
    for name, table in ground_tables(load_compared(job)).items():
        write_csv(table, folder / name)
    standing = Standing(read_dataset(job.paths.current), study.normal)
    for name, table in (("current.csv", standing.days), ("outlook.csv", standing.outlook)):
        write_csv(in_output_units(table, frames.DEPTHS, study), folder / name)
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in _ALL_MODELS_TOGETHER}
    with atomic_folder(folder / "basins") as basins:
        for model in study.models:
            estimates = read_dataset(job.paths.estimate(model))
            write_csv(
                in_output_units(frames.basin_frame(estimates), frames.DEPTHS, study),
                basins / f"{model}.csv",
            )
            for name, frame in _ALL_MODELS_TOGETHER.items():
                parts[name].append(frame(estimates).assign(model=model))
    for name, tables in parts.items():
        write_csv(in_output_units(_model_first(tables), frames.DEPTHS, study), folder / name)


def parameters_in_output_units(job: Job[Study]) -> pd.DataFrame:
    """All are free of depth units but C1, in sd = C1 mean^C2."""
    table = parameter_table(job)
    is_c1, is_c2 = (table["parameter"] == name for name in ("c1", "c2"))
    table.loc[is_c1, "value"] *= MM_PER_UNIT[job.study.output_units] ** (
        table["value"][is_c2].to_numpy() - 1
    )
    return table


def _model_first(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    tables = list(tables)
    table = pd.concat([part for part in tables if len(part)] or tables[:1], ignore_index=True)
    return table[["model", *table.columns.drop("model")]]
