"""What the report says about hourly rain from long totals."""

import pandas as pd
import xarray as xr

from hydro_est.config.station_rain import EVEN_SPLIT, StationRainStudy, whole_hours
from hydro_est.config.study import MM_PER_UNIT
from hydro_est.core.arrays import Mask
from hydro_est.core.station.neighbour_hints import LEAST_REPORTED
from hydro_est.fit.station_rain.splitter import SMOOTHING_METHODS
from hydro_est.present.page import Block, Headline, Plot, Section, Table, number, percent
from hydro_est.present.station_rain.figures import hidden_figure, split_figure
from hydro_est.present.station_rain.tables import Results
from hydro_est.standardize.station_rain.network import BY_NEIGHBOURS, REACH_KM, REPEATS_WITHIN_KM
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset
from hydro_est.validate.station_rain.comparison import HEAVY_MM
from hydro_est.validate.station_rain.held_out import SPLIT_TASK


def splitting_model(study: StationRainStudy) -> str:
    """The first model with a smoother; failing that, the first, which splits evenly."""
    smoothing = (name for name, model in study.models.items() if model.method in SMOOTHING_METHODS)
    return next(smoothing, next(iter(study.models)))


def own_totals_sentence(job: Job[StationRainStudy], series: xr.Dataset) -> str:
    study, wet = job.study, series["precipitation"].data[_long_and_wet(series)]
    if not wet.size:
        return ""
    model, unit = splitting_model(study), study.output_units
    how = "" if study.models[model].method in SMOOTHING_METHODS else " evenly"
    helped = _by_neighbours(job, series)
    return (
        f"The record has {number(wet.sum() / MM_PER_UNIT[unit])} {unit} of rain in totals longer "
        f"than an hour ({wet.size:,} of them). They are split{how} into hours, with 90% intervals, "
        f"in estimates/{model}.nc."
        + ("" if helped is None else f" The neighbours' hours guide {helped.sum():,} of them.")
    )


def comparison(results: Results, study: StationRainStudy) -> tuple[str, list[Headline]]:
    """How the split fares against an even one, on daily totals if they were tried."""
    model, task = splitting_model(study), _featured_task(results)
    scores = results.split_scores.set_index(["model", "task"])
    if (model, task) not in scores.index:
        return "", []
    own, even, hours = scores.loc[model, task], scores.loc[EVEN_SPLIT, task], _hours(task)
    sentence = (
        f"With hourly rain hidden in {hours}-hour totals, the split misses an hour by "
        f"{number(own['rmse'], 2)} {study.output_units} (RMSE), and an even split by "
        f"{number(even['rmse'], 2)}. Its 90% intervals hold {own['coverage']:.0%} of the hours."
    )
    if BY_NEIGHBOURS in (splits := results.splits):
        share = splits[BY_NEIGHBOURS][(splits["model"] == model) & (splits["task"] == task)].mean()
        sentence += (
            f" In that test, {share:.0%} of the hours were split with neighbours."
            if share
            else " No hidden gauge had a neighbour, so splits with neighbours are untested here."
        )
    label = f"error of hours split from {hours}-hour totals, against an even split"
    change = (
        [Headline(f"{own['rmse'] / even['rmse'] - 1:+.0%}", label)] if even["rmse"] > 1e-9 else []
    )
    return sentence, change


def splitting_section(job: Job[StationRainStudy], series: xr.Dataset, results: Results) -> Section:
    model, unit, task = splitting_model(job.study), job.study.output_units, _featured_task(results)
    blocks: list[Block] = []
    if job.study.models[model].method in SMOOTHING_METHODS:
        blocks.append(
            "Each hour gets a share of its total from the smoothed model, the totals before and "
            "after, and the hour's weather where it is known. Shares are never negative and add up "
            "to the total. They are expected amounts: real rain is burstier, so do not read peak "
            "intensities from them."
        )
    blocks += _neighbour_blocks(job, series)
    if _long_and_wet(series).any():
        figure = split_figure(
            read_dataset(job.paths.estimate(model)), MM_PER_UNIT[unit], unit, series
        )
        blocks.append(Plot("split", figure, "The record's largest long total, split into hours."))
    if results.split_scores.empty:
        blocks.append(
            "The scored period has no hourly rain to hide, so the split and its intervals could "
            "not be tested on this record."
        )
    else:
        blocks.append(_score_table(results, unit))
    hidden = results.splits[(results.splits["model"] == model) & (results.splits["task"] == task)]
    if len(hidden):
        caption = (
            "Hidden hours and their split: the wettest total scored, and lighter ones by rank."
        )
        blocks.append(Plot("hidden", hidden_figure(hidden, _hours(task), unit), caption))
    return Section("Hourly rain from long totals", blocks)


def _by_neighbours(job: Job[StationRainStudy], series: xr.Dataset) -> Mask | None:
    """At their last hours, the totals split with neighbours; None if the model has none."""
    estimates = read_dataset(job.paths.estimate(splitting_model(job.study)))
    if BY_NEIGHBOURS not in estimates:
        return None
    return _long_and_wet(series) & (estimates[BY_NEIGHBOURS].data == 1)


def _neighbour_blocks(job: Job[StationRainStudy], series: xr.Dataset) -> list[Block]:
    if (helped := _by_neighbours(job, series)) is None:
        unplaced = series.sizes["site"] > 1 and series["x_km"].isnull().all()
        advice = " Give the sites' positions under 'sites' to use them." if unplaced else ""
        return [f"No split uses a neighbour's hours.{advice}"] if series.sizes["site"] > 1 else []
    words = (
        f"Where gauges within {REACH_KM:g} km read at least {LEAST_REPORTED:.0%} of a total's "
        "hours, that split is blended with the timing of their rain: the nearer they are, the "
        f"more they count. The variable {BY_NEIGHBOURS} marks those hours."
    )
    counts = pd.DataFrame(
        {
            "Site": series["name"].to_series().fillna(series["site"].to_series()).to_numpy(),
            "With neighbours": helped.sum(axis=1),
            "Alone": (_long_and_wet(series) & ~helped).sum(axis=1),
        }
    )[_long_and_wet(series).any(axis=1)].reset_index(drop=True)
    table = Table(counts, "How each site's wet long totals were split", folded=len(counts) > 12)
    return [words, table] if len(counts) else [words]


def _score_table(results: Results, unit: str) -> Table:
    scores = results.split_scores.sort_values(
        "task", key=lambda task: task.map(_hours), kind="stable"
    )
    scores = scores.reset_index(drop=True)
    frame = pd.DataFrame(
        {
            "Hidden in": scores["task"].str.removeprefix(SPLIT_TASK),
            "Model": scores["model"],
            "Hours": scores["n"],
            f"RMSE ({unit})": scores["rmse"],
            f"CRPS ({unit})": scores["crps"],
            "Coverage": scores["coverage"].map(percent),
            "In wet hours": scores["wet_coverage"].map(percent),
        }
    )
    caption = (
        "Hours of the scored period, hidden in wet totals. Wet hours are those given "
        f"{HEAVY_MM:g} mm or more. The lowest RMSE is in bold."
    )
    if BY_NEIGHBOURS in results.splits:
        shares = results.splits.groupby(["model", "task"])[BY_NEIGHBOURS].mean()
        frame["With neighbours"] = scores.join(shares, on=["model", "task"])[BY_NEIGHBOURS].map(
            percent
        )
        caption += f" Gauges within {REPEATS_WITHIN_KM:g} km, and copies, are hidden together."
    return Table(frame, caption, scores.groupby("task")["rmse"].idxmin().tolist())


def _long_and_wet(series: xr.Dataset) -> Mask:
    return ((series["hours"] > 1) & (series["precipitation"] > 0)).data


def _featured_task(results: Results) -> str:
    tasks = results.split_scores["task"].unique()
    return min(tasks, key=lambda task: abs(_hours(task) - 24), default="")


def _hours(task: str) -> int:
    return whole_hours(task.removeprefix(SPLIT_TASK))
