"""Gridded rain in CF NetCDF: which variable, and at what times."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from netCDF4 import Dataset, Variable

from hydro_est.config.radar import RadarSource, rain_units
from hydro_est.core.arrays import Array, Indices
from hydro_est.errors import InputError, listing, suggest
from hydro_est.read.formats.netcdf import STATES_ZONE
from hydro_est.read.radar.cf_grid import Placement, attribute, floats, placement_of
from hydro_est.read.radar.contents import RadarFile, Stamps, Window, units_of
from hydro_est.read.radar.grids import Grid
from hydro_est.read.radar.names import stamps_in
from hydro_est.read.tables.times import Times

_RAIN = re.compile("precip|rain|prcp", re.IGNORECASE)


def describe_netcdf(path: str, source: RadarSource) -> RadarFile:
    with _opened(path) as data:
        rain = _rain(path, data, source.variable)
        place, time = placement_of(path, data, rain), _time(data, rain)
        along = next(
            iter(set(rain.dimensions) & set(time.dimensions if time is not None else ())), ""
        )
        for name, size in zip(rain.dimensions, rain.shape, strict=True):
            if size > 1 and name not in (along, *place.dimensions):
                raise InputError(
                    f"{path}: '{rain.name}' has {size} grids along '{name}', which is no time "
                    "with units such as 'minutes since 2024-01-01'. Keep one, or add the units."
                )
        stamps = _named_stamp(path, source) if time is None else _stamps(path, data, time)
        scale, is_rate = units_of(path, attribute(rain, "units"), source)
        is_mean = re.search(r"time: *(mean|sum)", attribute(rain, "cell_methods"))
        key, read = place.key(data), partial(_read, path, rain.name, (along, *place.dimensions))
    grid = partial(_grid, path, place, source.crs)
    return RadarFile(path, stamps, scale, is_rate, is_rate and not is_mean, key, grid, read)


@contextmanager
def _opened(path: str) -> Iterator[Dataset]:
    try:
        with Dataset(Path(path).resolve()) as data:
            # The library would read the lost end of a classic file as zeros.
            if data.disk_format == "NETCDF3" and Path(path).stat().st_size < sum(
                v.size * v.dtype.itemsize for v in data.variables.values()
            ):
                raise OSError
            yield data
    except (OSError, RuntimeError):
        raise InputError(
            f"{path}: is neither NetCDF nor GeoTIFF, or is cut short. Copy it again, unpack or "
            "convert it, or leave it out of radar.path."
        ) from None


def _rain(path: str, data: Dataset, wanted: str | None) -> Variable:
    grids = {
        name: variable
        for name, variable in data.variables.items()
        if variable.ndim >= 2 and np.dtype(variable.dtype).kind in "fiu"
    }
    if not grids:
        raise InputError(f"{path}: holds no grid. Give radar.path a file of gridded rain.")
    if wanted:
        if wanted not in grids:
            raise InputError(f"{path}: has no grid '{wanted}'. {suggest(wanted, grids)}")
        return grids[wanted]
    helpers = " ".join(
        attribute(variable, key)
        for variable in data.variables.values()
        for key in ("bounds", "coordinates", "ancillary_variables")
    ).split()
    names = [n for n in grids if n not in helpers and not re.match("(?i)lat|lon", n)]
    named = [n for n in names if _RAIN.search(n + attribute(grids[n], "standard_name"))]
    # A bare length may as well be the height of the ground.
    measured = [n for n in named or names if rain_units(attribute(grids[n], "units") or "1")]
    timed = [n for n in measured if grids[n].ndim > 2]
    if len(found := timed or measured or named or names) != 1:
        raise InputError(
            f"{path}: set radar.variable to the rain, among {listing(found or grids)}."
        )
    return grids[found[0]]


def _time(data: Dataset, rain: Variable) -> Variable | None:
    times = [
        variable
        for variable in data.variables.values()
        if " since " in attribute(variable, "units")
        and variable.ndim <= 1
        and (variable.size == 1 or variable.dimensions[0] in rain.dimensions)
        and attribute(variable, "standard_name") != "forecast_reference_time"
    ]

    def rank(time: Variable) -> tuple[int, bool, bool]:
        is_named = "time" in (time.name, attribute(time, "standard_name"))
        return time.size, is_named, time.name in rain.dimensions

    return max(times, key=rank, default=None)


def _named_stamp(path: str, source: RadarSource) -> Stamps:
    if stamps := stamps_in(path, [Path(path).name], source.time_format):
        return stamps
    raise InputError(
        f"{path}: has no time, inside or in its name. Add a variable with units such as 'minutes "
        "since 2024-01-01', or set radar.time_format."
    )


def _stamps(path: str, data: Dataset, time: Variable) -> Stamps:
    in_utc = bool(STATES_ZONE.search(attribute(time, "units")))
    bounds = data.variables.get(attribute(time, "bounds"))
    if bounds is not None and bounds.size == 2 * time.size:
        edges = _decoded(path, bounds, time)
        edges = edges.T if bounds.dimensions[1:] == time.dimensions else edges
        start, end = np.sort(edges.reshape(-1, 2), axis=1).T
        if (end > start).any():  # an instant's bounds may both be its time
            return Stamps(end, in_utc, (end - start) / np.timedelta64(1, "s"))
    return Stamps(_decoded(path, time, time).ravel(), in_utc)


def _decoded(path: str, numbers: Variable, time: Variable) -> Times:
    about = {
        key: text
        for key in ("units", "calendar")
        if (text := attribute(numbers, key) or attribute(time, key))
    }
    stored = xr.Variable("time", floats(numbers[...]).ravel(), about)
    try:
        with warnings.catch_warnings(action="ignore"):
            times = xr.coders.CFDatetimeCoder().decode(stored).to_numpy()
        if times.dtype.kind != "M":
            raise ValueError
    except (ValueError, OverflowError):
        raise InputError(
            f"{path}: '{numbers.name}' holds no dates of the standard calendar "
            f"({listing(about.values())}). Correct its units or its values."
        ) from None
    return (times + np.timedelta64(500, "ms")).astype("M8[s]").reshape(numbers.shape)


def _grid(path: str, place: Placement, crs: str | None) -> Grid:
    with _opened(path) as data:
        return place.grid(path, data, crs)


def _read(
    path: str, name: str, order: tuple[str, ...], pieces: Iterable[Indices], window: Window
) -> Iterator[Array]:
    """`order` names the dimensions of time, rows and columns. The first is empty without one."""
    with _opened(path) as data:
        rain = data[name]
        kept = [dimension for dimension in rain.dimensions if dimension in order]
        axes = [kept.index(dimension) for dimension in order if dimension]
        for frames in pieces:
            rising, back = np.unique(frames, return_inverse=True)
            parts = dict(zip(order, (rising, *window), strict=True))
            with warnings.catch_warnings(action="ignore"):
                values = floats(rain[tuple(parts.get(d, 0) for d in rain.dimensions)])
            values = values.transpose(axes)
            yield values.reshape(-1, *values.shape[-2:])[back]
