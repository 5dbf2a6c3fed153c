"""The tests of each series alone. They come before any sum, which would hide a bad reading."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydro_est.core.arrays import Array, Indices
from hydro_est.core.screening.series import out_of_range, repeated_codes, stray_dates
from hydro_est.core.screening.verdicts import WRONG, Finding, verdicts_of
from hydro_est.errors import InputError
from hydro_est.screen.ledger import Ledger, Series, only_once
from hydro_est.screen.ranges import Range
from hydro_est.store.flags import Flag
from hydro_est.store.readings import Readings

_AMOUNTS = ("swe", "precipitation")
"""No model can take less than nothing of these, so no rule of the user's lets that through."""


@dataclass(frozen=True)
class Plan:
    """What a kind of study tests."""

    range_of: Callable[[pd.DataFrame], Range | None]
    """From one series' rows."""
    most_of: Callable[[pd.DataFrame], Array | None] = lambda rows: None
    """The highest value of each row, where it is not the same for all."""
    in_context: Callable[[Series], list[Finding]] = lambda series: []
    """The tests that judge a reading by later ones, run on what the others leave."""


def screen_alone(readings: Readings, ledger: Ledger, plan: Plan) -> tuple[Readings, Readings]:
    """The readings as screened and as read. Both lack those with a stray date."""
    table = readings.table
    values, flags = table["value"].to_numpy(float), table["flag"].to_numpy().copy()
    times, stray = table["time"].to_numpy(), _stray(table, ledger)
    for rows in _each_series(table):
        read = rows.start + np.flatnonzero(np.isfinite(values[rows]))
        if len(read):
            site, variable = table["site"].iloc[rows.start], table["variable"].iloc[rows.start]
            series = Series(site, variable, times[read], values[read])
            bounds = _bounds(plan, table.iloc[rows], ledger)
            flags[read] |= _screen(series, bounds, stray[read], ledger, plan)
    alone = (
        flags[np.isfinite(values)] & (Flag.SET_ASIDE | Flag.IN_CONTEXT).value
        == Flag.SET_ASIDE.value
    )
    if len(alone) and alone.all():
        raise InputError(
            f"screening set aside all {len(alone):,} readings. Check the units of "
            "the observations, screening.limits and screening.periods."
        )
    kept = ~stray | (np.isfinite(values) & (flags & Flag.SET_ASIDE.value == 0))
    screened = table.assign(
        value=np.where(flags & Flag.SET_ASIDE.value, np.nan, values), flag=flags
    )
    if not kept.all():
        screened, table = (part[kept].reset_index(drop=True) for part in (screened, table))
    return replace(readings, table=screened), replace(readings, table=table)


def _each_series(table: pd.DataFrame) -> Iterator[slice]:
    site, variable = (table[key].cat.codes.to_numpy() for key in ("site", "variable"))
    edges = np.flatnonzero((site[1:] != site[:-1]) | (variable[1:] != variable[:-1])) + 1
    return map(slice, np.r_[0, edges], np.r_[edges, len(table)])


def _stray(table: pd.DataFrame, ledger: Ledger) -> np.ndarray:
    """By the whole network's stamps, blank rows included: any of them would stretch the axis."""
    stamps = np.sort(pd.unique(table["time"].to_numpy()))
    wrong = stray_dates(seconds_of(stamps)) == WRONG if ledger.runs("stray_date") else []
    return np.isin(table["time"].to_numpy(), stamps[wrong])


def seconds_of(times: np.ndarray) -> Array:
    return times.astype("datetime64[us]").astype(np.int64) / 1e6


def _bounds(plan: Plan, rows: pd.DataFrame, ledger: Ledger) -> list[Array | float]:
    """Low, high, usual low and usual high, for the rows with a value. A user's leave no doubt."""
    bounds: list[Array | float] = [-np.inf, np.inf] * 2
    variable, ours = rows["variable"].iloc[0], plan.range_of(rows)
    if ours and variable in _AMOUNTS:
        bounds[0] = ours.low
    if ours and ledger.runs("out_of_range"):
        most = plan.most_of(rows)
        high = ours.high if most is None else most[np.isfinite(rows["value"].to_numpy())]
        bounds = [ours.low, high, ours.usual_low, ours.usual_high]
    for side, limit in enumerate(ledger.settings.limits.get(variable, ())):
        if limit is not None:
            bounds[side] = bounds[side + 2] = limit
    return bounds


def _screen(
    series: Series, bounds: list[Array | float], stray: np.ndarray, ledger: Ledger, plan: Plan
) -> Indices:
    """The flags of one series."""
    rejected, trusted = (
        ledger.during(action, series.site, series.variable, series.times)
        for action in ("reject", "trust")
    )
    if series.variable in _AMOUNTS:
        trusted &= series.values >= bounds[0]
    findings = [
        Finding("rejected", verdicts_of(rejected)),
        Finding("stray_date", verdicts_of(stray)),
    ]
    findings.append(Finding("out_of_range", out_of_range(series.values, *bounds)))
    if ledger.runs("repeated_code"):
        findings.append(Finding("repeated_code", repeated_codes(series.values)))
    left = trusted | ~np.any([finding.verdicts == WRONG for finding in findings], axis=0)
    rest = replace(series, times=series.times[left], values=series.values[left])
    for finding in plan.in_context(rest) if left.any() else ():
        if ledger.runs(finding.kind):
            findings.append(Finding(finding.kind, np.zeros(len(left), np.int8)))
            findings[-1].verdicts[left] = finding.verdicts
    flags = np.zeros(len(left), np.int16)
    for finding in only_once(findings, trusted):
        flags |= ledger.enter(series, finding)
    flags[left & (flags & Flag.SET_ASIDE.value > 0)] |= Flag.IN_CONTEXT.value
    return flags
