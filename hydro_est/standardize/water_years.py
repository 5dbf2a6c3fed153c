"""A daily snow record cut into water years, and the season that it calls for."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.snow import Season
from hydro_est.core.arrays import Array, Indices, mean_of_known
from hydro_est.core.snow.daily import DAYS, well_reported
from hydro_est.errors import InputError, long_date
from hydro_est.standardize.winters import is_southern

_MISSED_SHARE = 0.1
"""A season with less of the usual peak than this has missed the snow."""
_SNOWY_MM, _SNOWY_SHARE = 5.0, 0.05


@dataclass(frozen=True)
class WaterYears:
    """From 1 October, or 1 April in the south, to the last day on which enough sites reported."""

    values: Array
    """(years, 366 days, sites). A year without 29 February has a gap there."""
    years: Indices
    """Each is named for the year of its spring. One with no reading is left out."""
    southern: bool
    today: pd.Timestamp

    @classmethod
    def of(cls, series: xr.Dataset) -> Self:
        swe, southern = series["swe"].to_numpy().T, is_southern(series)
        read, dates = np.isfinite(swe), series.indexes["time"]
        if not read.any():
            raise InputError(
                "screening set aside every reading of SWE. Check observations.units and "
                "screening; `hydro-est check` lists the readings."
            )
        today = dates[np.flatnonzero(well_reported(read))[-1]]
        kept = read.any(axis=1) & (dates <= today)
        year, day = year_and_day(dates[kept], southern)
        years, row = np.unique(year, return_inverse=True)
        values = np.full((len(years), DAYS, swe.shape[1]), np.nan)
        values[row, day] = swe[kept]
        return cls(values, years, southern, today)

    @property
    def day(self) -> int:
        """Today's place in its year."""
        return int(year_and_day(pd.DatetimeIndex([self.today]), self.southern)[1][0])

    @property
    def dates(self) -> pd.DatetimeIndex:
        """Of all 366 days of the latest year; NaT for a 29 February that it lacks."""
        leap = _leap_year(self.southern)
        year = self.years[-1] + leap.year - (1999 if self.southern else 2000)
        parts = pd.DataFrame({"year": year, "month": leap.month, "day": leap.day})
        return pd.DatetimeIndex(pd.to_datetime(parts, errors="coerce"))

    @property
    def usual(self) -> Array:
        """The sites' mean on each day, over all years."""
        return mean_of_known(mean_of_known(self.values, 0), 1)

    @property
    def ends_in_winter(self) -> bool:
        """Whether the sites have snow today, or usually do."""
        usual, now = self.usual, mean_of_known(self.values[-1, self.day], 0)
        return bool(now > _SNOWY_MM or usual[self.day] > _SNOWY_SHARE * np.nanmax(usual))


def year_and_day(dates: pd.DatetimeIndex, southern: bool) -> tuple[Indices, Indices]:
    leap = _leap_year(southern)
    day = (100 * leap.month + leap.day).get_indexer(100 * dates.month + dates.day)
    return dates.year.to_numpy() + (dates.month >= leap.month[0]) - southern, day


def _leap_year(southern: bool) -> pd.DatetimeIndex:
    return pd.date_range("1999-04-01" if southern else "1999-10-01", periods=DAYS)


def season_for(record: WaterYears, season: Season) -> tuple[Season, list[str]]:
    """The season with its end settled, and what there is to say of its missing the snow."""
    usual, leap = record.usual, _leap_year(record.southern)
    weeks = pd.date_range(end=f"2000-{season.last_day}", periods=7 * season.weeks - 6)
    held = np.nan_to_num(usual[year_and_day(weeks, record.southern)[1]]).max()
    if held >= _MISSED_SHARE * np.nanmax(usual):
        return season, []
    peak = leap[np.nanargmax(usual)]
    misses = f"misses the snow at these sites, which as a rule peaks in {peak:%B}"
    if season.ends:
        return season, [
            f"Caution: the season, to {long_date(weeks[-1], year=False)}, {misses}. Check "
            "season.ends."
        ]
    end = (peak + pd.Timedelta(days=10)).replace(day=1)
    return season.model_copy(update={"ends": f"{end:%m-%d}"}), [
        f"Season: the default, to 1 April, {misses}. So this one ends on 1 {end:%B}; set "
        "season.ends to choose another."
    ]
