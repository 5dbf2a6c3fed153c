"""What the screening of every kind of study ends with."""

import pandas as pd
import xarray as xr

from hydro_est.config.study import Study
from hydro_est.core.arrays import Array
from hydro_est.screen.ledger import Ledger
from hydro_est.store.faults import write_faults
from hydro_est.store.job import Job
from hydro_est.store.netcdf import write_dataset


def with_as_read(series: xr.Dataset, variable: str, as_read: Array) -> xr.Dataset:
    about = {"long_name": "the value as it was read, before screening"}
    about |= {key: text for key, text in series[variable].attrs.items() if key == "units"}
    return series.assign(as_read=(series[variable].dims, as_read, about))


def write_screened(job: Job[Study], series: xr.Dataset, variable: str, ledger: Ledger) -> None:
    write_faults(ledger.close(_tally(series, variable)), job.paths.faults)
    write_dataset(series, job.paths.series, job.provenance())


def _tally(series: xr.Dataset, variable: str) -> pd.DataFrame:
    both = series[["as_read", variable]].rename({"as_read": "read", variable: "kept"})
    counts = both.count("time").reset_coords(drop=True)
    if variable == "precipitation":
        # Not the sum of `as_read`, which lacks the totals that are too long for a step.
        counts["read_mm"] = series["rain_read"].reset_coords(drop=True)
        counts["kept_mm"] = both["kept"].clip(min=0).sum("time").reset_coords(drop=True)
    table = counts.to_dataframe().reset_index()
    table = table if "variable" in table else table.assign(variable=variable)
    return table[(table["read"] > 0) | (table.get("read_mm", 0) > 0)]
