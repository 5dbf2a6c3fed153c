"""A network's SWE on every day of a water year, though `auto`'s regression knows only weeks.

Arrays are (years, days, sites) or (days, sites), on the 366 days of a leap year.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from hydro_est.core.arrays import Z90, Array, Indices, Mask, mean_of_known
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.calibration import FEWEST_YEARS, Calibration, calibrate
from hydro_est.core.snow.depletion import WATER_YEAR_STARTS
from hydro_est.core.snow.field import Estimate
from hydro_est.core.snow.gap_filling import GapFiller
from hydro_est.core.snow.winters import Winters, is_course

DAYS = 366
END_OF_WINTER = 183
"""1 April, or 1 October in the south."""
WEEKS = np.arange(END_OF_WINTER % 7, DAYS, 7)
"""The days that stand for the weeks."""
LONGEST_WEEK = 8
"""In steps: that which holds a 29 February that its year lacks."""
SINCE_SOLSTICE = WATER_YEAR_STARTS + np.arange(DAYS) * 365 / DAYS

_CALIBRATED_WEEKS = range(9, 33)  # December to mid-May in the north
_TRIAL_WEEKS, _TRIAL_YEARS, _TRIALS = range(6, 39, 4), 3, 3
_ERRORS_OF_EXPERIENCE = 30  # how many a width of 1 counts for
_SHORT_GAP_DAYS = 6
_PILLOW_MM = 2.5  # its resolution, and about the error of a day's change taken from neighbours
_ERROR_OF_A_CHANGE = 0.35
_LEAST_SHARE_IN_THE_PAST = 0.15
_SLOW_MELT_MM = 20.0  # a day, by the time that the sites around are bare
_WINTERS_TO_SET_A_RECORD = 3


def well_reported(read: Mask) -> Mask:
    """The days of a (days, sites) record on which enough sites reported to speak for it.

    That is half as many as on the best day of the last month, and a quarter of the last year's.
    Daily sites decide where there are any. Others are read over some days, so a week counts as one.
    """
    daily = read.any(axis=0) & ~is_course(np.where(read[None], 0.0, np.nan))
    today = read[:, daily].sum(axis=1)
    lately = _trailing(today, 365).max(axis=1) > 0
    count = np.where(lately, today, _trailing(read.sum(axis=1), 7).sum(axis=1) * read.any(axis=1))
    month, year = (_trailing(count, days).max(axis=1) for days in (31, 365))
    return (count > 0) & (2 * count >= month) & (4 * count >= year)


def _trailing(values: np.ndarray, days: int) -> np.ndarray:
    return np.lib.stride_tricks.sliding_window_view(np.pad(values, (days - 1, 0)), days)


def over_short_gaps(swe: Array, xy: Array) -> Prediction:
    """One year's readings, carried for up to six days by the changes at the sites around.

    Where the gap closes within the week, the error found there is shared out over it.
    """
    closeness = 1 / (cdist(xy, xy) + 10.0) ** 2
    change = np.diff(swe, axis=0, prepend=np.nan)
    around = np.nan_to_num(change) @ closeness / (np.isfinite(change) @ closeness + 1e-300)
    guide, day = around.cumsum(axis=0), np.arange(len(swe))[:, None]
    before, after = _either_side(np.isfinite(swe))
    start, end = (np.take_along_axis(swe - guide, side, axis=0) for side in (before, after))
    closes = (after > day) & (after - before <= LONGEST_WEEK)
    share = closes * (day - before) / np.maximum(after - before, 1)
    mean = np.maximum(guide + start + share * np.nan_to_num(end - start), 0.0)
    reached = closes | (day - before <= _SHORT_GAP_DAYS)
    mean = np.where(reached, np.where(day == before, swe, mean), np.nan)
    moved = _ERROR_OF_A_CHANGE * (guide - np.take_along_axis(guide, before, axis=0))
    variance = (_PILLOW_MM**2 * (day - before) * (mean > 0) + moved**2) * (1 - share)
    return Prediction(mean, variance + 0 * mean)


def _either_side(known: Mask) -> tuple[Indices, Indices]:
    """The latest known row up to each, and the first from each on; or else the array's ends."""
    row, last = np.arange(len(known))[:, None], len(known) - 1
    before = np.maximum.accumulate(np.where(known, row, 0))
    return before, np.minimum.accumulate(np.where(known, row, last)[::-1])[::-1]


@dataclass(frozen=True)
class DailyCalibration:
    weekly: Calibration
    widths: list[float]
    """What the intervals are multiplied by, through the winter."""


@dataclass(frozen=True)
class EarlierWinters:
    """What a network has read before the winter in hand."""

    values: Array
    xy: Array
    elevation: Array | None

    @cached_property
    def _bridged(self) -> Array:
        years = [over_short_gaps(year, self.xy).mean for year in self.values]
        return np.reshape(years, self.values.shape)

    @cached_property
    def _weekly(self) -> Winters:
        values = self._bridged[:, WEEKS]
        return Winters(values, _CALIBRATED_WEEKS, self.xy, self.elevation, SINCE_SOLSTICE[WEEKS])

    @cached_property
    def _highest(self) -> Array:
        """(days, sites): over the winters, and kept up through days that too few have read."""
        known = np.isfinite(self._bridged).sum(axis=0) >= _WINTERS_TO_SET_A_RECORD
        highest = np.where(known, np.fmax.reduce(self._bridged, initial=0.0), np.nan)
        return np.take_along_axis(highest, _either_side(known)[0], axis=0)

    def _ceiling(self, bridged: Array) -> Array:
        """(days, sites): the most that a silent site can hold after the winter; else infinity.

        The regression follows the neighbours' melt, so it stops when they are bare, and would keep
        its error all summer. A site may top its own record by as much as the deepest one reads, or
        by what it has not had the time to lose.
        """
        day, last = np.arange(len(bridged))[:, None], _either_side(np.isfinite(bridged))[0]
        unmelted = np.take_along_axis(bridged, last, axis=0) - _SLOW_MELT_MM * (day - last)
        ceiling = self._highest[: len(bridged)] + np.fmax.reduce(bridged, axis=1, keepdims=True)
        applies = (day > END_OF_WINTER) & np.isnan(bridged) & np.isfinite(ceiling)
        return np.where(applies, np.fmax(ceiling, unmelted), np.inf)

    def calibrate(self) -> DailyCalibration | None:
        """None for a record too short to teach anything."""
        if len(self.values) < 2:
            return None
        weekly, years = calibrate(self._weekly)[0], len(self.values)
        origins = range(years - _TRIAL_YEARS, FEWEST_YEARS - 1, -_TRIAL_YEARS)[:_TRIALS]
        trials = [_standard_errors(weekly, self._weekly, first) for first in origins]
        by_week = [np.concatenate(week) for week in zip(*trials, strict=True)]
        return DailyCalibration(weekly, [_width(z) for z in by_week] or [1.0] * len(_TRIAL_WEEKS))

    def completed(self, calibration: DailyCalibration | None) -> Array:
        """With long gaps filled week by week, and no value on a day when few sites report."""
        filled = self._bridged
        if calibration:
            filler = GapFiller(calibration.weekly, self._weekly)
            weekly = np.maximum(filler.fill(self._weekly.values, range(len(WEEKS))).mean, 0.0)
            between = between_days(weekly.swapaxes(0, 1), WEEKS, DAYS).swapaxes(0, 1)
            ceilings = [self._ceiling(year) for year in filled]
            filled = np.where(np.isnan(filled), np.minimum(between, ceilings), filled)
        # A few pillows are enough, however many courses are read once a month.
        read = np.isfinite(self._bridged)
        enough = _enough_of(read) | _enough_of(read & ~self._weekly.is_course)
        return np.where(enough, filled, np.nan)

    def fill(self, swe: Array, calibration: DailyCalibration | None) -> Prediction:
        """Each of a later winter's (days, sites) readings, or its estimate.

        Each day of the week makes a weekly record of its own, and the seven are filled side by
        side. A short gap is bridged first, so that every reading reaches all seven.
        """
        bridged = over_short_gaps(swe, self.xy)
        if calibration is None:
            return bridged
        week, weekday = np.divmod(np.arange(len(swe)) - WEEKS[0] + 3, 7)
        by_weekday = np.full((7, len(WEEKS), swe.shape[1]), np.nan)
        by_weekday[weekday, week] = bridged.mean
        filled = GapFiller(calibration.weekly, self._weekly).fill(by_weekday, range(week[-1] + 1))
        width = np.c_[np.interp(week, _TRIAL_WEEKS, calibration.widths)]
        variance = width**2 * filled.variance[weekday, week] + np.nan_to_num(bridged.variance)
        # Before any reading there is only the normal, which could pass for this winter's peak.
        unread = np.where(np.isfinite(swe).any(axis=1).cumsum() > 0, 0.0, np.nan)[:, None]
        ceiling = self._ceiling(bridged.mean)
        mean = np.clip(filled.mean[weekday, week], 0.0, ceiling)
        return Prediction(mean + unread, np.minimum(variance, (ceiling + _PILLOW_MM) ** 2) + unread)


def _enough_of(read: Mask) -> Mask:
    count = read.sum(axis=2, keepdims=True)
    return count > _LEAST_SHARE_IN_THE_PAST * count.max(initial=0)


def _standard_errors(calibration: Calibration, winters: Winters, first: int) -> list[Array]:
    """In each trial week of a few years from `first` on, at each site left out since autumn."""
    filler = GapFiller(calibration, winters.in_years(slice(first)))
    trial, errors = winters.in_years(slice(first, first + _TRIAL_YEARS)), list[Array]()
    for week in _TRIAL_WEEKS:
        found = Estimate.of(filler.hide_each_site(replace(trial, season=range(week + 1)), None))
        truth = trial.values[:, week]
        z = np.abs(truth - found.mean) / found.sd
        errors.append(z[np.isfinite(z) & (truth + found.mean > _PILLOW_MM)])
    return errors


def _width(standard_errors: Array) -> float:
    count = len(standard_errors)
    size = np.quantile(standard_errors, 0.9) / Z90 if count else 1.0
    return float(np.clip(size, 0.6, 2.0) ** (count / (count + _ERRORS_OF_EXPERIENCE)))


def between_days(values: Array, days: Indices, length: int) -> Array:
    """(length, ...) values, in straight lines between those of the given days."""
    position = np.interp(np.arange(length), days, np.arange(len(days)))
    before, after = values[np.floor(position).astype(int)], values[np.ceil(position).astype(int)]
    return before + ((after - before).T * (position % 1)).T


def in_step_with(guide: Array, values: Array, days: Indices) -> Array:
    """The same, with their share of what a daily `guide` does between those days."""
    line, guide_line = (between_days(part, days, len(guide)) for part in (values, guide[days]))
    share = np.minimum(line / (guide_line + _PILLOW_MM), 1.0)
    return np.maximum(line + share * (guide - guide_line), 0.0)


def mean_of_sites(sites: Prediction) -> Prediction:
    """Over the last axis. Filled sites are taken to err together."""
    return Prediction(mean_of_known(sites.mean, -1), mean_of_known(sites.sd, -1) ** 2)
