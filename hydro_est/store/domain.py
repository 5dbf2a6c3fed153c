"""The mapped area: a grid of square cells, its terrain, and the basins on it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from shapely.geometry.base import BaseGeometry

from hydro_est.core.arrays import Array, Mask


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

    @property
    def cells(self) -> Array:
        """Centres of the mapped cells, (cells, 2), in the order of `grid[mapped]`."""
        rows, columns = np.nonzero(self.mapped)
        return np.column_stack([self.x_km[columns], self.y_km[rows]])

    def to_grid(self, values: Array) -> Array:
        """Values at the mapped cells, (..., cells), as grids (..., y, x) with NaN elsewhere."""
        grids = np.full((*values.shape[:-1], *self.mapped.shape), np.nan, dtype=values.dtype)
        grids[..., self.mapped] = values
        return grids
