"""Grids as GeoTIFF, for a GIS."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from affine import Affine
from rasterio.io import MemoryFile

from hydro_est.core.arrays import Array
from hydro_est.errors import InputError
from hydro_est.store.atomic import atomic
from hydro_est.store.domain import Domain
from hydro_est.store.version import version_stamp

NODATA = -9999.0


def write_geotiff(
    domain: Domain,
    bands: Array | Sequence[Array],
    path: Path,
    *,
    units: str,
    descriptions: Sequence[str],
    tags: Mapping[str, object] | None = None,
) -> None:
    """Write one grid (y, x) or several (band, y, x), each with a description. NaN is nodata."""
    grids = np.array(bands, dtype=np.float32, ndmin=3)
    expected = (len(descriptions), *domain.mapped.shape)
    if grids.shape != expected:
        raise InputError(f"{path}: needs bands of shape {expected}; got {grids.shape}.")
    # Built in memory because GDAL only prints a warning when the disk fills up.
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            count=expected[0],
            height=expected[1],
            width=expected[2],
            dtype="float32",
            nodata=NODATA,
            crs=domain.crs,
            transform=Affine.from_gdal(*domain.geotransform),
            compress="deflate",
            predictor=3,
            interleave="band",
        ) as raster:
            raster.write(np.where(np.isnan(grids), NODATA, grids))
            raster.units = [units] * len(descriptions)
            raster.descriptions = list(descriptions)
            raster.update_tags(**{**version_stamp(), **(tags or {})})
        with atomic(path) as partial:
            partial.write_bytes(memory.read())
