"""Batches of readings as one sorted table without repeats."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_est.errors import InputError, listing
from hydro_est.read.batches import Batch
from hydro_est.read.covers import Columns, as_totals, at_one_stamp, with_evident_covers
from hydro_est.read.tables.times import TIME
from hydro_est.store.faults import fault_table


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
    site_of_series = sites.repeat(len(variables))
    if "precipitation" in variables and not daily:
        batches = with_evident_covers(columns, batches, site_of_series, notes)
    if (kept := at_one_stamp(columns, batches, notes)) is not None:
        _keep(columns, kept)
    repeats = _repeats(columns, batches, sites, daily)
    if repeats.any():
        notes.append(f"Repeated readings were merged ({repeats.sum():,}).")
        _keep(columns, ~repeats)
    faults = fault_table()
    if "precipitation" in variables:
        columns, faults = as_totals(columns, batches, site_of_series, daily, notes)
    site, variable = np.divmod(columns.pop("series"), len(variables))
    keys = {
        "site": pd.Categorical.from_codes(site, sites),
        "variable": pd.Categorical.from_codes(variable, variables),
    }
    columns = {name: own for name, own in columns.items() if name not in ("batch", "line")}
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
    if batch.variable == "precipitation" and not (daily or batch.covers):
        causes += " If the gauge reports each tip, set observations.covers to tip or event."
    raise InputError(
        f"{first} and {second.removeprefix(f'{batch.path}, ')}: site {site} has two values of "
        f"{batch.variable} at {when.date() if daily else f'{when} UTC'} "
        f"({listing(f'{value[row]:g}' for row in pair)} once converted){more}. Remove one. {causes}"
    )
