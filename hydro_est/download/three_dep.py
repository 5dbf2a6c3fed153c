"""Terrain from the image service of the USGS 3D Elevation Program."""

import math
from pathlib import Path

import numpy as np
from rasterio.errors import RasterioIOError
from rasterio.io import MemoryFile
from shapely.geometry.base import BaseGeometry

from hydro_est.config.downloads import ThreeDep
from hydro_est.download.client import Client
from hydro_est.errors import InputError

MAX_PIXELS = 2000
"""Along the longer side: one request, and several pixels to a cell of any usual grid."""
_FINEST_DEGREES = 1 / 10_800  # the seamless layer's third of an arc second
_MARGIN = 0.05
_NODATA = -9999


def fetch(_request: ThreeDep, client: Client, outline: BaseGeometry, path: Path) -> None:
    """Write a GeoTIFF, in metres, of the rectangle round an outline in degrees."""
    west, south, east, north = outline.bounds
    margin = _MARGIN * max(east - west, north - south)
    sides = (east - west + 2 * margin, north - south + 2 * margin)
    pixel = max(max(sides) / MAX_PIXELS, _FINEST_DEGREES)
    width, height = (min(math.ceil(side / pixel), MAX_PIXELS) for side in sides)
    west, south = west - margin, south - margin
    box = (west, south, west + width * pixel, south + height * pixel)
    query = {
        "bbox": ",".join(f"{edge:.8f}" for edge in box),
        "bboxSR": 4326,
        "imageSR": 4326,
        "size": f"{width},{height}",
        "format": "tiff",
        "pixelType": "F32",
        "noData": _NODATA,
        "interpolation": "RSP_BilinearInterpolation",
        "f": "image",
    }
    path.write_bytes(client.get(f"{client.address}/exportImage", query, _checked_image))


def _checked_image(body: bytes) -> bytes:
    """The service reports its errors as JSON with status 200, so open the reply to be sure."""
    try:
        with MemoryFile(body or b" ") as memory, memory.open(driver="GTiff") as image:
            elevations = image.read(1, masked=True).filled(0)
    except RasterioIOError as error:
        raise ValueError("not a whole GeoTIFF") from error
    if not np.any((elevations > _NODATA) & (elevations != 0)):
        raise InputError(
            "3DEP has no terrain under the basins; it covers the United States. "
            "Give a GeoTIFF in terrain.path."
        )
    return body
