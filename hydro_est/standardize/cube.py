"""Daily series to a site × week × year cube, standardized as in Huang & Cressie (2.1), (2.2)."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.base import Years
from hydro_est.config.snow import Season
from hydro_est.core.arrays import Array, Indices, Mask, mean_of_known
from hydro_est.core.snow.winters import Climatology, is_course
from hydro_est.errors import InputError, listing, long_date
from hydro_est.store.netcdf import with_notes

_WEEKS_BEFORE_END, _WEEKS_AFTER_END = 26, 6
_MOST_FIT_YEARS, _MOST_TEST_YEARS = 30, 8
_COURSE_DAYS, _HALF_WEEK = 10, 3
_DAYS_TO_THE_NEXT_WINTER = 160  # from the end of the weeks that the cube keeps
_CUBE = ("site", "week", "year")


def build_cube(daily: xr.DataArray, season: Season, years: Years, source: str) -> xr.Dataset:
    """Sample a named (site, time) array, whose times are dates, on the season's weeks.

    Beside the season the cube keeps `whole_winter`, the weeks around it: the fitting years'
    storms there say how the sites move together. `source` names the data in messages.
    """
    weeks = _winter_weeks(season)
    in_season = (weeks >= 1) & (weeks <= season.weeks)
    stamps = daily.indexes["time"]
    candidates = np.arange(stamps.min().year, stamps.max().year + 2)
    dates = season_dates(season, weeks, candidates)
    values = _take(daily.transpose("site", "time").to_numpy(), _chosen_days(daily, season, dates))
    with_data = candidates[np.isfinite(values[:, in_season]).any(axis=(0, 1))]
    if not len(with_data):
        raise InputError(
            f"{source}: no reading falls on the season's dates, {season.weeks} weeks apart and "
            f"ending on {season.last_day}; the record runs from {stamps.min():%Y-%m-%d} to "
            f"{stamps.max():%Y-%m-%d}. Set season.ends, or season.within_days for sparse readings."
        )
    fit, test = split_years(years, with_data, source)
    kept = np.isin(candidates, np.arange(min([*fit, *test]), max([*fit, *test]) + 1))
    values, dates, kept_years = values[..., kept], dates[:, kept], candidates[kept]
    cube = xr.Dataset(
        {
            daily.name: (_CUBE, values[:, in_season], daily.attrs),
            "whole_winter": (("site", "winter_week", "year"), values, daily.attrs),
            **_standardized(values[:, in_season], np.isin(kept_years, fit)),
        },
        coords={
            **daily["site"].coords,
            "week": ("week", weeks[in_season], {"long_name": "week of the season"}),
            "winter_week": ("winter_week", weeks, {"long_name": "week, numbered as the season's"}),
            "year": ("year", kept_years, {"long_name": "year in which the season ends"}),
            "time": (("week", "year"), dates[in_season], {"standard_name": "time"}),
            "is_fit": ("year", np.isin(kept_years, fit), {"long_name": "fitting year"}),
            "is_test": ("year", np.isin(kept_years, test), {"long_name": "test year"}),
        },
    )
    notes = _notes(cube, str(daily.name))
    if with_data[-1] > kept_years[-1]:
        notes.append(
            f"The study's years end in {kept_years[-1]}, and the data in {with_data[-1]}. "
            "Extend years.test to map a later season."
        )
    elif stamps[-1] > dates[-1, -1] + np.timedelta64(_DAYS_TO_THE_NEXT_WINTER, "D"):
        notes.append(
            f"Season: readings run to {long_date(stamps[-1])}, before the next season starts, so "
            "the season's figures are last winter's. Set season.ends to move it."
        )
    return with_notes(cube, notes)


def on_weeks(
    daily: xr.DataArray, season: Season, cube: xr.Dataset, *others: np.ndarray
) -> list[np.ndarray]:
    """Other (site, time) arrays on a cube's whole winter, from the days that `daily` gives it."""
    dates = season_dates(season, _winter_weeks(season), cube["year"].to_numpy())
    chosen = _chosen_days(daily, season, dates)
    return [_take(values, chosen) for values in others]


def season_dates(season: Season, weeks: Indices, years: Indices) -> np.ndarray:
    """(weeks, years) dates. They count back from the last, so a season may cross New Year."""
    ends = pd.to_datetime([f"{year}-{season.last_day}" for year in years]).to_numpy()
    return ends + (weeks[:, None] - season.weeks) * np.timedelta64(7, "D")


def split_years(years: Years, with_data: Indices, source: str) -> tuple[Indices, Indices]:
    """The fitting and the test years that have data.

    By default the last quarter of the seasons (8 at most) is for testing, and up to 30 before it
    for fitting. A record of fewer than four seasons is all used for fitting.
    """

    def within(key: str, span: tuple[int, int]) -> Indices:
        chosen = with_data[(with_data >= span[0]) & (with_data <= span[1])]
        if not len(chosen):
            raise InputError(
                f"{source}: no season in years.{key}, {span[0]}-{span[1]}, has a reading. "
                f"Choose years within {with_data[0]}-{with_data[-1]}."
            )
        return chosen

    if years.test:
        test = within("test", years.test)
    elif years.fit:
        test = with_data[with_data > years.fit[1]]
    else:
        test = with_data[len(with_data) - min(len(with_data) // 4, _MOST_TEST_YEARS) :]
    rest = with_data[with_data < test[0]] if len(test) else with_data
    fit = within("fit", years.fit) if years.fit else rest[-_MOST_FIT_YEARS:]
    if len(fit) < 2:
        raise InputError(
            f"{source}: normals need at least two fitting seasons, and there are {len(fit)}; the "
            f"data have {listing(with_data)}. Add earlier years, or widen years.fit."
        )
    return fit, test


def _winter_weeks(season: Season) -> Indices:
    """At most 52 weeks, so that no date belongs to two years."""
    before = max(_WEEKS_BEFORE_END, season.weeks)
    return season.weeks + np.arange(1 - before, min(_WEEKS_AFTER_END, 52 - before) + 1)


def _take(values: np.ndarray, chosen: Indices) -> np.ndarray:
    taken = values[np.arange(len(values))[:, None, None], chosen]
    taken[chosen < 0] = np.nan if values.dtype.kind == "f" else 0
    return taken


def _chosen_days(daily: xr.DataArray, season: Season, dates: np.ndarray) -> Indices:
    """(sites, weeks, years), or -1. No reading serves two weeks, or a hidden one could be seen.

    A manual course is read some days off the date that it stands for. The season's last week,
    which is scored and mapped, has first call on such readings; the rest go to the nearest week.
    """
    unused, stamps = (
        daily.transpose("site", "time").notnull().to_numpy().copy(),
        daily.indexes["time"],
    )
    chosen, within_days = np.full((len(unused), *dates.shape), -1), season.within_days
    usual = np.int8(0 if within_days is None else _HALF_WEEK)
    reach = np.where(_read_by_hand(unused, stamps), np.int8(_COURSE_DAYS), usual)
    reach = reach if within_days is None else np.minimum(reach, within_days)
    last = np.flatnonzero(_winter_weeks(season) == season.weeks)
    for weeks, most in ((last, _COURSE_DAYS), (np.arange(len(dates)), _HALF_WEEK)):
        for days in sorted(range(-most, most + 1), key=abs):
            found = stamps.get_indexer((dates[weeks] + np.timedelta64(days, "D")).ravel())
            found = found.reshape(len(weeks), -1)
            offered = (found >= 0) & unused[:, found] & (abs(days) <= reach[:, found])
            site, week, year = np.nonzero(offered & (chosen[:, weeks] < 0))
            chosen[site, weeks[week], year] = found[week, year]
            unused[site, found[week, year]] = False
    return chosen


def _read_by_hand(record: Mask, stamps: pd.DatetimeIndex) -> Mask:
    """The readings that are neither daily nor weekly. A site may get a pillow after decades."""
    days, alone = (stamps - stamps[0]).days.to_numpy(float), np.zeros(record.shape, bool)
    for site, read in enumerate(record):
        gaps = np.diff(days[read], prepend=-np.inf, append=np.inf)
        shorter, longer = np.sort([gaps[:-1], gaps[1:]], axis=0)
        alone[site, read] = (shorter > _HALF_WEEK) & (shorter != 7) & (longer > _COURSE_DAYS)
    return alone


def _standardized(values: Array, is_fit: np.ndarray) -> dict[str, tuple]:
    climatology = Climatology.of(values.T[is_fit])
    informative = climatology.standardize(values.T)
    standardized = np.where((climatology.sd == 0) & np.isfinite(values.T), 0.0, informative).T
    described = {
        "standardized": (_CUBE, standardized, "standardized reading (2.1); 0 where sd is 0", "1"),
        "year_effect": (("year",), mean_of_known(informative, (1, 2)), "year effect (2.2)", "1"),
        "mean": (_CUBE[:2], climatology.mean.T, "mean over the fitting years", "mm"),
        "sd": (_CUBE[:2], climatology.sd.T, "standard deviation over the fitting years", "mm"),
    }
    return {
        name: (dims, data, {"long_name": long_name, "units": units})
        for name, (dims, data, long_name, units) in described.items()
    }


def _notes(cube: xr.Dataset, name: str) -> list[str]:
    missing = cube[name].isnull()
    fitted = (~missing.isel(year=cube["is_fit"].to_numpy())).any("week").sum("year")
    no_normal = cube["mean"].isnull().all("week")
    short = (fitted < 0.75 * cube["is_fit"].sum()) & ~no_normal
    course = is_course(cube["whole_winter"].to_numpy().T)
    weekly, notes = missing[~course], []
    if share := float(weekly.sum()) / max(weekly.size, 1):
        notes.append(f"{share:.1%} of the season's {weekly.size:,} weekly readings are missing.")
    if len(courses := cube["site"].to_numpy()[course]):
        notes.append(f"Sites taken as manual courses ({len(courses):,}): {listing(courses)}.")
    if short.any():
        records = [f"{site.site.item()} ({site.item()} years)" for site in fitted[short]]
        notes.append(f"Short records make these sites' normals less certain: {listing(records)}.")
    if no_normal.any():
        notes.append(
            "These sites have too few fitting years for a normal of their own, so they are not "
            f"scored and only 'auto' uses their readings: {listing(cube.site[no_normal].values)}."
        )
    unknown = np.isnan(cube.coords.get("elevation", 0.0 * no_normal).to_numpy())
    if unknown.any() and unknown.mean() < 0.5:
        names = listing(cube["site"].to_numpy()[unknown])
        notes.append(f"Having no elevation, these sites take the median: {names}.")
    if constant := int((cube["sd"] == 0).sum()):
        notes.append(
            f"{constant:,} site-weeks read the same, as a rule zero, in every fitting year."
        )
    return notes
