"""What terrain, surveys and radar share: opening a GeoTIFF, and finding its pixels under a grid."""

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
from rasterio.windows import Window

from hydro_est.core.arrays import Array
from hydro_est.errors import InputError

FOOT_M = 0.3048
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def is_tiff(file: str) -> bool:
    """By its first bytes, or by its name, so that a damaged one is not taken for a table."""
    try:
        with Path(file).open("rb") as stream:
            return stream.read(4) in _TIFF_STARTS or file.lower().endswith((".tif", ".tiff"))
    except OSError:
        return False


@contextmanager
def open_raster(file: str, quantity: str, needs_crs: bool = True) -> Iterator[DatasetReader]:
    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.open(Path(file).resolve(), driver="GTiff") as raster,
        ):
            if (needs_crs and raster.crs is None) or raster.transform.is_identity:
                raise InputError(
                    f"{file}: does not say where on Earth it lies. Give it a coordinate system, "
                    "for example with `rio edit-info --crs EPSG:4326`."
                )
            if raster.count >= 3 and raster.dtypes[0] == "uint8" and not all(raster.descriptions):
                raise InputError(f"{file}: is a colour picture. Give a GeoTIFF of {quantity}.")
            yield raster
    except RasterioIOError:
        raise InputError(f"{file}: is not a GeoTIFF, or is cut short. Export it again.") from None


def _to_pixels(raster: DatasetReader, crs: str, x: Array, y: Array) -> tuple[Array, Array]:
    """Column and row of points given in `crs`."""
    x, y = pyproj.Transformer.from_crs(crs, raster.crs, always_xy=True).transform(x, y)
    if raster.crs.is_geographic and raster.bounds.right > 181:
        x = x % 360
    with np.errstate(invalid="ignore"):
        return ~raster.transform @ (x, y)


def pixel_m(raster: DatasetReader, crs: str, x: float, y: float) -> float:
    """The shorter side of a pixel near a point of `crs`, on the ground."""
    columns, rows = _to_pixels(raster, crs, np.array([x, x + 1, x]), np.array([y, y, y + 1]))
    pixels_a_metre = np.array([columns[1:] - columns[0], rows[1:] - rows[0]])
    if not np.isfinite(pixels_a_metre).all():
        return math.inf
    return float(1 / np.linalg.norm(pixels_a_metre, ord=2))


def window_under(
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


def block_sums(values: np.ndarray, block: int) -> Array:
    for axis in (1, 0):
        starts = np.arange(0, values.shape[axis], block)
        values = np.add.reduceat(values, starts, axis=axis, dtype=float)
    return values
