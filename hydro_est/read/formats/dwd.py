"""Station files ('produkt_...txt', or their zip) of the Deutscher Wetterdienst."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from hydro_est.read.contents import Channel, Contents, Request, Rows, flags_where
from hydro_est.read.cutoff import table_in_time
from hydro_est.read.tables.containers import read_grid
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.names import line_with
from hydro_est.read.tables.numbers import read_numbers
from hydro_est.read.tables.times import DAY, HOUR, Stamps, read_times

SIGNATURE = line_with("STATIONS_ID", "MESS_DATUM")

_ELEMENTS = {
    **dict.fromkeys(("R1", "RS", "RSK", "RWS_10"), ("precipitation", "mm")),
    **dict.fromkeys(("TT_TU", "TT", "TT_10", "TMK"), ("temperature", "degC")),
    **dict.fromkeys(("TD", "TD_10"), ("dew_point", "degC")),
    **dict.fromkeys(("P0", "PP_10", "PM"), ("pressure", "hPa")),
    "WASH_6": ("swe", "mm"),
}
_NO_VALUE = -999
_TEN_MINUTES_IN_UTC_FROM = np.datetime64("2000-01-01")
"""Earlier ten-minute stamps are in MEZ, an hour ahead of UTC."""
_RAIN_DAY_STARTS = 6 * HOUR
"""In UTC. The day begins at 05:51, as does the hour that the hourly files count from 06:00."""


def read(request: Request) -> Contents:
    grid = table_in_time(read_grid(request.file, ["STATIONS_ID", "MESS_DATUM"]), _stamps)
    grid, sites = request.by_site(grid, grid.require("STATIONS_ID"))
    stamps = _stamps(grid)
    return Contents(
        [
            Channel((name,), partial(_rows, request, grid, name, sites, stamps), variable, units)
            for name, (variable, units) in _ELEMENTS.items()
            if grid.find(name) is not None
        ]
    )


def _stamps(grid: Grid) -> Stamps:
    stamps = read_times(grid, grid.require("MESS_DATUM"))
    return replace(stamps, in_utc=stamps.has_clock)


def _rows(
    request: Request, grid: Grid, name: str, sites: pd.Categorical | str, stamps: Stamps
) -> Rows:
    value = read_numbers(grid, grid.require(name))
    rows = Rows(sites, stamps, np.where(value == _NO_VALUE, np.nan, value), grid.lines)
    if name.endswith("_10"):
        ahead = (stamps.times < _TEN_MINUTES_IN_UTC_FROM) * HOUR
        return replace(rows, stamps=replace(stamps, times=stamps.times - ahead))
    declared = request.source.day_starts or request.source.day_ends
    if name in ("RS", "RSK") and not stamps.has_clock and not declared:
        start = stamps.times + _RAIN_DAY_STARTS
        return replace(rows, stamps=Stamps(start + DAY, in_utc=True), start=start)
    if name != "R1":
        return rows
    fell = grid.find("RS_IND")
    flag = None if fell is None else flags_where(trace=grid.matches(fell, "^1$") & (value == 0))
    return replace(rows, flag=flag, start=stamps.times - HOUR)
