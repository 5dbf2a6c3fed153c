"""The square cells that a study keeps its radar on, and the pixels under each."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pyproj
from scipy import sparse

from hydro_est.core.areal.frames import bilinear_weights
from hydro_est.core.arrays import Array
from hydro_est.read.radar.contents import Window
from hydro_est.read.radar.grids import Grid

MARGIN_KM = 20.0
_MOST_CELLS = 2_000_000
_PROBES, _PROBE_KM = 200, 0.05
_POINTS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Cells:
    crs: str
    x_km: Array
    y_km: Array
    km: float
    pixel_km: float
    """The side of a square as large as the radar's own pixels."""

    @property
    def count(self) -> int:
        return len(self.x_km) * len(self.y_km)


@dataclass(frozen=True)
class Overlay:
    window: Window
    weights: sparse.csr_array
    """(cells, the window's pixels)."""


def cells_round(places: Array, crs: str, grid: Grid) -> Cells | None:
    """Over (places, 2) in km and a margin. None if the grid lies elsewhere."""
    low, high = places.min(axis=0) - MARGIN_KM, places.max(axis=0) + MARGIN_KM
    mesh = np.meshgrid(*np.linspace(low, high, _PROBES).T)
    pixel = _pixel_km(grid, crs, np.vstack([places, np.reshape(mesh, (2, -1)).T]))
    if pixel is None:
        return None
    # A few cells each way are kept even of a very coarse product.
    km = min(max(pixel, math.sqrt(np.prod(high - low) / _MOST_CELLS)), (high - low).min() / 4)
    km = float(f"{km:.2g}")
    x, y = (
        km * (np.arange(math.floor(first / km), math.ceil(last / km)) + 0.5)
        for first, last in zip(low, high, strict=True)
    )
    return Cells(crs, x, y, km, pixel)


def overlay(cells: Cells, grid: Grid) -> Overlay | None:
    """None if no pixel lies under the cells."""
    x, y = (axis.ravel() for axis in np.meshgrid(cells.x_km, cells.y_km))
    count = max(round(cells.km / cells.pixel_km), 1)  # samples each way, so that all pixels count
    offsets = cells.km * ((np.arange(count) + 0.5) / count - 0.5)
    weights = sparse.csr_array((cells.count, math.prod(grid.shape)))
    for east, north in itertools.product(offsets, repeat=2):
        rows, columns = _locate(grid, cells.crs, x + east, y + north)
        weights += bilinear_weights(rows, columns, grid.shape) / count**2
    if not weights.nnz:
        return None
    rows, columns = np.unravel_index(weights.indices, grid.shape)
    top, left, height, width = rows.min(), columns.min(), np.ptp(rows) + 1, np.ptp(columns) + 1
    within = (weights.data, (rows - top) * width + columns - left, weights.indptr)
    return Overlay(
        (slice(int(top), int(top + height)), slice(int(left), int(left + width))),
        sparse.csr_array(within, shape=(cells.count, height * width)),
    )


def _locate(grid: Grid, crs: str, x_km: Array, y_km: Array) -> Array:
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    parts = (slice(n, n + _POINTS_AT_ONCE) for n in range(0, len(x_km), _POINTS_AT_ONCE))
    return np.hstack(
        [grid.locate(*to_degrees.transform(1000 * x_km[part], 1000 * y_km[part])) for part in parts]
    )


def _pixel_km(grid: Grid, crs: str, probes: Array) -> float | None:
    here, east, north = (
        _locate(grid, crs, *(probes + shift).T)
        for shift in ((0, 0), (_PROBE_KM, 0), (0, _PROBE_KM))
    )
    (a, b), (c, d) = east - here, north - here
    pixels = np.abs(a * d - b * c)
    on_grid = ((here.T >= -0.5) & (np.array(grid.shape) - 0.5 >= here.T)).all(axis=1) & (pixels > 0)
    return _PROBE_KM / math.sqrt(np.median(pixels[on_grid])) if on_grid.any() else None
