"""Basin rain from another source, laid on the study's steps."""

import xarray as xr

from hydro_est.config.as_of import Cutoff
from hydro_est.config.surveys import Reference
from hydro_est.errors import InputError
from hydro_est.read.reference import read_reference
from hydro_est.store.netcdf import with_notes


def with_reference(series: xr.Dataset, source: Reference, cut: bool = False) -> xr.Dataset:
    """The series with `reference`, (basin, time) in mm. With `cut`, no later row is read."""
    times = series.indexes["time"]
    cutoff = Cutoff(times[-1].to_pydatetime()) if cut else None
    table, notes = read_reference(source, cutoff, lenient=True)
    if table.empty:
        return with_notes(series, notes)
    if not table["time"].isin(times).any():
        raise InputError(
            f"{source.path}: none of its times ends one of the study's steps, which run from "
            f"{times[0]} to {times[-1]} UTC. Give totals over the same steps."
        )
    wide = table.pivot(index="basin", columns="time", values="value").reindex(columns=times)
    reference = xr.DataArray(
        wide.to_numpy(float),
        {"basin": wide.index.to_numpy(object), "time": times},
        attrs={"long_name": "basin rain from the reference", "units": "mm"},
    )
    return with_notes(series.assign(reference=reference), notes)
