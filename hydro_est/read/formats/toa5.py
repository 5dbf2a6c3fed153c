"""Campbell Scientific's TOA5: the logger, then names, units and processing, then the data."""

import re
from functools import partial

from hydro_est.config.units import INTERNAL_UNITS, conversion
from hydro_est.read.contents import Channel, Contents, Request, Rows
from hydro_est.read.cutoff import table_in_time
from hydro_est.read.statements.series import holds_numbers
from hydro_est.read.tables.containers import head_of, read_grid
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.numbers import read_numbers
from hydro_est.read.tables.times import Stamps, read_times, usual_step

SIGNATURE = r"(?m)^\W*TOA5\b"

_VARIABLES = {
    # Programmers name their own columns: these are the usual beginnings, and the processing.
    "precipitation": ("rain|precip|ppt|tbrg", "Tot"),
    "temperature": ("air.?t|t.?air", "Avg|Smp"),
    "dew_point": ("dew|td", "Avg|Smp"),
    "pressure": ("bp|baro", "Avg|Smp"),
    "swe": ("swe", "Avg|Smp"),
}
_OVER_RANGE = 7999


def read(request: Request) -> Contents:
    grid = read_grid(request.file, ["TIMESTAMP", "RECORD"])
    if len(grid.under_header) != 2:
        raise request.file.error("lacks the lines of units and processing under its names.")
    station = re.search(r'TOA5"?[,;\t] ?"?([^",;\t\n]+)', head_of(request.file))
    site = request.named_site or (station[1].strip() if station else request.default_site)
    time = grid.require("TIMESTAMP")
    grid = table_in_time(grid, time)
    stamps, channels = read_times(grid, time), []
    for column, (name, units, processing) in enumerate(
        zip(grid.names, *grid.under_header, strict=True)
    ):
        if name and column != time and name.upper() != "RECORD":
            variable = _variable(name, units, processing)
            load = partial(_rows, grid, column, site, stamps, processing == "Tot")
            numbers = partial(holds_numbers, grid, column)
            channels.append(Channel((name,), load, variable, units or None, has_numbers=numbers))
    return Contents(channels)


def _variable(name: str, units: str, processing: str) -> str | None:
    for variable, (beginning, processed) in _VARIABLES.items():
        if re.match(beginning, name, re.IGNORECASE) and re.fullmatch(processed, processing):
            return variable if not units or conversion(units, INTERNAL_UNITS[variable]) else None
    return None


def _rows(grid: Grid, column: int, site: str, stamps: Stamps, total: bool) -> Rows:
    value = read_numbers(grid, column)
    value[abs(value) == _OVER_RANGE] = float("nan")
    step = usual_step(stamps.times) if total else None
    return Rows(
        site, stamps, value, grid.lines, start=None if step is None else stamps.times - step
    )
