"""`auto` on every day of the latest winter, having learnt from all the winters before it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hydro_est.core.arrays import Array, Indices, Mask, mean_of_known
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.areas import errors_of_means, means_alone, thinned
from hydro_est.core.snow.daily import (
    DAYS,
    SINCE_SOLSTICE,
    WEEKS,
    DailyCalibration,
    EarlierWinters,
    in_step_with,
    mean_of_sites,
)
from hydro_est.core.snow.field import SnowMap
from hydro_est.core.snow.ground import SiteHistories
from hydro_est.core.snow.record import THIN_SNOW_MM
from hydro_est.core.snow.surveys import Departures, Surveyed
from hydro_est.estimate.snow.mapped_area import MappedArea
from hydro_est.estimate.snow.mapped_model import LONG_AFTER_DAYS
from hydro_est.standardize.water_years import WaterYears, year_and_day
from hydro_est.standardize.winters import positions_of

_CELLS_OF_A_PAST_BASIN = 1500  # which gives its mean to about half a percent
_WINTERS_TO_FILL_A_SITE = 3


def earlier_winters(record: WaterYears, area: MappedArea) -> EarlierWinters:
    return EarlierWinters(record.values[:-1], *positions_of(area.sites))


@dataclass(frozen=True)
class DailyModel:
    record: WaterYears
    area: MappedArea
    earlier: EarlierWinters
    calibration: DailyCalibration | None
    surveys: pd.DataFrame | None = None
    """Those before today, as `read_surveys` gives them."""

    @cached_property
    def sites(self) -> Prediction:
        """(days so far, sites)."""
        return self.earlier.fill(self.record.values[-1, : self.record.day + 1], self.calibration)

    @cached_property
    def _completed(self) -> Array:
        return self.earlier.completed(self.calibration)

    @cached_property
    def _this_winter(self) -> SiteHistories:
        return _histories(self.sites.mean[None], self.sites.variance[None])

    @cached_property
    def _all_winters(self) -> SiteHistories:
        mean, variance = np.zeros((2, *self.record.values.shape))
        mean[:-1], mean[-1], so_far = self._completed, np.nan, len(self.sites.mean)
        mean[-1, :so_far], variance[-1, :so_far] = self.sites.mean, self.sites.variance
        return _histories(mean, variance)

    @cached_property
    def departures(self) -> Departures | None:
        if self.surveys is None:
            return None
        rows = self.surveys[self._can_map(pd.DatetimeIndex(self.surveys["time"]))]
        if rows.empty:
            return None
        surveys = self.area.gather(rows)[0]
        year, day = self._find(pd.DatetimeIndex(self.area.dates_of(surveys.days)))
        snow = self._all_winters.field(year, day, self.area.heights)
        return Departures(surveys, snow, self.area.domain.cell_km)

    def _find(self, dates: pd.DatetimeIndex) -> tuple[Indices, Indices]:
        year, day = year_and_day(dates, self.record.southern)
        return pd.Index(self.record.years).get_indexer(year), day

    def _can_map(self, dates: pd.DatetimeIndex) -> Mask:
        year, day = self._find(dates)
        return (year >= 0) & np.isfinite(self._all_winters.swe[year, day]).any(axis=1)

    def snow(self, days: Indices) -> SnowMap:
        """The ground on some days of this winter, with the surveys before each."""
        snow = self._this_winter.field(0, days, self.area.heights)
        numbers = self.area.day_numbers(self.record.dates.to_series().ffill())[days]
        return Surveyed(snow, self.departures, numbers) if self.departures else snow

    def basins(self) -> Prediction:
        """(days so far, basins), or the mean of the sites in a study without any."""
        cover, places = self.area.domain.cover_km2, self.area.places
        if not self.area.domain.basins:
            return mean_of_sites(
                Prediction(*(a[:, None] for a in (self.sites.mean, self.sites.variance)))
            )
        days = np.flatnonzero(np.isfinite(self.sites.mean).any(axis=1))
        mean, sd = np.full((2, len(self.sites.mean), cover.shape[0]), np.nan)
        mean[days] = means_alone(self.snow(days), places, cover)
        # An error costs far more than a mean, and as a share of it changes slowly.
        some = np.union1d(np.intersect1d(days, WEEKS), days[[0, -1]])
        sd = in_step_with(mean, errors_of_means(self.snow(some), places, cover), some)
        return Prediction(mean, sd**2)

    def in_hindsight(self, means: Array) -> Array:
        """The `basins`' means with today's surveys on every day, whose news is then no melt."""
        first, today = self.area.day_numbers(self.record.dates[[0, self.record.day]])
        if not (self.area.domain.basins and (found := self.departures) and found.days[-1] >= first):
            return means
        days, revised = np.flatnonzero(np.isfinite(means).any(axis=1)), means.copy()
        plain = self._this_winter.field(0, days, self.area.heights)
        snow = Surveyed(plain, found, np.full(len(days), today))
        revised[days] = means_alone(snow, self.area.places, self.area.domain.cover_km2)
        return revised

    def earlier_basins(self) -> Array:
        """(earlier years, days, basins): mapped each week, and in step with the sites between.

        They take the lasting pattern of the surveys. Otherwise one that found less snow would
        make this winter pass for a dry one.
        """
        guide, domain = mean_of_known(self._completed, 2)[..., None], self.area.domain
        if not domain.basins:
            return guide
        order = self.area.places[:, 2] + self.area.places[:, 3]
        cover, cells = thinned(domain.cover_km2, order, _CELLS_OF_A_PAST_BASIN)
        means = np.full((len(guide), DAYS, len(domain.basins)), np.nan)
        for year, known in enumerate(np.isfinite(guide[..., 0])):
            if len(days := _standing_for(known)):
                snow: SnowMap = self._all_winters.field(year, days, self.area.heights)
                if self.departures:
                    late = np.full(len(days), self.departures.days[-1] + LONG_AFTER_DAYS)
                    snow = Surveyed(snow, self.departures, late)
                mapped = means_alone(snow, self.area.places[cells], cover)
                means[year] = in_step_with(guide[year], mapped, days)
        return means

    @cached_property
    def lacking(self) -> Mask:
        """(earlier years, sites): today's sites that are too new to be filled in those years."""
        read, today = np.isfinite(self.earlier.values).any(axis=1), np.isfinite(self.sites.mean[-1])
        return ~read & today & (read.sum(axis=0) < _WINTERS_TO_FILL_A_SITE)

    @cached_property
    def effect_of_new_sites(self) -> Array:
        """(earlier years, basins): this winter's peak over that without the sites a year lacks.

        Earlier winters are scaled by it, or a new site in deep snow would make this one look wet.
        """
        known, domain = np.isfinite(self.sites.mean), self.area.domain
        lacking = self.lacking & (known[-1] & ~self.lacking).any(axis=1, keepdims=True)
        if not lacking.any():
            return np.ones((len(lacking), len(domain.basins) or 1))
        alike = (known == known[-1]).all(axis=1)
        day = np.where(alike, mean_of_known(self.sites.mean, 1), -1.0).argmax()
        # The first of the sorted sets is the empty one.
        sets, which = np.unique([np.zeros_like(known[-1]), *lacking], axis=0, return_inverse=True)
        mean = np.where(sets[:, None], np.nan, self.sites.mean[: day + 1])
        if domain.basins:
            histories = _histories(mean, self.sites.variance[: day + 1] + 0 * mean)
            snow = histories.field(np.arange(len(sets)), np.array([day]), self.area.heights)
            amounts = means_alone(snow, self.area.places, domain.cover_km2)
        else:
            amounts = mean_of_known(mean[:, day], 1)[:, None]
        return (amounts[0] + THIN_SNOW_MM) / (amounts[which[1:]] + THIN_SNOW_MM)


def _histories(mean: Array, variance: Array) -> SiteHistories:
    return SiteHistories.of(Prediction(mean, variance), SINCE_SOLSTICE[: mean.shape[1]])


def _standing_for(known: Mask) -> Indices:
    """The weeks' days among those known, and the first and last of each run of them."""
    edges = known & ~(np.r_[False, known[:-1]] & np.r_[known[1:], False])
    return np.flatnonzero(edges | (known & np.isin(np.arange(len(known)), WEEKS)))
