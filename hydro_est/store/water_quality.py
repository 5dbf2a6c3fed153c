"""Lists of changes and spikes, kept in a dataset beside the series that they belong to."""

import pandas as pd
import xarray as xr

LISTS = ("changes", "state_changes", "spikes")


def with_list(dataset: xr.Dataset, name: str, table: pd.DataFrame) -> xr.Dataset:
    """Add each column as `<name>_<column>`, along a dimension `name`."""
    text = set(table.select_dtypes(["object", "string"]))
    columns = {key: table[key].to_numpy(str if key in text else None) for key in table}
    return dataset.assign({f"{name}_{key}": (name, column) for key, column in columns.items()})


def list_of(dataset: xr.Dataset, name: str) -> pd.DataFrame:
    columns = {key: column for key, column in dataset.data_vars.items() if column.dims == (name,)}
    return pd.DataFrame({str(k).removeprefix(f"{name}_"): c.to_numpy() for k, c in columns.items()})
