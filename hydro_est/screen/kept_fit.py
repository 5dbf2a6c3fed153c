"""In an update, the periods that the stored fit was made and scored on.

By default they follow from the length of the record, and would drift as it grows. Until this step
ends, the job's folder holds the series and the cube of the run or the update before.
"""

import xarray as xr

from hydro_est.config.base import Years
from hydro_est.config.study import Study
from hydro_est.errors import RefitNeededError
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset


def years_of_cube(job: Job[Study]) -> Years | None:
    """The study's years with the fitting years pinned; None if they are free."""
    if not job.kept_fit or "is_fit" not in (cube := read_dataset(job.paths.cube)).coords:
        return None
    fit = cube["year"][cube["is_fit"]].to_numpy().tolist()
    return job.study.years.model_copy(update={"fit": job.study.years.fit or (fit[0], fit[-1])})


def require_same_season(job: Job[Study], cube: xr.Dataset) -> None:
    """Unless the study sets it, the season is found from the readings."""
    if job.kept_fit:
        ends = (one["time"][-1, 0] for one in (cube, read_dataset(job.paths.cube, ["time"])))
        if len({end.dt.strftime("%m-%d").item() for end in ends}) > 1:
            raise RefitNeededError("its season has moved")


def as_stored(job: Job[Study], series: xr.Dataset, name: str, later: object) -> xr.DataArray:
    """A variable of the stored series on the times of the new one, with `later` at the others."""
    stored = read_dataset(job.paths.series, [name])
    if stored.attrs.get("step_seconds") != series.attrs.get("step_seconds"):
        raise RefitNeededError("the readings' step changed")
    held = stored[name].reindex(time=series["time"], fill_value=later)
    return series[name].copy(data=held.to_numpy().astype(series[name].dtype))
