"""The basins' rain at the end of the record."""

from functools import cache, partial

import numpy as np
import pandas as pd

from hydro_est.config.station_rain import Storms
from hydro_est.core.station.totals import Totals
from hydro_est.estimate.areal_rain.ensemble import unobserved
from hydro_est.present.areal_rain.results import Results
from hydro_est.present.latest_rain import LatestRain, Place
from hydro_est.present.page import Section
from hydro_est.standardize.areal_rain.long_totals import in_long_totals, long_totals_of

_TRACE_MM = 0.1
"""In an hour. The mean of many gauges is seldom exactly zero."""
_BRACKETS = "A range in brackets is a 90% interval."


def what_happened_last(results: Results) -> tuple[list[str], list[Section]]:
    """A paragraph and a section; neither, if no step has an estimate or there is only one."""
    if results.is_one_step:
        return [], []
    # A filter with a prior goes on through a step that no gauge reported.
    rain = np.where(unobserved(results.lead_job, results.series), np.nan, results.estimate["mean"])
    if not len(known := np.flatnonzero(np.isfinite(rain).any(axis=0))):
        return [], []
    steps, daily = np.ones(rain.shape[1], int), bool(results.series.attrs["daily"])
    names = results.estimate["basin"].to_numpy()
    totals = cache(lambda first, stop: results.ensemble.totals([slice(first, stop)]))

    def interval(basin: int, first: int, stop: int) -> tuple[float, float]:
        return totals(first, stop).lower[0, basin], totals(first, stop).upper[0, basin]

    places = [
        Place(name, Totals(rain[basin], steps), partial(interval, basin))
        for basin, name in enumerate(names)
    ]
    start = results.series.indexes["time"][0] + pd.Timedelta(days=int(daily)) - results.step
    trace = _TRACE_MM * min(results.step / pd.Timedelta(hours=1), 1)
    latest = LatestRain(results.job, "basin", places, start, results.step, daily, Storms(), trace)
    verb = "rest" if results.step_name.endswith("s") else "rests"
    gauges = (
        f"The last {results.step_name} {verb} on {_reporting(results, known[-1]):,} of "
        f"{results.series.sizes['site']:,} gauges."
    )
    brackets = [_BRACKETS] if results.estimate["sd"].notnull().any() else []
    remarks = [*_last_step(results, known[-1]), *brackets]
    section = latest.section(*([" ".join(remarks)] if remarks else []))
    return [" ".join([latest.paragraph(), *brackets, gauges])], [section]


def _reporting(results: Results, step: int) -> int:
    """How many gauges the step's estimate uses. `auto` may count a longer total that holds it."""
    model, totals = results.lead_job.model, long_totals_of(results.series)
    used = results.series["precipitation"][:, step].notnull().to_numpy()
    if model.method == "auto":
        used = used & ~in_long_totals(results.series)[:, step]
        if totals and not model.real_time:
            used |= totals.length[step] > 0
    return int(used.sum())


def _last_step(results: Results, step: int) -> list[str]:
    last = results.estimate[["mean", "lower", "upper"]].isel(time=step).to_dataframe()
    basin, rain = last["mean"].idxmax(), last.loc[last["mean"].idxmax()]
    if not (rain["mean"] > 0 and np.isfinite(rain["upper"])):
        return []
    return [
        f"In the last {results.step_name}, {basin} had {results.depth(rain['mean'])}"
        f"{results.interval(rain['lower'], rain['upper'])}."
    ]
