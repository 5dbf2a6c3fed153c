"""The cleaned record: a table of readings, kept as a grid of variable, site and time."""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

_DIMENSIONS = ("variable", "site", "time")


class Qartod(IntEnum):
    """The primary flags of the U.S. IOOS manual for real-time data flags."""

    PASS = 1
    NOT_EVALUATED = 2
    SUSPECT = 3
    FAIL = 4
    MISSING = 9


_FIELDS: dict[str, dict[str, Any]] = {
    "raw": {"long_name": "the value as it was read"},
    "cleaned": {
        "long_name": "the value corrected for drift, or filled in",
        "ancillary_variables": "qartod filled sd correction correction_sd",
    },
    "qartod": {
        "long_name": "QARTOD flag of the raw reading",
        "standard_name": "aggregate_quality_flag",
        "flag_values": np.array(list(Qartod), np.int8),
        "flag_meanings": " ".join(flag.name.lower() for flag in Qartod),
        "_FillValue": np.int8(0),  # at another series' times
    },
    "filled": {"long_name": "1 if the cleaned value is filled in"},
    "sd": {"long_name": "standard deviation of a filled value"},
    "correction": {"long_name": "what was added for drift"},
    "correction_sd": {"long_name": "standard deviation of the correction"},
}
COLUMNS = ["site", "variable", "time", *_FIELDS]


def as_dataset(table: pd.DataFrame, like: xr.Dataset) -> xr.Dataset:
    """With the variables and sites of `like`."""
    times, time = np.unique(table["time"].to_numpy(), return_inverse=True)
    at = (*(like.indexes[axis].get_indexer(table[axis]) for axis in _DIMENSIONS[:2]), time)
    coordinates = {name: one for name, one in like.coords.items() if "time" not in one.dims}
    dataset = xr.Dataset(coords={**coordinates, "time": ("time", times, like["time"].attrs)})
    for name, about in _FIELDS.items():
        column = table[name].to_numpy()
        shape = [dataset.sizes[axis] for axis in _DIMENSIONS]
        field = np.full(shape, np.nan if column.dtype.kind == "f" else 0, column.dtype)
        field[at] = column
        dataset[name] = (_DIMENSIONS, field, about)
    return dataset


def each_cleaned(dataset: xr.Dataset) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """The site, variable and rows, by time, of each series that has any."""
    for site in dataset.indexes["site"]:
        for variable in dataset.indexes["variable"]:
            own = dataset.sel(site=site, variable=variable)
            rows = pd.DataFrame(
                {name: own[name].to_numpy() for name in _FIELDS}, own.indexes["time"]
            )
            if len(rows := rows[rows["qartod"] > 0]):
                yield site, variable, rows
