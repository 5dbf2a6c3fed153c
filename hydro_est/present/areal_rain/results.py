"""A study's results, loaded for its report, and how the report words them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.config.study import MM_PER_UNIT
from hydro_est.core.areal.ensemble import RainEnsemble
from hydro_est.core.arrays import Array
from hydro_est.errors import long_date
from hydro_est.present import latest
from hydro_est.present.areal_rain.tables import leading_model, storm_table
from hydro_est.present.areal_rain.totals import stored_ensemble, with_intervals
from hydro_est.present.page import number
from hydro_est.store.domain import Domain, read_domain
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset

_TIME_UNITS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}


@dataclass(frozen=True)
class Results:
    """Datasets are in mm; tables read from the study's folder are in its output units."""

    job: Job[ArealRainStudy]

    @cached_property
    def lead(self) -> str:
        return leading_model(self.job.study)

    @property
    def lead_job(self) -> Job[ArealRainStudy]:
        return replace(self.job, model_name=self.lead)

    @cached_property
    def series(self) -> xr.Dataset:
        return read_dataset(self.job.paths.series)

    @cached_property
    def domain(self) -> Domain:
        return read_domain(self.job.paths.domain)

    @cached_property
    def estimate(self) -> xr.Dataset:
        """The leading model's."""
        return read_dataset(self.job.paths.estimate(self.lead))

    @cached_property
    def ensemble(self) -> RainEnsemble:
        return stored_ensemble(self.lead_job, self.series)

    @cached_property
    def storms(self) -> pd.DataFrame:
        return with_intervals(storm_table(self.estimate), self.estimate, self.ensemble)

    @property
    def places(self) -> Array:
        return np.column_stack([self.series["x_km"], self.series["y_km"]])

    @property
    def units(self) -> str:
        return self.job.study.output_units

    @property
    def per_mm(self) -> float:
        return 1 / MM_PER_UNIT[self.units]

    @property
    def step(self) -> pd.Timedelta:
        return pd.Timedelta(seconds=self.series.attrs["step_seconds"])

    @property
    def step_name(self) -> str:
        """Such as 'hour' or '15 minutes'."""
        return duration(self.step).removeprefix("1 ")

    @property
    def is_one_step(self) -> bool:
        """Then the storm, its peak and the latest rain are one figure, and time has no chart."""
        return self.series.sizes["time"] == 1

    def table(self, name: str) -> pd.DataFrame:
        path = self.job.paths.tables / f"{name}.csv"
        return pd.read_csv(path, dtype={"model": str}, keep_default_na=False, na_values=[""])

    def depth(self, mm: float) -> str:
        return f"{number(mm * self.per_mm)} {self.units}"

    def interval(self, lower_mm: float, upper_mm: float) -> str:
        """To follow an amount; empty if its error is unknown."""
        if not np.isfinite(upper_mm):
            return ""
        return f" (90% interval {number(lower_mm * self.per_mm)} to {self.depth(upper_mm)})"

    def moment(self, time: np.datetime64 | pd.Timestamp) -> str:
        stamp = pd.Timestamp(time)
        return day(stamp) if self.series.attrs["daily"] else latest.moment(stamp)

    def during(self, first: np.datetime64, last: np.datetime64) -> str:
        """The steps from one stamp to another, as in 'on 8 May 1986'."""
        if first == last and not self.series.attrs["daily"]:
            return f"in the {self.step_name} to {self.moment(last)}"
        if day(first) == day(last):
            return f"on {day(last)}"
        return f"from {day(first)} to {day(last)}"


def day(time: np.datetime64 | pd.Timestamp) -> str:
    return long_date(pd.Timestamp(time))


def duration(length: pd.Timedelta) -> str:
    seconds = int(length.total_seconds())
    unit = next(name for name, size in _TIME_UNITS.items() if seconds % size == 0)
    count = seconds // _TIME_UNITS[unit]
    return f"{count} {unit}{'s' * (count != 1)}"
