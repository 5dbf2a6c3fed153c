"""What the two kinds of rain study test in each gauge's own record."""

from functools import partial

import numpy as np
import pandas as pd

from hydro_est.core.arrays import Array
from hydro_est.core.screening.rain_amounts import most_rain_possible
from hydro_est.core.screening.series import looks_like_a_counter
from hydro_est.core.screening.verdicts import Finding, verdicts_of
from hydro_est.core.station.station_model import PRESSURE_RANGE, TEMPERATURE_RANGE
from hydro_est.errors import InputError, listing
from hydro_est.screen.alone import Plan, screen_alone
from hydro_est.screen.ledger import Ledger, Series
from hydro_est.screen.ranges import Range
from hydro_est.standardize.gauge_totals import totals_of
from hydro_est.store.flags import Flag
from hydro_est.store.readings import Readings

_RANGES = {
    "precipitation": Range(0.0, np.inf),
    "temperature": Range(*TEMPERATURE_RANGE),
    "dew_point": Range(*TEMPERATURE_RANGE),
    "pressure": Range(*PRESSURE_RANGE),
}


def screen_gauges(
    readings: Readings, ledger: Ledger, source: str, since_last: bool = False
) -> tuple[Readings, Readings]:
    """As screened and as read. If `since_last`, a reading holds all the rain since the last."""
    counters: list[str] = []
    plan = Plan(
        lambda rows: _RANGES.get(rows["variable"].iloc[0]),
        partial(_most_rain, readings.daily, since_last),
        partial(_counter, ledger, counters),
    )
    kept, read = screen_alone(readings, ledger, plan)
    if 2 * len(counters) > len(readings.sites):
        raise InputError(
            f"{source}: the rain of {listing(counters)} hardly ever falls, so it seems to be a "
            "running total. Set 'cumulative: true' under observations, or, if these really are "
            "amounts, 'screening: {skip: counter}'."
        )
    table = kept.table
    negative = (
        (read.table["value"] < 0) & table["value"].isna() & (table["variable"] == "precipitation")
    )
    table.loc[negative, "flag"] = table["flag"] & ~Flag.IMPOSSIBLE.value | Flag.NEGATIVE.value
    return kept, read


def _most_rain(daily: bool, since_last: bool, rows: pd.DataFrame) -> Array | None:
    if rows["variable"].iloc[0] != "precipitation":
        return None
    return most_rain_possible(totals_of(rows, daily, since_last).lengths)


def _counter(ledger: Ledger, found: list[str], series: Series) -> list[Finding]:
    if series.variable != "precipitation" or not ledger.runs("counter"):
        return []
    doubted = ~ledger.during("trust", series.site, series.variable, series.times)
    if not (doubted.any() and looks_like_a_counter(series.values[doubted])):
        return []
    found.append(series.site)
    return [Finding("counter", verdicts_of(doubted))]
