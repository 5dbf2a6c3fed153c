"""SWE at the sites themselves: gaps, hidden readings and next week, from the neighbours."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.calibration import Calibration
from hydro_est.core.snow.increments import IncrementRegression
from hydro_est.core.snow.record import AUTUMN, Record
from hydro_est.core.snow.winters import Winters


class GapFiller:
    """It reads the winter up to the season's end, and never beyond.

    Storms and melt have different patterns, so the peak and the loss since are also regressed
    apart. The mean of that and the regression of net SWE does better than either.
    """

    def __init__(self, calibration: Calibration, training: Winters) -> None:
        self._net, self._accumulation, self._ablation = (
            IncrementRegression(
                Record(replace(training, values=part)), calibration.trust, calibration.drift
            )
            for part in (training.values, *accumulation_and_ablation(training.values))
        )
        self._calibration = calibration

    def at_sites(self, winters: Winters, *, smooth: bool) -> Prediction:
        return self.fill(winters.until(winters.last_week).values, winters.season, smooth)

    def hide_each_site(self, winters: Winters, weeks: int | None) -> Prediction:
        values, last = winters.values, winters.last_week
        starts = self._last_readings(values, AUTUMN if weeks is None else last - weeks)
        return self._predict(values, starts, last, np.isfinite(values[:, last]))

    def forecast(self, winters: Winters, week: int) -> Prediction:
        values = winters.until(week).values
        starts = self._last_readings(values, week)
        if np.isnan(values[:, week]).all():
            return self._predict(values, starts, week + 1, starts > AUTUMN)
        # A silent site is first brought up to date from its neighbours.
        silent = np.isnan(values[:, week])
        present = self._predict(values, starts, week, silent)
        values[:, week] = np.where(silent, np.maximum(present.mean, 0.0), values[:, week])
        ahead = self._predict(
            values, np.full_like(starts, week), week + 1, np.isfinite(values[:, week])
        )
        return Prediction(ahead.mean, ahead.variance + np.where(silent, present.variance, 0.0))

    def residuals(self, winters: Winters) -> Prediction:
        """Each reading of the season, predicted from the site's earlier ones and its neighbours."""
        values = winters.values
        weeks = [
            self._predict(
                values, self._last_readings(values, week - 1), week, np.isfinite(values[:, week])
            )
            for week in winters.season
        ]
        return _stack_weeks(weeks)

    def fill(self, values: Array, weeks: Sequence[int], smooth: bool = False) -> Prediction:
        """(years, weeks, sites): each reading, or its estimate; NaN if the record cannot say."""
        filled = []
        surprises = self._surprises(values) if smooth else None
        for week in weeks:
            gaps, starts = np.isnan(values[:, week]), self._last_readings(values, week)
            guess = self._predict(values, starts, week, gaps)
            if surprises is not None:
                guess = _bridge(guess, week, starts, _next_readings(values, week), surprises)
            filled.append(
                Prediction(
                    np.where(gaps, guess.mean, values[:, week]), np.where(gaps, guess.variance, 0.0)
                )
            )
        return _stack_weeks(filled)

    def _surprises(self, values: Array) -> Array:
        """For each reading that ends a gap: how far off, in sd, the gap's forward run was."""
        surprises = np.full(values.shape, np.nan)
        for week in range(1, values.shape[1]):
            # Bare ground says only that the snow went at some time.
            ends_gap = (values[:, week] > 0) & np.isnan(values[:, week - 1])
            guess = self._predict(values, self._last_readings(values, week - 1), week, ends_gap)
            surprises[:, week] = (values[:, week] - guess.mean) / guess.sd
        return surprises

    def _predict(self, values: Array, starts: Indices, week: int, wanted: Mask) -> Prediction:
        """(years, sites) in a week, each from its own start; NaN if the record cannot say."""
        record, (mean, variance) = self._net.record, np.full((2, *wanted.shape), np.nan)
        gained, lost = accumulation_and_ablation(values[:, : week + 1])
        for start in np.unique(starts[wanted]).tolist():
            # Beyond the weeks of the fitting years, a reading can still be carried forward.
            reference = week if record.covers(week) else start
            if record.covers(reference) and record.spans_like(start, week):
                rows = np.nonzero(wanted & (starts == start) & record.has_normal[reference])
                guess = self._net.predict(values, start, week, *rows)
                by_parts = (
                    self._accumulation.predict(gained, start, week, *rows).mean
                    - self._ablation.predict(lost, start, week, *rows).mean
                )
                mean[rows] = (guess.mean + by_parts) / 2
                variance[rows] = guess.variance * self._spread(values, start, week) ** 2
        return Prediction(mean, variance)

    def _last_readings(self, values: Array, week: int) -> Indices:
        """(years, sites): the latest week, up to `week`, that has a reading and its normal."""
        known = (np.isfinite(values) & self._net.record.has_normal)[:, : max(week, AUTUMN) + 1]
        weeks = np.arange(known.shape[1])[:, None]
        return np.where(known, weeks, AUTUMN).max(axis=1, initial=AUTUMN)

    def _spread(self, values: Array, start: int, week: int) -> float:
        if week >= values.shape[1] or np.isnan(values[:, week]).all():
            return self._calibration.spread_forecast
        if start == AUTUMN:
            return self._calibration.spread_season
        return self._calibration.spread_outage


def accumulation_and_ablation(swe: Array) -> tuple[Array, Array]:
    """Of (years, weeks, sites) SWE: the peak so far, and the loss since."""
    lost = np.fmax.accumulate(swe, axis=1) - swe
    return swe + lost, lost


def _next_readings(values: Array, week: int) -> Indices:
    """(years, sites): the first week from `week` on that has a reading, or else `week`."""
    return week + np.isfinite(values[:, week:]).argmax(axis=1)


def _bridge(
    guess: Prediction, week: int, starts: Indices, ends: Indices, surprises: Array
) -> Prediction:
    """Share out the error found at a gap's end over the gap, as a Brownian bridge does."""
    surprise = np.take_along_axis(surprises, ends[:, None], axis=1)[:, 0]
    share = np.where(np.isfinite(surprise), (week - starts) / np.maximum(ends - starts, 1), 0.0)
    shift = np.sqrt(share) * guess.sd * np.nan_to_num(surprise)
    return Prediction(guess.mean + shift, guess.variance * (1 - share))


def _stack_weeks(weeks: Sequence[Prediction]) -> Prediction:
    return Prediction(
        np.stack([w.mean for w in weeks], 1), np.stack([w.variance for w in weeks], 1)
    )
