"""Elevations from any GeoTIFF, averaged onto the cells of a map."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from affine import Affine
from rasterio.errors import NotGeoreferencedWarning, RasterioIOError
from rasterio.io import DatasetReader
from rasterio.transform import array_bounds
from rasterio.warp import Resampling, reproject
from rasterio.windows import Window

from hydro_est.config.geography import Terrain
from hydro_est.core.arrays import Array
from hydro_est.errors import InputError

FOOT_M = 0.3048
_LOWEST_M, _HIGHEST_M = -500.0, 8900.0
_FILL_FROM = 32_000
"""Higher than any summit, even in feet; untagged fill values such as 32767 lie beyond."""
_PIXELS_AT_ONCE = 4_000_000
_PIXELS_ACROSS_A_CELL = 3


def pixel_km(terrain: Terrain, crs: str, at_km: tuple[float, float]) -> float:
    """The shorter side of the terrain's pixels near a place, on the ground."""
    sides = []
    for file in terrain.files():
        with _open(file) as raster:
            sides.append(_pixel_m(raster, crs, 1000 * at_km[0], 1000 * at_km[1]) / 1000)
    return min(sides)


def read_terrain(terrain: Terrain, crs: str, transform: Affine, shape: tuple[int, int]) -> Array:
    """The mean elevation of each cell of a grid, in metres; NaN where the files have none."""
    elevation = np.full(shape, np.nan)
    for file in terrain.files():
        with _open(file) as raster:
            tile = _resample(raster, crs, transform, shape, _metres_per_unit(raster, terrain))
        if (tile > _HIGHEST_M).any():
            raise InputError(
                f"{file}: reaches {np.nanmax(tile):,.0f} m, above any mountain. "
                "If it is in feet, set terrain.units: ft."
            )
        elevation = np.where(np.isnan(elevation), tile, elevation)
    return elevation


@contextmanager
def _open(file: str) -> Iterator[DatasetReader]:
    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.open(Path(file).resolve(), driver="GTiff") as raster,
        ):
            if raster.crs is None or raster.transform.is_identity:
                raise InputError(
                    f"{file}: does not say where on Earth it lies. Give it a coordinate system, "
                    "for example with `rio edit-info --crs EPSG:4326`."
                )
            if raster.count >= 3 and raster.dtypes[0] == "uint8":
                raise InputError(f"{file}: is a colour picture. Give a GeoTIFF of elevations.")
            yield raster
    except RasterioIOError:
        raise InputError(f"{file}: is not a GeoTIFF, or is cut short. Export it again.") from None


def _metres_per_unit(raster: DatasetReader, terrain: Terrain) -> float:
    heights = [axis for axis in pyproj.CRS(raster.crs).axis_info if axis.direction == "up"]
    stated = terrain.units or raster.units[0] or (heights[0].unit_name if heights else "m")
    return FOOT_M if any(word in stated.lower() for word in ("ft", "foot", "feet")) else 1.0


def _to_pixels(raster: DatasetReader, crs: str, x: Array, y: Array) -> tuple[Array, Array]:
    """Column and row of points given in `crs`."""
    x, y = pyproj.Transformer.from_crs(crs, raster.crs, always_xy=True).transform(x, y)
    if raster.crs.is_geographic and raster.bounds.right > 181:
        x = x % 360
    with np.errstate(invalid="ignore"):
        return ~raster.transform @ (x, y)


def _pixel_m(raster: DatasetReader, crs: str, x: float, y: float) -> float:
    columns, rows = _to_pixels(raster, crs, np.array([x, x + 1, x]), np.array([y, y, y + 1]))
    pixels_a_metre = np.array([columns[1:] - columns[0], rows[1:] - rows[0]])
    if not np.isfinite(pixels_a_metre).all():
        return math.inf
    return float(1 / np.linalg.norm(pixels_a_metre, ord=2))


def _window(
    raster: DatasetReader, crs: str, transform: Affine, shape: tuple[int, int]
) -> Window | None:
    """The pixels under the grid and two more each way."""
    west, south, east, north = array_bounds(*shape, transform)
    x, y = np.meshgrid(np.linspace(west, east, 41), np.linspace(south, north, 41))
    columns, rows = _to_pixels(raster, crs, x, y)
    known = np.isfinite(columns + rows)
    if not known.any():
        return None
    left, right = max(columns[known].min() - 2, 0), min(columns[known].max() + 3, raster.width)
    top, bottom = max(rows[known].min() - 2, 0), min(rows[known].max() + 3, raster.height)
    if int(left) >= int(right) or int(top) >= int(bottom):
        return None
    return Window.from_slices((int(top), int(bottom)), (int(left), int(right)))


def _resample(
    raster: DatasetReader, crs: str, transform: Affine, shape: tuple[int, int], unit_m: float
) -> Array:
    cells = np.full(shape, np.nan)
    window = _window(raster, crs, transform, shape)
    if window is None:
        return cells
    across = transform.a / _pixel_m(raster, crs, *(transform @ (shape[1] / 2, shape[0] / 2)))
    block = max(int(across / _PIXELS_ACROSS_A_CELL), 1)
    corner = Affine.translation(window.col_off, window.row_off)
    reproject(
        _block_means(raster, window, block, unit_m),
        cells,
        src_transform=raster.transform @ corner @ Affine.scale(block),
        src_crs=raster.crs,
        src_nodata=np.nan,
        dst_transform=transform,
        dst_crs=crs,
        dst_nodata=np.nan,
        resampling=Resampling.average if across > 1.5 else Resampling.bilinear,
    )
    return cells


def _block_means(raster: DatasetReader, window: Window, block: int, unit_m: float) -> Array:
    """Means of square blocks of pixels, read a strip at a time so that size does not matter.

    GDAL's own averaging would take untagged NaN and -9999 for elevations.
    """
    strips, bottom = [], window.row_off + window.height
    height = block * max(_PIXELS_AT_ONCE // (block * window.width), 1)
    for top in range(window.row_off, bottom, height):
        strip = Window(window.col_off, top, window.width, min(height, bottom - top))
        pixels = raster.read(1, window=strip, masked=True).astype(float).filled(np.nan)
        pixels = pixels * raster.scales[0] + raster.offsets[0]
        known = (pixels * unit_m > _LOWEST_M) & (pixels < _FILL_FROM)
        totals, counts = (_block_sums(part, block) for part in (np.where(known, pixels, 0), known))
        strips.append((unit_m * totals / np.where(counts, counts, np.nan)).astype(np.float32))
    return np.concatenate(strips)


def _block_sums(values: np.ndarray, block: int) -> Array:
    for axis in (1, 0):
        starts = np.arange(0, values.shape[axis], block)
        values = np.add.reduceat(values, starts, axis=axis, dtype=float)
    return values
