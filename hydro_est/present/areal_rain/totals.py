"""The tables that come from the ensemble: totals with their intervals, and their scores."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.core.areal.ensemble import RainEnsemble, SpanTotals
from hydro_est.core.areal.persistence import Persistence
from hydro_est.estimate.areal_rain.ensemble import basin_ensemble
from hydro_est.present.tables import in_output_units
from hydro_est.standardize.areal_rain.calendar import Calendar
from hydro_est.standardize.areal_rain.periods import is_scored_in_folds
from hydro_est.standardize.areal_rain.sources import radar_of
from hydro_est.store.job import Job
from hydro_est.store.json_file import read_json, write_json
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.rain_model import read_step_model
from hydro_est.store.tables import read_parquet, write_csv
from hydro_est.validate.areal_rain.left_out import LeftOut
from hydro_est.validate.areal_rain.totals import TotalsLaw, learn_totals, score_totals

_FILES = {"D": "daily_totals.csv", "M": "monthly_totals.csv"}
_DEPTHS = ["mean", "sd", "lower", "upper", "known_part"]
_SCORE_DEPTHS = ["predicted_from", "rmse", "mae", "crps"]
_MOST_FITTING_STEPS = 50_000


def write_totals(job: Job[ArealRainStudy], series: xr.Dataset) -> RainEnsemble:
    """Write the tables of the job's model, and return its ensemble."""
    if not (job.kept_fit and job.paths.ensemble.exists() and _scores_path(job).exists()):
        _learn_and_score(job, series)  # an update keeps these, as it does the fit and the scores
    ensemble = stored_ensemble(job, series)
    basins = read_dataset(job.paths.estimate(job.model_name), ["basin"])["basin"].to_numpy()
    periods = {unit: Calendar.of(series).periods(unit) for unit in _FILES}
    totals = ensemble.totals([span for spans in periods.values() for span in spans.values()])
    first = 0
    for unit, spans in periods.items():
        table = _period_table(totals, slice(first, first + len(spans)), basins, list(spans))
        write_csv(in_output_units(table, _DEPTHS, job.study), job.paths.tables / _FILES[unit])
        first += len(spans)
    return ensemble


def stored_ensemble(job: Job[ArealRainStudy], series: xr.Dataset) -> RainEnsemble:
    """The very members that the tables were made from."""
    about = read_json(job.paths.ensemble)
    law = TotalsLaw(Persistence(**about["persistence"]), about["stretch"])
    return basin_ensemble(job, series, law.persistence, law.widening)


def with_intervals(
    storms: pd.DataFrame, estimate: xr.Dataset, ensemble: RainEnsemble
) -> pd.DataFrame:
    """The table of storms with each total's 90% interval, which a total with a gap lacks."""
    lower, upper = np.full((2, len(storms)), np.nan)
    missing, times = np.zeros(len(storms), int), estimate.indexes["time"]
    basins = estimate.indexes["basin"].get_indexer(storms["basin"])
    for rows in storms.groupby("storm").indices.values():
        first, last = (times.get_loc(storms[end].iloc[rows[0]]) for end in ("first", "last"))
        totals = ensemble.totals([slice(first, last + 1)])
        lower[rows], upper[rows] = totals.lower[0, basins[rows]], totals.upper[0, basins[rows]]
        missing[rows] = totals.steps_missing[0, basins[rows]]
    return storms.assign(total_lower=lower, total_upper=upper, steps_missing=missing)


def _scores_path(job: Job[ArealRainStudy]) -> Path:
    return job.paths.tables / "scores_of_totals.csv"


def _learn_and_score(job: Job[ArealRainStudy], series: xr.Dataset) -> None:
    law, settings = _law_of_totals(job, series), job.study.ensemble
    write_json(
        {"model": job.model_name, **settings.model_dump(), **asdict(law)}, job.paths.ensemble
    )
    scores = score_totals(read_parquet(job.paths.held_out(job.model_name)), series, law, settings)
    write_csv(in_output_units(scores, _SCORE_DEPTHS, job.study), _scores_path(job))


def _law_of_totals(job: Job[ArealRainStudy], series: xr.Dataset) -> TotalsLaw:
    model = read_step_model(job.paths.fit(job.model_name))
    usual = TotalsLaw.usual(model.field.rho)
    if is_scored_in_folds(series):
        return usual  # the only totals to learn from are those that will be scored
    fitting = series.isel(time=np.flatnonzero(series["fitting"])[-_MOST_FITTING_STEPS:])
    with radar_of(job, fitting) as radar:
        left_out = LeftOut(job.model, fitting, radar).one_by_one(model)
    return learn_totals(left_out, series, usual, job.study.ensemble)


def _period_table(
    totals: SpanTotals, rows: slice, basins: np.ndarray, dates: list[pd.Timestamp]
) -> pd.DataFrame:
    names = pd.Categorical.from_codes(np.repeat(np.arange(len(basins)), len(dates)), basins)
    columns = {name: values[rows].T.ravel() for name, values in vars(totals).items()}
    times = np.tile(pd.DatetimeIndex(dates), len(basins))
    return pd.DataFrame({"basin": names, "time": times, **columns})
