"""Gridded rain as GeoTIFFs, with a frame in each band."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from rasterio import windows

from hydro_est.config.radar import RadarSource
from hydro_est.core.arrays import Array, Indices
from hydro_est.errors import InputError
from hydro_est.read.radar.contents import RadarFile, Window, units_of
from hydro_est.read.radar.grids import AffineGrid, coordinate_system
from hydro_est.read.radar.names import stamps_in
from hydro_est.read.rasters import open_raster


def describe_geotiff(path: str, source: RadarSource) -> RadarFile:
    with open_raster(path, "rain", needs_crs=False) as raster:
        labels = [text or "" for text in raster.descriptions]
        stated = raster.units[0] or (raster.tags() | raster.tags(1)).get("units")
        wkt, transform, shape = raster.crs and raster.crs.to_wkt(), raster.transform, raster.shape
    stamps = stamps_in(path, labels, source.time_format)
    if stamps is None and len(labels) == 1:
        stamps = stamps_in(path, [Path(path).name], source.time_format)
    if stamps is None:
        place = "its name" if len(labels) == 1 else f"the descriptions of its {len(labels)} bands"
        raise InputError(
            f"{path}: no time is found in {place}. Write it like 20240601_1205, or set "
            'radar.time_format, such as "%y%m%d%H%M".'
        )
    scale, is_rate = units_of(path, stated, source)

    def grid() -> AffineGrid:
        return AffineGrid(coordinate_system(path, wkt, source.crs), transform, shape)

    key = hash((wkt, transform, shape))
    return RadarFile(path, stamps, scale, is_rate, is_rate, key, grid, partial(_read, path))


def _read(path: str, pieces: Iterable[Indices], window: Window) -> Iterator[Array]:
    with open_raster(path, "rain", needs_crs=False) as raster:
        scales, offsets = np.array([raster.scales, raster.offsets])[..., None, None]
        for frames in pieces:
            bands, part = (frames + 1).tolist(), windows.Window.from_slices(*window)
            values = raster.read(bands, window=part, masked=True).astype(float).filled(np.nan)
            yield values * scales[frames] + offsets[frames]
