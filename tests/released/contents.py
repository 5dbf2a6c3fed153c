"""Open a stored file whole, and sum up each of its parts in a few numbers."""

import zlib
from dataclasses import asdict

import numpy as np
import pandas as pd
import rasterio

from hydro_est.store.fits import read_fit
from hydro_est.store.json_file import read_json
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.tables import read_parquet
from hydro_est.store.version import check_version


def summary(path):
    """By variable, column or key: its size, and two sums or a checksum."""
    return {str(name): _sums(values) for name, values in _parts(path).items()}


def _parts(path):
    match path.suffix:
        case ".nc":
            return {name: part.to_numpy() for name, part in read_dataset(path).variables.items()}
        case ".parquet":
            return dict(read_parquet(path).items())
        case ".csv":
            return dict(pd.read_csv(path).items())
        case ".tif":
            with rasterio.open(path) as raster:
                check_version(raster.tags().get("format_version"), path)
                bands = raster.read(masked=True).filled(np.nan)
                return {"bands": bands, "dates": raster.descriptions, "bounds": raster.bounds}
    if path.parent.name == "fits":
        fit = read_fit(path)
        return fit.parameters | {
            "checks": [list(asdict(check).values())[:2] for check in fit.checks]
        }
    return {key: read_json(path)[key] for key in ("units", "simulated", "models")}


def _sums(values):
    """The second sum is weighted by place, so that a change of order shows."""
    values = np.ravel(values)
    if values.dtype.kind in "Mm":
        counts = values.astype(f"{values.dtype.kind}8[s]").astype(float)
        values = np.where(np.isnat(values), np.nan, counts)
    if values.dtype.kind not in "biuf":
        texts = ("" if pd.isna(value) else str(value) for value in values)
        return [len(values), zlib.crc32("\n".join(texts).encode())]
    known = np.flatnonzero(np.isfinite(values))
    numbers = values[known].astype(float)
    return [len(values), *(float(f"{total:.11g}") for total in (numbers.sum(), numbers @ known))]
