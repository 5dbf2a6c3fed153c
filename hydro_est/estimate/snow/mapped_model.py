"""A fitted model set over a cube and a mapped area: what every product starts from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.core.arrays import Array, Mask
from hydro_est.core.snow.field import Averaged, Field, Interpolated, SnowMap, at_many
from hydro_est.core.snow.surveys import Departures, Surveyed, Surveys
from hydro_est.core.snow.winters import Winters
from hydro_est.estimate.snow.auto import NeighbourModel
from hydro_est.estimate.snow.mapped_area import MappedArea
from hydro_est.estimate.snow.models import SeasonalModel
from hydro_est.standardize.winters import winter_dates, winters_of
from hydro_est.store.domain import Domain

LATEST = slice(-1, None)
LONG_AFTER_DAYS = 1e4
"""By then, only the lasting pattern of a survey is left."""


@dataclass(frozen=True)
class MappedModel:
    model: SeasonalModel
    cube: xr.Dataset
    domain: Domain
    surveys: pd.DataFrame | None = None
    """As `read_surveys` gives them."""

    @cached_property
    def area(self) -> MappedArea:
        return MappedArea(self.cube, self.domain)

    @cached_property
    def winters(self) -> Winters:
        return winters_of(self.cube)

    @cached_property
    def days(self) -> Array:
        """(years, weeks): the day number of each week of the whole winter."""
        return self.area.day_numbers(winter_dates(self.cube))

    @property
    def latest(self) -> Winters:
        return self.winters.in_years([-1])

    @cached_property
    def weeks_so_far(self) -> range:
        """The latest season, up to the last week in which a fair part of its sites reported.

        A course may be read days before its week, so pillows decide where there are any.
        """
        read = np.isfinite(self.latest.in_season[0])
        by_pillows = read[:, ~self.winters.is_course]
        reporting = (by_pillows if by_pillows.any() else read).sum(axis=1)
        return self.winters.season[: np.flatnonzero(reporting >= reporting.max() / 4)[-1] + 1]

    @property
    def now(self) -> int:
        return self.weeks_so_far[-1]

    @cached_property
    def elapsed(self) -> Mask:
        """(years, weeks, 1): false for the weeks to come, and for a season with no reading."""
        values = self.winters.in_season
        elapsed = np.isfinite(values).any(axis=(1, 2), keepdims=True).repeat(values.shape[1], 1)
        elapsed[-1, len(self.weeks_so_far) :] = False
        return elapsed

    def as_cube(self, values: Array) -> Array:
        """(years × weeks, n) or (years, weeks, n) values as (n, weeks, years), where elapsed."""
        return np.where(self.elapsed, values.reshape(*self.elapsed.shape[:2], -1), np.nan).T

    def from_sites(self, years: slice | Mask, weeks: Sequence[int]) -> Field:
        """The map in some weeks of some years, without any survey."""
        return self.model.ground_map(self.winters.in_years(years), weeks, self.area.heights)

    def snow(self, years: slice, weeks: Sequence[int]) -> SnowMap:
        """The same, with the surveys before each date."""
        return self.with_surveys(self.from_sites(years, weeks), self.days[years, weeks].ravel())

    def with_surveys(self, snow: SnowMap, days: Array, known_on: Array | float = np.inf) -> SnowMap:
        return Surveyed(snow, self.departures, days, known_on) if self.departures else snow

    def normal(self, years: slice, weeks: Sequence[int]) -> SnowMap:
        """The mean of the fitting years' maps, to set beside `snow(years, weeks)`.

        It takes the lasting pattern of the same surveys. Otherwise one that found less snow would
        pass for a dry winter.
        """
        is_fit, days = self.cube["is_fit"].to_numpy(), self.days[years, weeks]
        mean = Averaged(self.from_sites(is_fit, weeks), int(is_fit.sum()), len(days))
        return self.with_surveys(mean, days.ravel() + LONG_AFTER_DAYS, days.ravel())

    @cached_property
    def normal_map(self) -> Array:
        """For the present week."""
        return at_many(self.normal(LATEST, [self.now]), self.area.places).mean[0]

    def reaches(self, days: Array, weeks: range) -> Mask:
        """Which days lie among the given weeks of a year, as far as that year has run."""
        read = np.isfinite(self.winters.values).any(axis=2)
        last = np.where(read, self.days, -np.inf).max(axis=1)
        last[-1] = min(last[-1], self.days[-1, self.now])
        first, last = self.days[:, weeks[0]], np.minimum(self.days[:, weeks[-1]], last)
        return ((first <= days[:, None]) & (days[:, None] <= last)).any(axis=1)

    def on_days(self, days: Array, weeks: range) -> SnowMap:
        """Without any survey, on days that the weeks reach."""
        year = np.searchsorted(self.days[:, weeks[0]], days, side="right") - 1
        years = np.isin(np.arange(len(self.days)), year)
        mapped = self.days[years][:, weeks].ravel()
        positions = np.interp(days, mapped, np.arange(len(mapped)))
        return Interpolated(self.from_sites(years, weeks), positions)

    @cached_property
    def usable_surveys(self) -> Surveys | None:
        """Those on dates for which the sites give a map. The paper's models use none."""
        if self.surveys is None or not isinstance(self.model, NeighbourModel):
            return None
        rows = self.surveys[
            self.reaches(self.area.day_numbers(self.surveys["time"]), self.whole_winter)
        ]
        return self.area.gather(rows)[0] if len(rows) else None

    @property
    def whole_winter(self) -> range:
        return range(self.days.shape[1])

    @cached_property
    def departures(self) -> Departures | None:
        if (surveys := self.usable_surveys) is None:
            return None
        snow = self.on_days(surveys.days, self.whole_winter)
        return Departures(surveys, snow, self.domain.cell_km)
