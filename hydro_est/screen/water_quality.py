"""Sensors' readings to one screened grid of variable, site and time."""

from functools import partial

import numpy as np
import pandas as pd

from hydro_est.config.base import Years
from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.core.screening.series import drop_outs, flat_lines, skipped_readings, spikes
from hydro_est.core.screening.verdicts import Finding
from hydro_est.screen.alone import Plan, screen_alone, seconds_of
from hydro_est.screen.ledger import Ledger, Series
from hydro_est.screen.ranges import Range, range_of
from hydro_est.screen.stage import with_as_read, write_screened
from hydro_est.standardize.water_quality import as_grid, measured_only, within
from hydro_est.store.job import Job
from hydro_est.store.readings import read_readings


def run(job: Job[WaterQualityStudy]) -> None:
    every = read_readings(job.paths.readings)
    readings = measured_only(every)
    ledger = Ledger.open(job.study.screening, readings)
    if ledger.runs("gap"):
        _enter_gaps(every.table, ledger)
    ranges = {variable: range_of(variable, units) for variable, units in readings.units.items()}
    plan = Plan(
        lambda rows: ranges[rows["variable"].iloc[0]],
        in_context=partial(_in_context, ranges, job.study.years),
    )
    kept, read = screen_alone(readings, ledger, plan)
    grid = with_as_read(as_grid(kept), "value", as_grid(read)["value"].to_numpy())
    write_screened(job, grid, "value", ledger)


def _enter_gaps(table: pd.DataFrame, ledger: Ledger) -> None:
    """Where a steady sensor skips readings at times that the site's record does have."""
    for site, rows in table.groupby("site", observed=True):
        stamps = np.unique(rows["time"].to_numpy())
        for variable, own in rows[rows["value"].notna()].groupby("variable", observed=True):
            times = own["time"].to_numpy()
            after, counts = skipped_readings(seconds_of(times))
            first = np.searchsorted(stamps, times[after], side="right")
            last = np.searchsorted(stamps, times[after + 1]) - 1
            counts = np.minimum(counts, last - first + 1)  # not those of the logger's own outage
            if (some := first <= last).any():
                ledger.enter_gaps(
                    site, variable, stamps[first[some]], stamps[last[some]], counts[some]
                )


def _in_context(ranges: dict[str, Range | None], years: Years, series: Series) -> list[Finding]:
    """The fitting years are judged without the others."""
    seconds, usual = seconds_of(series.times), ranges[series.variable]
    span = years.fit or years.test
    inside = within(pd.DatetimeIndex(series.times), span) if span else np.ones(len(seconds), bool)
    flat, dropped, spiky = np.zeros((3, len(seconds)), np.int8)
    for part in filter(np.any, (inside, ~inside)):
        flat[part] = flat_lines(
            series.values[part], seconds[part], usual.resting if usual else None
        )
        dropped[part] = drop_outs(series.values[part], seconds[part])
        spiky[part] = spikes(series.values[part], seconds[part])
    return [Finding("drop_out", dropped), Finding("flat_line", flat), Finding("spike", spiky)]
