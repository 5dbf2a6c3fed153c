"""A fitted model set over a cube and a mapped area: what every product starts from."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import ndimage

from hydro_est.core.arrays import Array, Mask
from hydro_est.core.snow.field import Averaged, Field, Interpolated, SnowMap, at_many
from hydro_est.core.snow.heights import Heights, poleward_slope
from hydro_est.core.snow.surveys import Departures, Surveyed, Surveys
from hydro_est.core.snow.winters import Winters
from hydro_est.estimate.snow.auto import NeighbourModel
from hydro_est.estimate.snow.models import SeasonalModel
from hydro_est.standardize.winters import is_southern, winter_dates, winters_of
from hydro_est.store.domain import Domain

LATEST = slice(-1, None)
_LONG_AFTER_DAYS = 1e4


@dataclass(frozen=True)
class MappedModel:
    model: SeasonalModel
    cube: xr.Dataset
    domain: Domain
    surveys: pd.DataFrame | None = None
    """As `read_surveys` gives them."""

    @cached_property
    def winters(self) -> Winters:
        return winters_of(self.cube)

    def day_numbers(self, dates: ArrayLike) -> Array:
        """Counted from the start of a water year."""
        return (np.asarray(dates).astype("datetime64[D]") - self._day_zero).astype(float)

    def dates_of(self, days: Array) -> np.ndarray:
        return self._day_zero + days.astype(int)

    @cached_property
    def _day_zero(self) -> np.datetime64:
        return np.datetime64("2000-04-01" if is_southern(self.cube) else "2000-10-01")

    @cached_property
    def days(self) -> Array:
        """(years, weeks): the day number of each week of the whole winter."""
        return self.day_numbers(winter_dates(self.cube))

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

    @cached_property
    def cell_elevation(self) -> Array | None:
        """Of the mapped cells; None unless both they and the sites have one."""
        if self.domain.elevation is None or self.winters.elevation is None:
            return None
        return self.domain.elevation[self.domain.mapped]

    @cached_property
    def heights(self) -> Heights:
        flat = self.cell_elevation is None
        latitude = self.cube["lat"].to_numpy()
        return Heights(self.winters.xy, None if flat else self.winters.elevation, latitude)

    @cached_property
    def places(self) -> Array:
        """Of the mapped cells."""
        shade = None if self._shade is None else self._shade[self.domain.mapped]
        return self.heights.places(self.domain.cells, self.cell_elevation, shade)

    def places_of(self, points: pd.DataFrame) -> Array:
        """Of rows with `x_km`, `y_km` and `elevation`; the terrain gives what they lack."""
        domain, xy = self.domain, points[["x_km", "y_km"]].to_numpy()
        if self._shade is None or domain.elevation is None:
            return self.heights.places(xy, None)
        at = np.array([domain.y_km[0] - xy[:, 1], xy[:, 0] - domain.x_km[0]]) / domain.cell_km
        nearest = ndimage.distance_transform_edt(np.isnan(domain.elevation), return_indices=True)[1]
        ground, shade = (
            ndimage.map_coordinates(grid, at, order=1, mode="nearest")
            for grid in (domain.elevation[tuple(nearest)], self._shade)
        )
        given = points["elevation"].to_numpy()
        return self.heights.places(xy, np.where(np.isnan(given), ground, given), shade)

    @cached_property
    def _shade(self) -> Array | None:
        if self.domain.elevation is None or self.cell_elevation is None:
            return None
        southern = is_southern(self.cube)
        return poleward_slope(self.domain.elevation, self.domain.cell_km, southern=southern)

    def from_sites(self, years: slice | Mask, weeks: Sequence[int]) -> Field:
        """The map in some weeks of some years, without any survey."""
        return self.model.ground_map(self.winters.in_years(years), weeks, self.heights)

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
        return self.with_surveys(mean, days.ravel() + _LONG_AFTER_DAYS, days.ravel())

    @cached_property
    def normal_map(self) -> Array:
        """For the present week."""
        return at_many(self.normal(LATEST, [self.now]), self.places).mean[0]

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
        rows = self.surveys[self.reaches(self.day_numbers(self.surveys["time"]), self.whole_winter)]
        return self.gather(rows)[0] if len(rows) else None

    @property
    def whole_winter(self) -> range:
        return range(self.days.shape[1])

    def gather(self, rows: pd.DataFrame) -> tuple[Surveys, pd.DataFrame]:
        """Rows of surveys as arrays, and a row for each spot. Repeats of a spot are averaged."""
        days, survey = np.unique(self.day_numbers(rows["time"]), return_inverse=True)
        by_spot = rows.groupby(["x_km", "y_km"])
        spots = by_spot["elevation"].mean().reset_index()
        swe = rows["value"].groupby([survey, by_spot.ngroup().to_numpy()]).mean()
        survey, spot = (swe.index.get_level_values(level).to_numpy() for level in (0, 1))
        return Surveys(days, self.places_of(spots), survey, spot, swe.to_numpy()), spots

    @cached_property
    def departures(self) -> Departures | None:
        if (surveys := self.usable_surveys) is None:
            return None
        snow = self.on_days(surveys.days, self.whole_winter)
        return Departures(surveys, snow, self.domain.cell_km)
