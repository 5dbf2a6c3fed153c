"""NOAA Local Climatological Data, in its old, first and second layouts."""

import re
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hydro_est.read.contents import Channel, Contents, Request, Rows, flags_where
from hydro_est.read.cutoff import table_in_time
from hydro_est.read.site_table import places_in, sites_in
from hydro_est.read.tables.containers import read_grid
from hydro_est.read.tables.grid import Grid, Mask
from hydro_est.read.tables.names import line_with
from hydro_est.read.tables.numbers import read_numbers
from hydro_est.read.tables.times import HOUR, Stamps, Times, read_times

SIGNATURE = line_with("REPORT_TYPE|REPORTTPYE", r"Hourly_(Precip|Dry_Bulb)\w*")

_VARIABLES = {
    # The names in the newer layouts and in the old one, then US and metric units.
    "precipitation": ("HourlyPrecipitation", "HOURLYPrecip", "in", "mm"),
    "temperature": ("HourlyDryBulbTemperature", "HOURLYDRYBULBTEMPF", "degF", "degC"),
    "dew_point": ("HourlyDewPointTemperature", "HOURLYDewPointTempF", "degF", "degC"),
    "pressure": ("HourlyStationPressure", "HOURLYStationPressure", "inHg", "hPa"),
}
_PRESSURES = ("HourlyStationPressure", "HourlyAltimeterSetting", "HourlySeaLevelPressure")
_ROUTINE = "^(FM-15|SAO)$"
_GARBLED = r"\d*\.\d*\.[\d.]*s?"
_REPORTS_TO_SET_A_MINUTE = 6


def read(request: Request) -> Contents:
    grid = read_grid(request.file, ["STATION", "DATE", "REPORT_TYPE", "REPORTTPYE"])
    # The first layout has REPORT_TYPE twice.
    kinds = [n for n, name in enumerate(grid.names) if re.match("(?i)REPORT.?T", name)]
    kind = kinds[0] if kinds else grid.require("REPORT_TYPE")
    # Special reports repeat the hour's running total, and so do routine ones off the schedule.
    grid = grid.where(grid.matches(kind, _ROUTINE))
    if not len(grid):
        raise grid.damage or request.file.error("has no routine hourly (FM-15) report.")
    grid = table_in_time(grid, grid.require("DATE"))
    grid, sites = request.by_site(grid, grid.find("STATION"))
    stamps = read_times(grid, grid.require("DATE"))
    kept = _on_schedule(sites, stamps.times)
    if not kept.all():
        request.file.notes.append(
            "Routine reports off the station's usual minute repeat part of an hour's rain, and "
            f"are left out ({(~kept).sum():,})."
        )
    grid, stamps = grid.where(kept), stamps[kept]
    sites = sites if isinstance(sites, str) else sites[kept]
    metric, channels = _is_metric(grid), []
    for variable, (name, old_name, *units) in _VARIABLES.items():
        if (column := grid.find(name, old_name)) is not None:
            load = partial(_rows, grid, column, sites, stamps, variable == "precipitation")
            channels.append(Channel((grid.names[column],), load, variable, units[metric]))
    return Contents(
        channels, sites_in(grid, sites, {}), standard_time=True, places=places_in(grid, sites, {})
    )


def _on_schedule(sites: pd.Categorical | str, times: Times) -> Mask:
    """The reports that close an hour: at the day's usual minute, or the last of several such."""
    clock = pd.DatetimeIndex(times)
    reports = pd.DataFrame({"site": sites, "day": clock.normalize(), "minute": clock.minute})

    def closing_minute(*period: str) -> tuple[pd.Series, pd.Series]:
        keys = [reports[key] for key in period]
        count = reports.groupby([*period, "minute"], observed=True)["minute"].transform("size")
        most = count.groupby(keys, observed=True).transform("max")
        usual = reports["minute"].where(2 * count > most)
        return usual.groupby(keys, observed=True).transform("max"), most

    of_day, most = closing_minute("site", "day")
    minute = of_day.where(most >= _REPORTS_TO_SET_A_MINUTE, closing_minute("site")[0])
    return (reports["minute"] == minute).to_numpy()


def _is_metric(grid: Grid) -> bool:
    """The layouts share their names, but no pressure is plausible in both inHg and hPa."""
    for name in _PRESSURES:
        if (column := grid.find(name)) is not None:
            pressures = read_numbers(grid, column, _unmarked)
            if np.isfinite(pressures).any():
                return bool(np.nanmedian(pressures) > 100)
    station = grid.find("STATION")
    return station is not None and bool(re.fullmatch(r"[A-Z]{2}\w{9}", grid.first_text(station)))


def _rows(
    grid: Grid, column: int, sites: pd.Categorical | str, stamps: Stamps, total: bool
) -> Rows:
    flag = flags_where(
        trace=grid.matches(column, "^Ts?$"),
        suspect=grid.matches(column, "s$"),
        rejected=grid.matches(column, f"^{_GARBLED}$"),
    )
    value = read_numbers(grid, column, _unmarked)
    if not total:
        return Rows(sites, stamps, value, grid.lines, flag)
    value[_dry_blanks(grid, column, sites, stamps.times, value)] = 0
    return Rows(sites, stamps, value, grid.lines, flag, stamps.times - HOUR)


def _dry_blanks(
    grid: Grid, column: int, sites: pd.Categorical | str, times: Times, value: NDArray[np.float64]
) -> Mask:
    """The blanks of a station and year that reports its rain, but not its dry hours.

    NOAA's blank is "none observed or reported". Where dry hours are written as zeros, blanks are
    outages, and often hide rain that the day's total has.
    """
    blank, trace = grid.matches(column, "^$"), grid.matches(column, "^Ts?$")
    if not blank.any():
        return blank
    hours = pd.DataFrame(
        {"blank": blank, "zero": (value == 0) & ~trace, "wet": (value > 0) | trace}
    )
    keys = pd.DataFrame({"site": sites, "year": pd.DatetimeIndex(times).year})
    count = hours.groupby([keys["site"], keys["year"]], observed=True).transform("sum")
    omits_zeros = (count["wet"] > 0) & (count["zero"] <= count[["wet", "blank"]].min(axis=1))
    dry = blank & omits_zeros.to_numpy()
    for cells, meaning in (
        (dry, "dry where the station does not write its dry hours as zeros"),
        (blank & ~dry, "missing where the station writes its dry hours, or reports no rain at all"),
    ):
        if cells.any():
            grid.file.notes.append(f"Blank rain cells are taken as {meaning} ({cells.sum():,}).")
    return dry


def _unmarked(cell: str) -> str:
    return "" if re.fullmatch(_GARBLED, cell) else re.sub("^T$", "0", cell.rstrip("sV"))
