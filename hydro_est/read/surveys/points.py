"""Surveys as tables of points."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
from scipy.ndimage import binary_dilation

from hydro_est.config.surveys import Surveys
from hydro_est.core.arrays import Array, Mask
from hydro_est.errors import InputError
from hydro_est.read.amounts import (
    SWE_NAMES,
    TIME_NAMES,
    AmountFile,
    read_values,
    time_columns,
    value_column,
)
from hydro_est.read.cutoff import rows_in_time
from hydro_est.read.positions import crs_of, in_degrees
from hydro_est.read.rasters import FOOT_M
from hydro_est.read.site_table import USUAL_NAMES, sites_in
from hydro_est.read.surveys.limits import impossible, refuse_metres_as_mm, why_impossible
from hydro_est.read.surveys.names import date_of, dates_in, units_in_name
from hydro_est.read.tables.containers import read_grid
from hydro_est.read.tables.grid import Grid, line_word
from hydro_est.read.tables.times import TIME, Stamps, Times, read_times
from hydro_est.store.domain import Domain

_TYPES = {"time": TIME} | dict.fromkeys(("x_km", "y_km", "elevation", "value"), "float")


def read_points(
    files: list[AmountFile], source: Surveys, domain: Domain
) -> tuple[pd.DataFrame, list[str]]:
    """`time`, `x_km`, `y_km`, `elevation` and `value` of the points on the mapped area."""
    rows = pd.concat([_read_file(file, source, domain.crs) for file in files], ignore_index=True)
    known = rows.dropna(subset="value")
    inside = known[_near_mapped(domain, known["x_km"].to_numpy(), known["y_km"].to_numpy())]
    points = inside.drop_duplicates(["time", "x_km", "y_km", "value"])
    counts = {
        "without a value were left out": len(rows) - len(known),
        "outside the mapped area were left out": len(known) - len(inside),
        "that repeat another were merged": len(inside) - len(points),
        "a little below zero were taken as zero": (points["value"] < 0).sum(),
    }
    notes = [f"Survey points {what}: {n:,} of {len(rows):,}." for what, n in counts.items() if n]
    return points.assign(value=points["value"].clip(lower=0)), notes


def _read_file(file: AmountFile, source: Surveys, crs: str) -> pd.DataFrame:
    places = (name for names in USUAL_NAMES.values() for name in names)
    grid = read_grid(
        file, [*source.columns.values(), *source.roles, *TIME_NAMES, *SWE_NAMES, *places]
    )
    grid = rows_in_time(grid, lambda rows: Stamps(_dates(rows, file, source), has_clock=False))
    if file.cut_from and not len(grid):
        return pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)
    value = _read_swe(grid, file)
    known = np.isfinite(value)
    grid = grid.where(known)
    lon, lat, elevation = _places(grid, file, source)
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(list(lon), list(lat))
    points = {
        "time": _dates(grid, file, source),
        "x_km": np.array(x) / 1000,
        "y_km": np.array(y) / 1000,
        "elevation": elevation,
        "value": value[known],
    }
    return pd.DataFrame(points, index=np.flatnonzero(known)).reindex(range(len(known)))


def _read_swe(grid: Grid, file: AmountFile) -> Array:
    column = value_column(grid, file, SWE_NAMES)
    mm_per_unit = file.mm_per_unit(grid.units(column) or units_in_name(file))
    mm = read_values(grid, file, column) * mm_per_unit
    if (wrong := impossible(mm)).any():
        raise grid.error(wrong, column, why_impossible(file, mm[wrong][0]))
    refuse_metres_as_mm(file, mm, mm_per_unit)
    return mm


def _dates(grid: Grid, file: AmountFile, source: Surveys) -> Times:
    columns = time_columns(grid, file)
    if not columns:
        if not source.date and not dates_in(Path(file.path).name):
            grid.require("time", role="time")
        return np.full(len(grid), date_of(file, source.date), TIME)
    dates = read_times(grid, *columns).times.astype("datetime64[D]")
    if source.date and (other := dates != np.datetime64(source.date)).any():
        problem = f"is not {source.date}, which {file.key('date')} gives. Remove that key."
        raise grid.error(other, columns[0], problem)
    return dates.astype(TIME)


def _places(grid: Grid, file: AmountFile, source: Surveys) -> tuple[Array, Array, Array]:
    """Longitude, latitude and elevation, read and checked as those of sites are."""
    column = {role: grid.role(role, source.columns, usual) for role, usual in USUAL_NAMES.items()}
    mapped = None not in (column["x"], column["y"]) and (source.crs or column["lat"] is None)
    east, north = ("x", "y") if mapped else ("lon", "lat")
    described = sites_in(grid, pd.Categorical(grid.lines), source.columns)
    for role in (north, east):
        if (place := column[role]) is None:
            place = grid.require(role, role=role)
        if (blank := described[role].isna().to_numpy()).any():
            raise grid.error(blank, place, "gives no position. Fill it in, or remove the row.")
    if source.elevation_units and column["elevation"] is not None:
        metres = FOOT_M if source.elevation_units == "ft" else 1.0
        stated = metres * read_values(grid, file, column["elevation"])
        described["elevation"] = np.where(described["elevation"].isna(), np.nan, stated)
    try:
        placed = in_degrees(described.filter([east, north, "elevation"]), crs_of(source.crs), "")
    except InputError as error:
        problem = str(error).removeprefix(": ").replace("sites.", file.key(""))
        raise file.error(re.sub(r"^site ", f"the point of {line_word(file)} ", problem)) from None
    return placed["lon"].to_numpy(), placed["lat"].to_numpy(), placed["elevation"].to_numpy()


def _near_mapped(domain: Domain, x_km: Array, y_km: Array) -> Mask:
    """Whether each point is in a mapped cell, or in one that touches a mapped cell."""
    # Two cells of padding: one for the margin, and one for all that lies beyond it.
    near = binary_dilation(np.pad(domain.mapped, 2), np.ones((3, 3), bool))
    west, _, _, north = domain.bounds_km
    rows, columns = (
        np.clip(np.nan_to_num(km / domain.cell_km + 2), 0, size - 1).astype(int)
        for km, size in zip((north - y_km, x_km - west), near.shape, strict=True)
    )
    return near[rows, columns]
