"""A finished snow study, loaded for its report."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.snow import SnowStudy
from hydro_est.config.study import MM_PER_UNIT
from hydro_est.core.arrays import Array
from hydro_est.errors import long_date
from hydro_est.present.page import number
from hydro_est.present.snow import frames
from hydro_est.present.snow.ground_tables import load_compared
from hydro_est.present.snow.standing import Standing
from hydro_est.present.tables import in_output_units
from hydro_est.store.domain import Domain, read_domain
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.tables import read_about, read_parquet
from hydro_est.validate.scores import best_model, score


@dataclass(frozen=True)
class Results:
    """Datasets are in mm, tables in the study's output units."""

    job: Job[SnowStudy]

    @cached_property
    def cube(self) -> xr.Dataset:
        return read_dataset(self.job.paths.cube)

    @cached_property
    def domain(self) -> Domain:
        return read_domain(self.job.paths.domain)

    @cached_property
    def held_out(self) -> pd.DataFrame:
        return read_parquet(self.job.paths.tables / "held_out.parquet")

    @cached_property
    def scores(self) -> pd.DataFrame:
        return score(self.held_out)

    @cached_property
    def best(self) -> str:
        return best_model(self.scores, list(self.job.study.models))

    @cached_property
    def leading(self) -> str:
        """The model behind the answer. Only `auto` maps the ground, whoever wins at the sites."""
        models = self.job.study.models
        return next((name for name in models if models[name].method == "auto"), self.best)

    @property
    def maps_the_ground(self) -> bool:
        return self.job.study.models[self.leading].method == "auto"

    @cached_property
    def estimates(self) -> xr.Dataset:
        """Of the leading model."""
        return read_dataset(self.job.paths.estimate(self.leading))

    @cached_property
    def standing(self) -> Standing:
        return Standing(read_dataset(self.job.paths.current), self.job.study.normal)

    @property
    def basins_overlap(self) -> bool:
        return bool(self.domain.cover_km2.sum() > 1.01 * self.domain.covered_km2.sum())

    @cached_property
    def compared(self) -> pd.DataFrame:
        return load_compared(self.job)

    @cached_property
    def ground_notes(self) -> list[str]:
        """On the reading and scoring of the reference and the surveys."""
        steps, paths = self.job.study.optional_steps(), self.job.paths
        files = {"surveys": paths.surveys, "compare": paths.compared(self.leading)}
        return [
            note for step in files if step in steps for note in read_about(files[step])["notes"]
        ]

    @cached_property
    def basins(self) -> pd.DataFrame:
        return self.converted(frames.basin_frame(self.estimates))

    @property
    def latest(self) -> pd.DataFrame:
        """The basins on the last map's date, the one with most water first."""
        return self.basins[self.basins["time"] == self.date].sort_values(
            "volume_m3", ascending=False
        )

    @property
    def date(self) -> pd.Timestamp:
        return frames.latest_date(self.estimates)

    @property
    def day(self) -> str:
        return long_date(self.date)

    @property
    def units(self) -> str:
        return self.job.study.output_units

    @property
    def mm_per_unit(self) -> float:
        return MM_PER_UNIT[self.units]

    @property
    def sites_xy(self) -> Array:
        return np.column_stack([self.cube["x_km"], self.cube["y_km"]])

    @property
    def readings_now(self) -> xr.DataArray:
        return self.cube["swe"].isel(year=-1, week=self.estimates.sizes["map_time"] - 1)

    def years(self, which: str) -> str:
        years = self.cube["year"].to_numpy()[self.cube[which].to_numpy()]
        return f"{years[0]}–{years[-1]}" if len(years) > 1 else str(years[0])

    @property
    def scored_years(self) -> str:
        """After an update, the cube may have a test year that has not been scored."""
        years = self.held_out["time"].dt.year
        return "–".join(map(str, dict.fromkeys([years.min(), years.max()])))

    def depth(self, value: float) -> str:
        return f"{number(value)} {self.units}"

    def converted(self, table: pd.DataFrame) -> pd.DataFrame:
        return in_output_units(table, frames.DEPTHS, self.job.study)

    def named(self, table: pd.DataFrame) -> pd.DataFrame:
        """With each site's name, where it has one, before its id."""
        names = self.cube["name"].to_series().dropna()
        labels = {site: f"{name} ({site})" for site, name in names.items() if name and name != site}
        return table.assign(site=table["site"].map(lambda site: labels.get(site, site)))
