"""How much of each mapped cell each pixel of a raster covers.

A raster is cut into pieces, so that its size does not matter, and a piece into patches that are
much smaller than a cell: blocks of fine pixels, or parts of coarse ones. A patch's area goes to
the cells that it lies in. GDAL's averaging cannot tell how much of a cell was covered, and
misplaces the cells of a grid that is turned against the raster's.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pyproj
from affine import Affine
from rasterio.io import DatasetReader
from rasterio.windows import Window, subdivide
from scipy import sparse
from scipy.interpolate import RectBivariateSpline

from hydro_est.core.arrays import Array
from hydro_est.read.rasters import block_sums, pixel_m, window_under
from hydro_est.store.domain import Domain

_BLOCKS_ACROSS_A_CELL, _PARTS_ACROSS_A_CELL = 16, 6
_PIXELS_ACROSS_A_PIECE, _PATCHES_ACROSS_A_PIECE = 2048, 400
_KNOTS = np.linspace(0, 1, 5)
"""A piece is projected at these fractions of its sides, and interpolated between them."""


@dataclass(frozen=True)
class Piece:
    window: Window
    block: int
    """Pixels along a patch's side."""
    parts: int
    """Patches along a pixel's side. Either this or `block` is 1."""
    knots: Array
    """(2, knots, knots): column and row on the domain's grid."""
    domain: Domain

    def integral(self, pixels: np.ndarray) -> Array:
        """Over each mapped cell, of the window's pixels: their values times km²."""
        sums = block_sums(pixels, self.block) if self.block > 1 else pixels
        return self._km2 @ sums.repeat(self.parts, 0).repeat(self.parts, 1).ravel()

    @cached_property
    def _km2(self) -> sparse.coo_array:
        """(mapped cells, patches): the area that one pixel of the patch has in the cell."""
        down, along = self._edges(self.window.height), self._edges(self.window.width)
        corners = [
            RectBivariateSpline(_KNOTS, _KNOTS, knots)(down / down[-1], along / along[-1])
            for knots in self.knots
        ]
        (x, x_along, x_down), (y, y_along, y_down) = map(_centres_and_sides, corners)
        km2 = np.abs(x_along * y_down - x_down * y_along) * self.domain.cell_km**2
        km2 /= np.outer(np.ceil(np.diff(down)), np.ceil(np.diff(along))).ravel()
        mapped = self.domain.mapped
        numbers = np.pad(np.cumsum(mapped).reshape(mapped.shape) * mapped, 1) - 1
        entries = []
        for (row, of_height), (column, of_width) in product(
            _shares(y, np.hypot(y_along, y_down), mapped.shape[0]),
            _shares(x, np.hypot(x_along, x_down), mapped.shape[1]),
        ):
            cell, area = numbers[row + 1, column + 1], km2 * of_height * of_width
            patch = np.flatnonzero((cell >= 0) & (area > 0))
            entries.append((area[patch], cell[patch], patch))
        areas, cells, patches = map(np.concatenate, zip(*entries, strict=True))
        return sparse.coo_array((areas, (cells, patches)), shape=(mapped.sum(), len(km2)))

    def _edges(self, pixels: int) -> Array:
        return np.append(np.arange(0, pixels * self.parts, self.block) / self.parts, pixels)


def pieces_of(raster: DatasetReader, domain: Domain) -> Iterator[Piece]:
    """The pieces of a raster that lie on the domain's grid."""
    grid, (height, width) = Affine.from_gdal(*domain.geotransform), domain.mapped.shape
    window = window_under(raster, domain.crs, grid, (height, width))
    across = grid.a / pixel_m(raster, domain.crs, *(grid @ (width / 2, height / 2)))
    if window is None or not across:
        return
    block = max(int(across / _BLOCKS_ACROSS_A_CELL), 1)
    parts = math.ceil(_PARTS_ACROSS_A_CELL / across)
    side = block * max(min(_PIXELS_ACROSS_A_PIECE // block, _PATCHES_ACROSS_A_PIECE // parts), 1)
    to_domain = pyproj.Transformer.from_crs(raster.crs, domain.crs, always_xy=True).transform
    for piece in subdivide(window, side, side):
        pixels = np.meshgrid(
            piece.col_off + piece.width * _KNOTS, piece.row_off + piece.height * _KNOTS
        )
        metres = np.array(to_domain(*(raster.transform @ pixels)))
        if not np.isfinite(metres).all():
            continue
        columns, rows = knots = np.array(~grid @ metres)
        if min(columns.max(), rows.max(), width - columns.min(), height - rows.min()) > 0:
            yield Piece(piece, block, parts, knots, domain)


def _centres_and_sides(corners: Array) -> tuple[Array, Array, Array]:
    """One coordinate of each patch's centre, and its change along the patch and down it."""
    centres = (corners[:-1, :-1] + corners[1:, 1:]) / 2
    return centres.ravel(), np.diff(corners[:-1]).ravel(), np.diff(corners[:, :-1], axis=0).ravel()


def _shares(centres: Array, widths: Array, cells: int) -> list[tuple[np.ndarray, Array]]:
    """Along one axis, the two cells that each patch may lie in, with its share in each.

    All that lies beyond the grid is in cell -1 or `cells`.
    """
    border = np.round(centres)
    after = np.clip(0.5 + (centres - border) / widths, 0, 1).round(9)
    first, second = (np.clip(cell, -1, cells).astype(int) for cell in (border - 1, border))
    return [(first, 1 - after), (second, after)]
