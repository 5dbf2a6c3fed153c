"""Gridded rain: first what the files hold and when, then their values, piece by piece."""

from pathlib import Path

from hydro_est.config.radar import RadarSource
from hydro_est.errors import InputError
from hydro_est.read.radar.contents import RadarFile
from hydro_est.read.radar.geotiff import describe_geotiff
from hydro_est.read.radar.netcdf import describe_netcdf
from hydro_est.read.rasters import is_tiff


def describe_files(source: RadarSource) -> list[RadarFile]:
    files = []
    for path in source.files():
        if not Path(path).is_file():
            raise InputError(
                f"{path}: there is no such file. Set radar.path to a file, or to a pattern such "
                f"as radar/*.nc. Paths start from {Path.cwd()}."
            )
        files.append((describe_geotiff if is_tiff(path) else describe_netcdf)(path, source))
    return files
