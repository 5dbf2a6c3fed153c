"""NOAA hourly precipitation (DSI-3240), which lists only the hours that are not dry."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_est.read.contents import Channel, Contents, Flags, Request, Rows, flags_where
from hydro_est.read.cutoff import table_in_time
from hydro_est.read.site_table import sites_in
from hydro_est.read.tables.containers import read_grid
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.names import line_with
from hydro_est.read.tables.numbers import read_numbers
from hydro_est.read.tables.times import HOUR, TIME, Stamps, read_times
from hydro_est.store.flags import FLAG_DTYPE

SIGNATURE = line_with("STATION", "DATE", "HPCP")

_UNKNOWN = {999.99: "in", 25399.75: "mm", 99999: "0.01 in"}
"""What stands for no value, in each of the units in which the archive is sold."""
_OPENING = ("[", "{", "a", ",")
_HUNDREDTH_INCH_MM = 0.254


def read(request: Request) -> Contents:
    whole = read_grid(request.file, ["STATION", "DATE", "HPCP"])
    whole = table_in_time(whole, whole.require("DATE"))
    times = read_times(whole, whole.require("DATE")).times
    amounts = read_numbers(whole, whole.require("HPCP"))
    units, unknown = _units(amounts), np.isin(amounts, list(_UNKNOWN))
    marks, quality = _marks(whole, "Measurement Flag"), _marks(whole, "Quality Flag")
    if unknown.any() and not any(marks):
        raise request.file.error(
            "has no Measurement Flag column, without which missing hours look dry. "
            "Order it again with the data flags."
        )
    flag = flags_where(
        trace=marks == "T",
        suspect=(marks == "E") | np.isin(quality, ["Q", "Z"]),
        rejected=quality == "R",
        incomplete=quality == "q",
    )
    listed = pd.DataFrame(
        {"time": times, "value": np.where(unknown, np.nan, amounts), "mark": marks, "flag": flag}
    ).assign(line=whole.lines)
    sites = whole.texts(whole.require("STATION"))
    channels = [
        Channel(
            ("HPCP",), partial(_every_hour, site, own, times.max()), "precipitation", units, site
        )
        for site, own in listed.groupby(sites, observed=True)
    ]
    return Contents(channels, sites_in(whole, sites, {}), standard_time=True)


def _marks(grid: Grid, name: str) -> NDArray[np.str_]:
    column = grid.find(name)
    return np.full(len(grid), "") if column is None else np.asarray(grid.texts(column), dtype=str)


def _units(amounts: NDArray[np.float64]) -> str | None:
    for code, units in _UNKNOWN.items():
        if (amounts == code).any():
            return units
    # Millimetres were converted from hundredths of an inch, so they lie near multiples of those.
    wet = amounts[(amounts > 0) & (amounts % 1 > 0)]
    nearest = np.maximum(np.round(wet / _HUNDREDTH_INCH_MM), 1) * _HUNDREDTH_INCH_MM
    return "in" if (np.abs(wet - nearest) > 0.06).any() else None


def _every_hour(site: str, listed: pd.DataFrame, end_of_file: np.datetime64) -> Rows:
    listed = listed.sort_values("time", kind="stable")
    times, marks = listed["time"].to_numpy(), listed["mark"].to_numpy()
    # A month that was processed has at least one record. The hour ending at 00:00 is its last.
    months = (times - HOUR).astype("datetime64[M]")
    hours = np.arange(times[0], min((months[-1] + 1).astype(TIME), end_of_file) + HOUR, HOUR)
    dry = np.where(np.isin((hours - HOUR).astype("datetime64[M]"), months), 0.0, np.nan)
    value, start = listed["value"].to_numpy(copy=True), times - HOUR
    own, in_total = np.ones(len(times), dtype=bool), np.zeros(len(hours), dtype=bool)
    for first, last, is_total in _spans(marks, value):
        until = times[last] if last < len(times) else hours[-1]
        inside = (hours >= times[first]) & (hours <= until)
        dry[inside] = np.nan
        if is_total:
            in_total |= inside
            own[first:last], start[last] = False, times[first] - HOUR
        elif last < len(times):
            value[last] = np.nan
    unlisted = ~in_total & ~np.isin(hours, times)

    def joined(of_listed: NDArray, of_unlisted: NDArray) -> NDArray:
        return np.concatenate([of_listed[own], of_unlisted[unlisted]])

    nothing: Flags = np.zeros(len(hours), FLAG_DTYPE)
    return Rows(
        site,
        Stamps(joined(times, hours)),
        joined(value, dry),
        joined(listed["line"].to_numpy(), nothing),
        joined(listed["flag"].to_numpy(), nothing),
        joined(start, hours - HOUR),
    )


def _spans(marks: NDArray[np.str_], values: NDArray[np.float64]) -> Iterator[tuple[int, int, bool]]:
    """The first and last record of each run of unknown hours, and whether the last totals them.

    An order may cut a run: it then begins at the record before, or ends past the last.
    """
    opened: int | None = None
    for record, mark in enumerate(marks):
        if mark in _OPENING and opened is None:
            opened = record
        elif mark in ("]", "}") or (mark == "A" and np.isfinite(values[record])):
            # An A without an amount only carries the total into the next month.
            is_total = mark == "A" and opened is not None and marks[opened] == "a"
            yield max(record - 1, 0) if opened is None else opened, record, is_total
            opened = None
    if opened is not None:
        yield opened, len(marks), False
