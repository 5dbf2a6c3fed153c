"""Elevations from any GeoTIFF, averaged onto the cells of a map."""

import numpy as np
import pyproj
from affine import Affine
from rasterio.io import DatasetReader
from rasterio.warp import Resampling, reproject
from rasterio.windows import Window

from hydro_est.config.geography import Terrain
from hydro_est.core.arrays import Array
from hydro_est.errors import InputError
from hydro_est.read.rasters import FOOT_M, block_sums, open_raster, pixel_m, window_under

_LOWEST_M, _HIGHEST_M = -500.0, 8900.0
_FILL_FROM = 32_000
"""Higher than any summit, even in feet; untagged fill values such as 32767 lie beyond."""
_PIXELS_AT_ONCE = 4_000_000
_PIXELS_ACROSS_A_CELL = 3


def pixel_km(terrain: Terrain, crs: str, at_km: tuple[float, float]) -> float:
    """The shorter side of the terrain's pixels near a place, on the ground."""
    sides = []
    for file in terrain.files():
        with open_raster(file, "elevations") as raster:
            sides.append(pixel_m(raster, crs, 1000 * at_km[0], 1000 * at_km[1]) / 1000)
    return min(sides)


def read_terrain(terrain: Terrain, crs: str, transform: Affine, shape: tuple[int, int]) -> Array:
    """The mean elevation of each cell of a grid, in metres; NaN where the files have none."""
    elevation = np.full(shape, np.nan)
    for file in terrain.files():
        with open_raster(file, "elevations") as raster:
            tile = _resample(raster, crs, transform, shape, _metres_per_unit(raster, terrain))
        if (tile > _HIGHEST_M).any():
            raise InputError(
                f"{file}: reaches {np.nanmax(tile):,.0f} m, above any mountain. "
                "If it is in feet, set terrain.units: ft."
            )
        elevation = np.where(np.isnan(elevation), tile, elevation)
    return elevation


def _metres_per_unit(raster: DatasetReader, terrain: Terrain) -> float:
    heights = [axis for axis in pyproj.CRS(raster.crs).axis_info if axis.direction == "up"]
    stated = terrain.units or raster.units[0] or (heights[0].unit_name if heights else "m")
    return FOOT_M if any(word in stated.lower() for word in ("ft", "foot", "feet")) else 1.0


def _resample(
    raster: DatasetReader, crs: str, transform: Affine, shape: tuple[int, int], unit_m: float
) -> Array:
    cells = np.full(shape, np.nan)
    window = window_under(raster, crs, transform, shape)
    if window is None:
        return cells
    across = transform.a / pixel_m(raster, crs, *(transform @ (shape[1] / 2, shape[0] / 2)))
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
        totals, counts = (block_sums(part, block) for part in (np.where(known, pixels, 0), known))
        strips.append((unit_m * totals / np.where(counts, counts, np.nan)).astype(np.float32))
    return np.concatenate(strips)
