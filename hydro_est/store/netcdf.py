"""Datasets as versioned CF NetCDF."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from hydro_est.store.atomic import atomic
from hydro_est.store.version import check_version, version_stamp

_WORTH_COMPRESSING = 10_000


def write_dataset(dataset: xr.Dataset, path: Path, provenance: Mapping[str, Any]) -> None:
    """Write with the format version and provenance, but no clock time: reruns are identical."""
    stamped = dataset.drop_encoding().assign_attrs(
        Conventions="CF-1.11", **version_stamp(), **provenance
    )
    for name, variable in stamped.variables.items():
        if variable.dtype.kind in "fiu" and variable.size > _WORTH_COMPRESSING:
            variable.encoding.update(zlib=True, complevel=1)
        if name in stamped.dims:
            variable.encoding["_FillValue"] = None  # CF: an axis has no missing values
    with atomic(path) as partial:
        stamped.to_netcdf(partial, engine="netcdf4")


def read_dataset(path: Path, variables: Iterable[str] | None = None) -> xr.Dataset:
    """Load into memory and close at once: shared file systems often lack HDF5's locks."""
    # Given a name and not a class, xarray would first import every backend that is installed.
    engine = xr.backends.NetCDF4BackendEntrypoint
    with xr.open_dataset(path, engine=engine, decode_timedelta=False) as dataset:
        check_version(dataset.attrs.get("format_version"), path)
        return (dataset if variables is None else dataset[list(variables)]).load()


def with_notes(dataset: xr.Dataset, notes: Iterable[str]) -> xr.Dataset:
    """Attach sentences on the data's quality, for the report."""
    return dataset.assign_attrs(notes=json.dumps([*notes_of(dataset), *notes]))


def notes_of(dataset: xr.Dataset) -> list[str]:
    return json.loads(dataset.attrs.get("notes", "[]"))
