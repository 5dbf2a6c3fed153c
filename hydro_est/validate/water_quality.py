"""Each reading's prediction from the readings before it."""

import numpy as np
import pandas as pd

from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.core.arrays import Z90
from hydro_est.estimate.water_quality.detect import detect_changes
from hydro_est.fit.water_quality.study import fitted_series
from hydro_est.standardize.water_quality import within
from hydro_est.store.folds import without_context
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.tables import write_parquet
from hydro_est.validate.scores import HELD_OUT_COLUMNS


def run(job: Job[WaterQualityStudy]) -> None:
    parts, grid = [], read_dataset(job.paths.series)
    # A spike or a flat line is told by later readings, so here the detector has to face them.
    unjudged = without_context(grid, "value")
    for record, readings, detector in fitted_series(job, job.model_name, unjudged):
        screened = grid["value"].sel(site=record["site"], variable=record["variable"]).to_series()
        steps = detect_changes(readings, detector, screen=False).steps
        part = _one_step(readings, steps, 0.0 if record["never_negative"] else -np.inf)
        part["set_aside"] = screened.isna().reindex(part.index)
        scored = _scored(part.index, job.study.years.fit, job.study.years.test)
        parts.append(part[scored].assign(site=record["site"], variable=record["variable"]))
    table = pd.concat(parts).rename_axis("time").reset_index()
    table = table.assign(model=job.model_name, task="one_step")
    write_parquet(
        table[[*HELD_OUT_COLUMNS, "variable", "set_aside"]], job.paths.held_out(job.model_name)
    )


def _one_step(readings: pd.Series, steps: pd.DataFrame, least: float) -> pd.DataFrame:
    predicted, sd = steps["predicted"], steps["sd"]
    bounded = {"predicted": predicted, "lower": predicted - Z90 * sd, "upper": predicted + Z90 * sd}
    table = pd.DataFrame(bounded).clip(lower=least).assign(observed=readings, sd=sd)
    return table.iloc[1:]  # nothing comes before the first reading


def _scored(
    times: pd.DatetimeIndex, fit: tuple[int, int] | None, test: tuple[int, int] | None
) -> np.ndarray:
    """The test years; else those not fitted on; else, if there are none, the whole record."""
    if test:
        return within(times, test)
    unseen = ~within(times, fit) if fit else np.zeros(len(times), dtype=bool)
    return unseen if unseen.any() else ~unseen
