"""Where a NetCDF variable lies: CF conventions, chapters 4 and 5."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
from netCDF4 import Dataset, Variable

from hydro_est.config.units import conversion
from hydro_est.core.arrays import Array
from hydro_est.errors import InputError
from hydro_est.read.radar.grids import AxesGrid, CurvedGrid, Grid, coordinate_system

# Each is matched against a variable's name, standard name, units and axis.
_DEGREES = ("lon(gitude)?s?|degrees?_?e(ast)?", "lat(itude)?s?|degrees?_?n(orth)?")
_PROJECTED = (
    "x|xc|rlon|easting|projection_x_coordinate|grid_longitude",
    "y|yc|rlat|northing|projection_y_coordinate|grid_latitude",
)
_CRS_AS_TEXT = (
    "crs_wkt",
    "spatial_ref",
    "proj4",
    "proj4_params",
    "proj_string",
    "projection",
    "crs",
)


def attribute(holder: Dataset | Variable, name: str) -> str:
    return str(holder.getncattr(name)).strip() if name in holder.ncattrs() else ""


def floats(values: Any) -> Array:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


@dataclass(frozen=True)
class Placement:
    """The names of the variables that place a grid."""

    x: str
    y: str
    dimensions: tuple[str, str]
    """Of rows and columns."""
    in_degrees: bool
    mapping: str

    def key(self, data: Dataset) -> Hashable:
        """The edges stand for the whole of a curved grid."""
        x, y = data[self.x], data[self.y]
        edges = [floats(v[:: len(v) - 1] if v.ndim > 1 else v[:]).tobytes() for v in (x, y)]
        return hash((self, x.shape, *edges, str(self._stated_crs(data))))

    def grid(self, path: str, data: Dataset, declared: str | None) -> Grid:
        x, y = floats(data[self.x][:]), floats(data[self.y][:])
        if x.ndim == 2:
            y = np.where(np.abs(y) <= 90, y, np.nan)
            if not np.isfinite((x + y)[1:, 1:] + (x + y)[:-1, :-1]).any():
                raise InputError(f"{path}: '{self.x}' and '{self.y}' hold no degrees. Mend them.")
            return CurvedGrid(x, y)
        if self.in_degrees:
            crs = pyproj.CRS(4326)
        else:
            crs = coordinate_system(path, self._stated_crs(data), declared)
        if crs.is_geographic:
            x = np.unwrap(x, period=360)
        else:
            x, y = x * _to_units_of(crs, data[self.x]), y * _to_units_of(crs, data[self.y])
        for name, steps in ((self.x, np.diff(x)), (self.y, np.diff(y))):
            if not ((steps > 0).all() or (steps < 0).all()):
                raise InputError(f"{path}: '{name}' neither rises nor falls throughout. Sort it.")
        return AxesGrid(crs, x, y)

    def _stated_crs(self, data: Dataset) -> dict[str, Any] | str:
        mappings = [v for v in data.variables.values() if attribute(v, "grid_mapping_name")]
        if self.mapping in data.variables:
            mappings = [data[self.mapping]]
        if len(mappings) == 1 and attribute(mappings[0], "grid_mapping_name"):
            return {key: mappings[0].getncattr(key) for key in mappings[0].ncattrs()}
        holders: list[Dataset | Variable] = [*mappings, data]
        texts = (attribute(holder, key) for holder in holders for key in _CRS_AS_TEXT)
        return next(filter(None, texts), "")


def placement_of(path: str, data: Dataset, rain: Variable) -> Placement:
    """Degrees come first, as they leave no doubt about a projection's units or its ellipsoid."""
    mapping = attribute(rain, "grid_mapping").partition(":")[0]
    for patterns, ndim in ((_DEGREES, 2), (_DEGREES, 1), (_PROJECTED, 1)):
        x, y = (_coordinate(data, rain, pattern, ndim) for pattern in patterns)
        if x is None or y is None:
            continue
        dimensions = tuple(dict.fromkeys(y.dimensions + x.dimensions))
        if len(dimensions) == 2 and (ndim == 1 or x.dimensions == y.dimensions):
            return Placement(x.name, y.name, dimensions, patterns is _DEGREES, mapping)
    raise InputError(
        f"{path}: '{rain.name}' lies on no grid. It needs coordinates of latitude and longitude, "
        "or of x and y, with at least two pixels each way."
    )


def _coordinate(data: Dataset, rain: Variable, pattern: str, ndim: int) -> Variable | None:
    for name, variable in data.variables.items():
        if variable.ndim != ndim or not set(variable.dimensions) <= set(rain.dimensions):
            continue
        words = [name, *(attribute(variable, key) for key in ("standard_name", "units", "axis"))]
        is_rotated = pattern in _DEGREES and words[1].startswith(("grid_", "projection_"))
        is_it = any(re.fullmatch(pattern, word.lower()) for word in words)
        if is_it and not is_rotated and min(variable.shape) > 1:
            return variable
    return None


def _to_units_of(crs: pyproj.CRS, axis: Variable) -> float:
    units = attribute(axis, "units")
    metres = conversion(units, "m") if units else None
    factor = metres.scale / crs.axis_info[0].unit_conversion_factor if metres else 1.0
    return 1.0 if abs(factor - 1) < 1e-5 else factor  # a survey foot is often called a foot
