"""A gauge network's weekly totals, as the cube that the seasonal models take."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.base import Years
from hydro_est.config.snow import Season
from hydro_est.core.arrays import Array
from hydro_est.errors import InputError
from hydro_est.standardize.areal_rain.record import as_validation_sees
from hydro_est.standardize.cube import build_cube, season_dates
from hydro_est.store.folds import before_context
from hydro_est.store.netcdf import notes_of, read_dataset, with_notes

_WEEK = pd.Timedelta(days=7)
_ATTRIBUTES = {
    "standard_name": "lwe_thickness_of_precipitation_amount",
    "long_name": "total of the seven days that end with the week's date",
    "units": "mm",
}


def weekly_cube(
    series: xr.Dataset,
    season: Season,
    years: Years,
    screen_tests: bool = True,
    held: Years | None = None,
) -> xr.Dataset:
    """A week has a total only if all its steps do. A short record has nothing standardized.

    Without `screen_tests`, no gauge is judged by the others outside the fitting steps, since that
    would carry a hidden gauge's readings to its own prediction. `held` overrules the series' split.
    """
    values = (
        series["precipitation"].to_numpy()
        if screen_tests
        else before_context(series, "precipitation")
    )
    values = np.where(series["fitting"].to_numpy(), as_validation_sees(series), values)
    weekly = _seven_day_totals(series, values)
    try:
        return build_cube(weekly, season, held or _years(series, years), "The weekly totals")
    except InputError as error:
        return with_notes(_totals_alone(weekly, season), [str(error)])


def read_seasonal_cube(path: Path) -> xr.Dataset:
    """The cube, which must have the normals that a seasonal model needs."""
    cube = read_dataset(path)
    if "is_fit" not in cube.coords:
        raise InputError(f"a weekly model cannot be fitted. {notes_of(cube)[0]}")
    return cube


def _seven_day_totals(series: xr.Dataset, values: Array) -> xr.DataArray:
    """(site, date). A step belongs to the date in which it ends; midnight closes the day before."""
    ends = series.indexes["time"]
    days = ends if series.attrs["daily"] else (ends - pd.Timedelta(seconds=1)).floor("D")
    dates = pd.date_range(days[0], days[-1])
    first, stop = (days.searchsorted(edge, side="right") for edge in (dates - _WEEK, dates))
    steps = _WEEK.total_seconds() / series.attrs["step_seconds"]
    totals = np.empty((len(values), len(dates)))
    for site, rain in enumerate(values):
        amount, count = (np.r_[0, np.cumsum(term)] for term in (np.nan_to_num(rain), rain >= 0))
        whole = count[stop] - count[first] == steps
        totals[site] = np.where(whole, (amount[stop] - amount[first]).round(8), np.nan)
    coordinates = {**series["site"].coords, "time": dates}
    return xr.DataArray(totals, coordinates, ("site", "time"), "precipitation", _ATTRIBUTES)


def _years(series: xr.Dataset, given: Years) -> Years:
    """The series' own split, where whole years can state it."""
    year = series["time"].dt.year.to_numpy()
    fit, test = (year[series[period].to_numpy()].tolist() for period in ("fitting", "testing"))
    if not (fit and test):
        return given
    own = Years(fit=(fit[0], fit[-1]), test=(test[0], test[-1]))
    return given if own.overlap() else own


def _totals_alone(weekly: xr.DataArray, season: Season) -> xr.Dataset:
    stamps, weeks = weekly.indexes["time"], np.arange(1, season.weeks + 1)
    years = np.arange(stamps[0].year, stamps[-1].year + 2)
    dates = season_dates(season, weeks, years)
    kept = (dates[0] <= stamps[-1]) & (dates[-1] >= stamps[0])
    grid = xr.DataArray(dates[:, kept], {"week": weeks, "year": years[kept]})
    totals = weekly.reindex(time=np.sort(dates.ravel())).sel(time=grid)
    unknown = xr.full_like(totals, np.nan).drop_attrs(deep=False).assign_attrs(units="1")
    return xr.Dataset({"precipitation": totals, "standardized": unknown})
