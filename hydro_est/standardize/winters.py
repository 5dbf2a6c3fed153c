"""A cube as the arrays that the seasonal models work on."""

import numpy as np
import xarray as xr

from hydro_est.core.arrays import Array, Mask
from hydro_est.core.snow.depletion import YEAR_DAYS
from hydro_est.core.snow.winters import Winters

_SOLSTICES = {False: np.datetime64("2000-12-21"), True: np.datetime64("2000-06-21")}


def winters_of(cube: xr.Dataset, years: Mask | xr.DataArray | None = None) -> Winters:
    values = cube["whole_winter"].transpose("year", "winter_week", "site").to_numpy()
    first = int(np.flatnonzero(cube["winter_week"] == 1)[0])
    return Winters(
        np.ascontiguousarray(values if years is None else values[np.asarray(years)]),
        range(first, first + cube.sizes["week"]),
        *positions_of(cube),
        _since_solstice(cube),
    )


def positions_of(sites: xr.Dataset) -> tuple[Array, Array | None]:
    """The `xy` and `elevation` of `Winters`."""
    elevation = sites["elevation"].to_numpy().astype(float)
    known = np.isfinite(elevation)
    return (
        np.column_stack([sites["x_km"], sites["y_km"]]),
        np.where(known, elevation, np.median(elevation[known])) if known.mean() > 0.5 else None,
    )


def winter_dates(cube: xr.Dataset) -> np.ndarray:
    """(years, weeks): the date of each week of the whole winter."""
    weeks_to_come = cube["week"].to_numpy()[-1] - cube["winter_week"].to_numpy()
    ends = cube["time"].isel(week=-1).to_numpy().astype("datetime64[D]")
    return ends[:, None] - weeks_to_come * np.timedelta64(7, "D")


def is_southern(cube: xr.Dataset) -> bool:
    return "lat" in cube.coords and bool(cube["lat"].median() < 0)


def _since_solstice(cube: xr.Dataset) -> Array:
    """By a fixed year's calendar, so that the weeks mean the same whatever the study's years."""
    dates = winter_dates(cube)[-1]
    end = cube["time"].isel(week=-1, year=-1)
    fixed_end = np.datetime64(f"2001-{end.dt.strftime('%m-%d').item()}")
    days = dates - end.to_numpy() + (fixed_end - _SOLSTICES[is_southern(cube)])
    return (days / np.timedelta64(1, "D") + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2
