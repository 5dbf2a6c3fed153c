"""Batches of readings as one sorted table without repeats."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_est.core.screening.counters import Excursion, amounts
from hydro_est.errors import InputError, listing
from hydro_est.read.batches import Batch
from hydro_est.read.tables.times import DAY, TIME
from hydro_est.store.faults import fault_table

Columns = dict[str, np.ndarray]


def merge(
    batches: Sequence[Batch], daily: bool, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table, and the faults of counters that were mended in it."""
    sites = pd.Index(
        sorted({s for batch in batches for s in batch.rows["site"].cat.categories}), dtype=str
    )
    variables = pd.Index(list(dict.fromkeys(batch.variable for batch in batches)), dtype=str)
    columns = _stacked(batches, sites, variables)
    _sort(columns)
    repeats = _repeats(columns, batches, sites, daily)
    if repeats.any():
        notes.append(f"Repeated readings were merged ({repeats.sum():,}).")
        _keep(columns, ~repeats)
    counted = np.array([batch.cumulative for batch in batches])
    faults = fault_table()
    if counted.any():
        resets, faults = _count_out(
            columns, counted[columns["batch"]], daily, sites.repeat(len(variables))
        )
        notes += [f"Resets of the rain counter were allowed for ({resets:,})."] if resets else []
    if len(faults):
        notes.append(
            "Readings at which the rain counter dipped or jumped and came back were mended "
            f"({faults['readings'].sum():,})."
        )
    site, variable = np.divmod(columns.pop("series"), len(variables))
    keys = {
        "site": pd.Categorical.from_codes(site, sites),
        "variable": pd.Categorical.from_codes(variable, variables),
    }
    del columns["batch"], columns["line"]
    return pd.DataFrame(keys | columns, copy=False), faults


def _stacked(batches: Sequence[Batch], sites: pd.Index, variables: pd.Index) -> Columns:
    """`series` numbers the pairs of site and variable, in the order of the table."""

    def columns_of(place: int, batch: Batch) -> Columns:
        rows, site = batch.rows, batch.rows["site"].cat
        series = sites.get_indexer(site.categories) * len(variables) + variables.get_loc(
            batch.variable
        )
        columns = {name: rows[name].to_numpy() for name in ("time", "value", "flag", "line")}
        columns["series"] = series.astype(np.int32)[site.codes]
        columns["batch"] = np.full(len(rows), place, np.min_scalar_type(len(batches)))
        if "precipitation" in variables:
            unstated = np.broadcast_to(np.array("NaT", TIME), len(rows))
            columns["start"] = rows["start"].to_numpy(TIME) if "start" in rows else unstated
        return columns

    parts = [columns_of(place, batch) for place, batch in enumerate(batches)]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _sort(columns: Columns) -> None:
    """Most files are in order of time within each site, which saves the slower sort."""
    _keep(columns, np.argsort(columns["series"], kind="stable"))
    series, time = columns["series"], columns["time"]
    if ((series[1:] == series[:-1]) & (time[1:] <= time[:-1])).any():
        _keep(columns, np.lexsort((np.isnan(columns["value"]), time, series)))


def _keep(columns: Columns, rows: np.ndarray) -> None:
    for name, values in columns.items():  # one at a time, to spare memory
        columns[name] = values[rows]


def _repeats(
    columns: Columns, batches: Sequence[Batch], sites: pd.Index, daily: bool
) -> NDArray[np.bool_]:
    """The rows that say again, or leave blank, what the row before says."""
    series, time, value = columns["series"], columns["time"], columns["value"]
    repeats = np.zeros(len(time), dtype=bool)
    repeats[1:] = (series[1:] == series[:-1]) & (time[1:] == time[:-1])
    rows = np.flatnonzero(repeats & ~np.isnan(value))
    unequal = rows[~np.isclose(value[rows], value[rows - 1], rtol=1e-9, atol=1e-12)]
    if not len(unequal):
        return repeats
    pair = (unequal[0] - 1, unequal[0])
    first, second = (batches[columns["batch"][row]].place(columns["line"][row]) for row in pair)
    batch = batches[columns["batch"][pair[0]]]
    site = sites[series[pair[0]] // len({batch.variable for batch in batches})]
    when = pd.Timestamp(time[pair[0]])
    more = f", and {len(unequal) - 1:,} more readings disagree" if len(unequal) > 1 else ""
    causes = "If the rows are of different sites, set observations.columns.site" + (
        "; if of different hours, name both its date and its time."
        if daily
        else "; if the clocks went back that night, set observations.timezone."
    )
    raise InputError(
        f"{first} and {second.removeprefix(f'{batch.path}, ')}: site {site} has two values of "
        f"{batch.variable} at {when.date() if daily else f'{when} UTC'} "
        f"({listing(f'{value[row]:g}' for row in pair)} once converted){more}. Remove one. {causes}"
    )


def _count_out(
    columns: Columns, counted: NDArray[np.bool_], daily: bool, site_of_series: pd.Index
) -> tuple[int, pd.DataFrame]:
    """Turn counters into totals, each since the reading before. Returns resets and faults."""
    rows = np.flatnonzero(counted & np.isfinite(columns["value"]))
    resets, faults = 0, []
    for own in np.split(rows, np.flatnonzero(np.diff(columns["series"][rows])) + 1):
        if len(own):
            rain, count, mended = amounts(columns["value"][own])
            site, times = site_of_series[columns["series"][own[0]]], columns["time"][own]
            faults += [_fault(site, times, excursion) for excursion in mended]
            columns["value"][own] = np.append(np.nan, rain)
            columns["start"][own[1:]] = columns["time"][own[:-1]] + DAY * daily
            resets += count
    # A blank reading lies within the total that ends after it.
    _keep(columns, np.union1d(rows, np.flatnonzero(~counted)))
    return resets, fault_table(faults)


def _fault(site: str, times: np.ndarray, excursion: Excursion) -> tuple[object, ...]:
    first, last, size = excursion
    detail = f"The count {'jumped' if size > 0 else 'dipped'} by {abs(size):,.1f} mm and came back."
    span = (times[first], times[last])
    return (site, "precipitation", *span, "counter", last - first + 1, "mended", detail)
