"""The mapped area: a grid of square cells, its terrain, and the basins on it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import xarray as xr
from scipy import sparse
from shapely.geometry.base import BaseGeometry

from hydro_est.core.arrays import Array, Mask
from hydro_est.store.netcdf import notes_of, read_dataset, with_notes, write_dataset


@dataclass(frozen=True)
class Domain:
    """Lengths are km in the sites' coordinate system; grids are (y, x), north up."""

    crs: str
    x_km: Array
    """Cell centres, west to east."""
    y_km: Array
    """Cell centres, north to south."""
    cell_km: float
    mapped: Mask
    """The cells to estimate: all that touch a basin, or without basins all within reach."""
    elevation: Array | None
    """Metres, finite in every mapped cell; None without terrain."""
    basins: dict[str, BaseGeometry]
    cover_km2: sparse.csr_array
    """The area of each basin in each mapped cell: (basins, mapped cells)."""
    notes: list[str]
    grid_mapping: dict[str, Any] = field(default_factory=dict)
    """The CF attributes that describe `crs`."""

    @property
    def bounds_km(self) -> tuple[float, float, float, float]:
        """The grid's outer edges: west, south, east, north."""
        x, y, half = self.x_km, self.y_km, self.cell_km / 2
        return x[0] - half, y[-1] - half, x[-1] + half, y[0] + half

    @property
    def geotransform(self) -> tuple[float, ...]:
        """From column and row to metres, in GDAL's order."""
        west, _, _, north = self.bounds_km
        return tuple(1000.0 * km for km in (west, self.cell_km, 0, north, 0, -self.cell_km))

    @property
    def cells(self) -> Array:
        """Centres of the mapped cells, (cells, 2), in the order of `grid[mapped]`."""
        rows, columns = np.nonzero(self.mapped)
        return np.column_stack([self.x_km[columns], self.y_km[rows]])

    @property
    def covered_km2(self) -> Array:
        """The area of each mapped cell that lies in any basin; basins may nest."""
        return np.minimum(self.cover_km2.sum(axis=0), self.cell_km**2)

    def to_grid(self, values: Array) -> Array:
        """Values at the mapped cells, (..., cells), as grids (..., y, x) with NaN elsewhere."""
        grids = np.full((*values.shape[:-1], *self.mapped.shape), np.nan, dtype=values.dtype)
        grids[..., self.mapped] = values
        return grids


def grid_dataset(domain: Domain, variables: Mapping[str, tuple[Any, Any, Any]]) -> xr.Dataset:
    """A dataset that a GIS places correctly, from (dimensions, values, attributes) by name.

    Grids end in the dimensions ("y", "x"); other variables may stand beside them.
    """
    placed = {
        name: (dims, values, {**attributes, "grid_mapping": "crs"} if "x" in dims else attributes)
        for name, (dims, values, attributes) in variables.items()
    }
    axes = {
        name: (name, 1000 * km, _axis_attributes(name))
        for name, km in (("x", domain.x_km), ("y", domain.y_km))
    }
    geotransform = " ".join(map(str, domain.geotransform))
    mapping = {"crs_wkt": domain.crs, **domain.grid_mapping, "GeoTransform": geotransform}
    return xr.Dataset(placed, coords={**axes, "crs": ((), np.int32(0), mapping)})


def _axis_attributes(name: str) -> dict[str, str]:
    return {"standard_name": f"projection_{name}_coordinate", "units": "m", "axis": name.upper()}


def write_domain(domain: Domain, path: Path, provenance: Mapping[str, Any]) -> None:
    cover = domain.cover_km2.tocoo()
    outlines = shapely.GeometryCollection(list(domain.basins.values())).wkb
    variables: dict[str, tuple[Any, Any, Any]] = {
        "mapped": (("y", "x"), domain.mapped, {"long_name": "cell is estimated"}),
        "x_km": ("column", domain.x_km, {"units": "km"}),
        "y_km": ("row", domain.y_km, {"units": "km"}),
        "outlines": ("byte", np.frombuffer(outlines, np.uint8), {"long_name": "WKB, in km"}),
        "cover_basin": ("piece", cover.row, {"long_name": "index of the basin"}),
        "cover_cell": ("piece", cover.col, {"long_name": "index among the mapped cells"}),
        "cover": ("piece", cover.data, {"units": "km2"}),
    }
    if domain.elevation is not None:
        attributes = {"standard_name": "surface_altitude", "units": "m"}
        variables["elevation"] = (("y", "x"), domain.elevation, attributes)
    dataset = grid_dataset(domain, variables).assign_attrs(
        sites_crs=domain.crs, cell_km=domain.cell_km, basins=json.dumps(list(domain.basins))
    )
    write_dataset(with_notes(dataset, domain.notes), path, provenance)


def read_domain(path: Path) -> Domain:
    dataset = read_dataset(path)
    arrays = {name: variable.to_numpy() for name, variable in dataset.data_vars.items()}
    names = json.loads(dataset.attrs["basins"])
    outlines = shapely.from_wkb(arrays["outlines"].tobytes()).geoms
    pieces = (arrays["cover"], (arrays["cover_basin"], arrays["cover_cell"]))
    return Domain(
        crs=dataset.attrs["sites_crs"],
        x_km=arrays["x_km"],
        y_km=arrays["y_km"],
        cell_km=float(dataset.attrs["cell_km"]),
        mapped=arrays["mapped"],
        elevation=arrays.get("elevation"),
        basins=dict(zip(names, outlines, strict=True)),
        cover_km2=sparse.csr_array(pieces, shape=(len(names), arrays["mapped"].sum())),
        notes=notes_of(dataset),
        grid_mapping={k: v for k, v in dataset["crs"].attrs.items() if k != "GeoTransform"},
    )
