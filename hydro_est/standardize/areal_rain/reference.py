"""Basin rain from another source, laid on the study's steps."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.source import Source
from hydro_est.errors import InputError

_COLUMNS = ["basin", "time", "value"]


def read_reference(source: Source, times: pd.DatetimeIndex) -> xr.DataArray:
    """(basin, time) in mm."""
    table = pd.concat([_read_file(file) for file in source.files()]).drop_duplicates()
    for basin, time in table.loc[table.duplicated(["basin", "time"]), ["basin", "time"]].to_numpy():
        raise InputError(f"{source.path}: has two values for '{basin}' at {time}. Keep one.")
    if not table["time"].isin(times).any():
        raise InputError(
            f"{source.path}: none of its times ends one of the study's steps, which run from "
            f"{times[0]} to {times[-1]} UTC. Give totals over the same steps."
        )
    wide = table.pivot(index="basin", columns="time", values="value").reindex(columns=times)
    return xr.DataArray(
        wide.to_numpy(float),
        {"basin": wide.index.to_numpy(object), "time": times},
        attrs={"long_name": "basin rain from the reference", "units": "mm"},
    )


def _read_file(file: str) -> pd.DataFrame:
    try:
        table = pd.read_csv(
            file,
            usecols=_COLUMNS,
            dtype={"basin": str, "time": str, "value": float},
            keep_default_na=False,
            na_values={"value": ["", "NA", "NaN", "nan"]},
        )
        times = pd.to_datetime(table["time"], format="ISO8601", utc=True).dt.tz_localize(None)
    except ValueError as error:
        raise InputError(
            f"{file}: {str(error).splitlines()[0].rstrip('.')}. A reference is a CSV file with the "
            "columns basin, time (such as 2021-07-14 06:00) and value."
        ) from None
    for row in np.flatnonzero((table["value"] < 0) | np.isinf(table["value"])):
        raise InputError(f"{file}, line {row + 2}: is not an amount of rain. Leave a gap empty.")
    return table.assign(time=times)
