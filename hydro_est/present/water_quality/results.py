"""What the earlier steps of a water-quality study wrote."""

from dataclasses import dataclass

import pandas as pd
import xarray as xr

from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.standardize.water_quality import each_series
from hydro_est.store.fits import read_fit
from hydro_est.store.job import Job
from hydro_est.store.netcdf import notes_of, read_dataset
from hydro_est.store.water_quality import list_of

_KEYS = ["model", "site", "variable"]
_LOGGED = [f"calibrations_{column}" for column in ("site", "variable", "start", "end", "kind")]


@dataclass(frozen=True)
class Results:
    series: dict[tuple[str, str], pd.Series]
    """By site and variable."""
    units: dict[str, str]
    notes: list[str]
    estimates: dict[str, xr.Dataset]
    parameters: dict[tuple[str, str, str], dict[str, float]]
    """By model, site and variable, for each series that was fitted."""
    log: pd.DataFrame
    """The calibrations and visits."""

    @classmethod
    def load(cls, job: Job[WaterQualityStudy]) -> "Results":
        grid = read_dataset(job.paths.series, ["value"])
        return cls(
            {(site, variable): readings for site, variable, readings in each_series(grid)},
            dict(zip(grid.indexes["variable"], grid["unit"].to_numpy().tolist(), strict=True)),
            notes_of(grid),
            {model: read_dataset(job.paths.estimate(model)) for model in job.study.models},
            {
                (model, record["site"], record["variable"]): record["parameters"]
                for model in job.study.models
                for record in read_fit(job.paths.fit(model)).details["series"]
            },
            list_of(read_dataset(job.paths.cleaned, _LOGGED), "calibrations"),
        )

    def listed(self, name: str) -> pd.DataFrame:
        """Every model's changes, state changes or spikes."""
        parts = [list_of(data, name).assign(model=model) for model, data in self.estimates.items()]
        table = pd.concat(parts, ignore_index=True)
        table["units"] = table["variable"].map(self.units)
        return table[[*_KEYS, *table.columns.difference(_KEYS, sort=False)]]

    def steps(self, model: str, site: str, variable: str) -> pd.DataFrame:
        """One series' `observed` readings beside the filter's output, by time."""
        data, readings = self.estimates[model], self.series[site, variable]
        own = data.sel(site=site, variable=variable)
        rows = data.indexes["time"].searchsorted(readings.index)
        fields = {k: field.to_numpy()[rows] for k, field in own.items() if field.dims == ("time",)}
        return pd.DataFrame({**fields, "observed": readings.to_numpy()}, readings.index)

    def is_undecided(self, model: str, site: str, variable: str) -> bool:
        """Whether the series ends between an alarm and its decision."""
        return bool(self.estimates[model]["undecided"].sel(site=site, variable=variable))

    def label(self, site: str, variable: str) -> str:
        """The series' name; the site is left out where there is only one."""
        units = "" if self.units[variable] in ("", "1") else f" ({self.units[variable]})"
        several = len({site for site, _ in self.series}) > 1
        return f"{variable}{units}" + (f" at {site}" if several else "")
