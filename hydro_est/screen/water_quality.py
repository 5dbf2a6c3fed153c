"""Sensors' readings to one screened grid of variable, site and time."""

from functools import partial

import numpy as np
import pandas as pd

from hydro_est.config.base import Years
from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.core.screening.series import flat_lines, spikes
from hydro_est.core.screening.verdicts import Finding
from hydro_est.screen.alone import Plan, screen_alone, seconds_of
from hydro_est.screen.ledger import Ledger, Series
from hydro_est.screen.ranges import Range, range_of
from hydro_est.screen.stage import with_as_read, write_screened
from hydro_est.standardize.water_quality import as_grid, measured_only, within
from hydro_est.store.job import Job
from hydro_est.store.readings import read_readings


def run(job: Job[WaterQualityStudy]) -> None:
    readings = measured_only(read_readings(job.paths.readings))
    ledger = Ledger.open(job.study.screening, readings)
    ranges = {variable: range_of(variable, units) for variable, units in readings.units.items()}
    plan = Plan(
        lambda rows: ranges[rows["variable"].iloc[0]],
        in_context=partial(_in_context, ranges, job.study.years),
    )
    kept, read = screen_alone(readings, ledger, plan)
    grid = with_as_read(as_grid(kept), "value", as_grid(read)["value"].to_numpy())
    write_screened(job, grid, "value", ledger)


def _in_context(ranges: dict[str, Range | None], years: Years, series: Series) -> list[Finding]:
    """The fitting years are judged without the others."""
    seconds, usual = seconds_of(series.times), ranges[series.variable]
    span = years.fit or years.test
    inside = within(pd.DatetimeIndex(series.times), span) if span else np.ones(len(seconds), bool)
    flat, spiky = np.zeros((2, len(seconds)), np.int8)
    for part in filter(np.any, (inside, ~inside)):
        flat[part] = flat_lines(
            series.values[part], seconds[part], usual.resting if usual else None
        )
        spiky[part] = spikes(series.values[part], seconds[part])
    return [Finding("flat_line", flat), Finding("spike", spiky)]
