"""Readings as one grid of variable, site and time, and that grid as separate series."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.core.arrays import Mask
from hydro_est.errors import InputError
from hydro_est.store.flags import FLAG_DTYPE, Flag, flag_attributes
from hydro_est.store.netcdf import with_notes
from hydro_est.store.readings import Readings

DIMENSIONS = ("variable", "site", "time")
"""Variables are a dimension because their names are users' text."""
_UNMEASURED = int(Flag.ESTIMATED | Flag.REJECTED)
_MOST_CELLS = 100_000_000
_YEAR = pd.Timedelta(days=365.25)
_OUTAGE = 50
"""A gap of more than this many usual steps is not time watched."""


def measured_only(readings: Readings) -> Readings:
    """Values that were filled in, not measured, become missing."""
    table = readings.table
    filled = table["value"].notna() & (table["flag"] & _UNMEASURED > 0)
    note = f"{filled.sum():,} values that were estimated or filled in, not measured, are left out."
    notes = [*readings.notes, *([note] if filled.any() else [])]
    return replace(readings, table=table.assign(value=table["value"].mask(filled)), notes=notes)


def as_grid(readings: Readings) -> xr.Dataset:
    """Every reading at its own time."""
    table, variables = readings.table, pd.Index(list(readings.units))
    times, time = np.unique(table["time"].to_numpy(), return_inverse=True)
    shape = (len(variables), len(readings.sites), len(times))
    if np.prod(shape) > _MOST_CELLS:
        raise InputError(
            f"{shape[0]} variables at {shape[1]} sites and {shape[2]:,} distinct times are too "
            "many for one study. Split it by site or by variable."
        )
    at = (variables.get_indexer(table["variable"]), readings.sites.index.get_indexer(table["site"]))
    value, flag = np.full(shape, np.nan), np.zeros(shape, FLAG_DTYPE)
    value[*at, time], flag[*at, time] = table["value"], table["flag"]
    grid = xr.Dataset(
        {
            "value": (DIMENSIONS, value, {"long_name": "reading, in its variable's unit"}),
            "flag": (DIMENSIONS, flag, flag_attributes()),
        },
        {
            "variable": variables.to_numpy(dtype=object),
            "unit": ("variable", np.array(list(readings.units.values()), dtype=object)),
            "time": ("time", times, {"standard_name": "time"}),
            **readings.site_coordinates(),
        },
    )
    return with_notes(grid, readings.notes)


def each_series(grid: xr.Dataset) -> Iterator[tuple[str, str, pd.Series]]:
    """The site, variable and readings of each series that has any."""
    times, values = grid.indexes["time"], grid["value"].to_numpy()
    for column, site in enumerate(grid.indexes["site"]):
        for row, variable in enumerate(grid.indexes["variable"]):
            readings = pd.Series(values[row, column], times).dropna()
            if len(readings):
                yield site, variable, readings


def within(times: pd.DatetimeIndex, years: tuple[int, int]) -> Mask:
    return (times.year >= years[0]) & (times.year <= years[1])


def years_watched(times: pd.DatetimeIndex) -> float:
    """The length of a record, less its outages."""
    if len(times) < 2:
        return 0.0
    steps = times.diff()[1:]
    usual = steps.median()
    outage = steps > max(_OUTAGE * usual, pd.Timedelta(days=1))
    return float((steps.where(~outage, usual).sum() + usual) / _YEAR)
