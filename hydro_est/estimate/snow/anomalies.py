"""Huang & Cressie's models of one season's standardized readings."""

from collections import deque
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from hydro_est.config.snow import KalmanModel, KrigingModel
from hydro_est.core.arrays import Array, Mask
from hydro_est.core.covariance import Covariance
from hydro_est.core.kriging import Prediction
from hydro_est.core.season import SiteState
from hydro_est.core.snow.heights import Heights
from hydro_est.core.snow.winters import Winters
from hydro_est.core.space_time import SpaceTimeFilter, SpaceTimeModel
from hydro_est.core.surface import (
    Layer,
    Planar,
    Surface,
    elevation_drift,
    known_mean,
    unknown_mean,
)
from hydro_est.fit.snow.paper import year_effect
from hydro_est.store.fits import Fit


class Anomalies(Protocol):
    """A model of one season's standardized readings, (weeks, sites)."""

    def at_sites(self, season: Array, smooth: bool) -> Prediction: ...
    def hide_each_site(self, season: Array, weeks: int, leaky: bool) -> Prediction: ...
    def forecast(self, season: Array) -> Prediction: ...
    def surface(self, heights: Heights) -> Surface: ...
    def states(self, season: Array, weeks: Sequence[int], surface: Surface) -> list[SiteState]: ...
    def offset(self, season: Array) -> float: ...


class KrigedWeeks:
    """Case 1: the weeks are independent (2.3), so each is kriged alone."""

    def __init__(self, settings: KrigingModel, fit: Fit, training: Winters) -> None:
        self._method, self._noise = settings.method, settings.parameters.noise_variance
        self._kernel = Planar(Covariance(**fit.details["covariance"]))
        self._own = self.surface(Heights(training.xy, training.elevation))

    def surface(self, heights: Heights) -> Surface:
        drift = known_mean if self._method == "simple_kriging" else unknown_mean
        if self._method == "drift_kriging" and heights.elevation is not None:
            drift = elevation_drift
        return Surface(self._kernel, drift, heights.sites, self._noise)

    def states(self, season: Array, weeks: Sequence[int], surface: Surface) -> list[SiteState]:
        return [_complete(surface, season[week]) for week in weeks]

    def offset(self, season: Array) -> float:
        return 0.0

    def at_sites(self, season: Array, smooth: bool) -> Prediction:
        states = self.states(season, range(len(season)), self._own)
        if self._noise:
            return Layer(self._own, states, np.ones(len(states))).at(self._own.sites)
        return _stack(states)

    def hide_each_site(self, season: Array, weeks: int, leaky: bool) -> Prediction:
        return self._own.leave_one_out(season[-1])

    def forecast(self, season: Array) -> Prediction:
        return Prediction(np.zeros(season.shape[1]), np.ones(season.shape[1]))


def _complete(surface: Surface, week: Array) -> SiteState:
    if surface.can_complete(np.isfinite(week)):
        return surface.complete(week)
    gaps = np.flatnonzero(np.isnan(week))  # they could be any year's, and would err together
    return SiteState(np.nan_to_num(week), gaps, np.ones((len(gaps), 1)))


def _stack(states: Sequence[SiteState]) -> Prediction:
    return Prediction(np.array([s.mean for s in states]), np.array([s.variance for s in states]))


class FilteredWeeks:
    """Cases 2 and 3: the space-time Kalman filter, with or without the year effect (2.2)."""

    def __init__(self, settings: KalmanModel, fit: Fit, training: Winters) -> None:
        innovation = Covariance(**fit.details["covariance"])
        noise = settings.parameters.noise_variance
        self._model = SpaceTimeModel(fit.details["alpha"], innovation, noise)
        self._settings, self._xy = settings, training.xy
        self._own = self.surface(Heights(training.xy, None))
        self._filters: dict[bytes, SpaceTimeFilter] = {}

    def surface(self, heights: Heights) -> Surface:
        return Surface(Planar(self._model.field), known_mean, heights.sites)

    def offset(self, season: Array) -> float:
        return year_effect(season).item() if self._settings.year_effect else 0.0

    def states(self, season: Array, weeks: Sequence[int], surface: Surface) -> list[SiteState]:
        engine, seen = self._for_reporting_sites(season)
        adjusted = season[: max(weeks) + 1, seen] - self.offset(season)
        if self._settings.window:
            states = [_last(engine, self._window(adjusted[: week + 1]))[0] for week in weeks]
        else:
            steps = enumerate(engine.run(adjusted))
            states = [engine.at_sites(filtered) for week, (filtered, _) in steps if week in weeks]
        return surface.extend(states, seen)

    def at_sites(self, season: Array, smooth: bool) -> Prediction:
        offset = self.offset(season)
        if smooth:
            engine, seen = self._for_reporting_sites(season)
            signal = engine.smooth(season[:, seen] - offset, self._xy)
        else:
            signal = _stack(self.states(season, range(len(season)), self._own))
        return Prediction(signal.mean + offset, signal.variance)

    def forecast(self, season: Array) -> Prediction:
        known = season if len(season) else np.full((1, season.shape[1]), np.nan)
        (engine, seen), offset = self._for_reporting_sites(known), self.offset(known)
        (ahead,) = self._own.extend([_last(engine, self._window(known[:, seen]) - offset)[1]], seen)
        return Prediction(ahead.mean + offset, ahead.variance + self._model.noise_variance)

    def hide_each_site(self, season: Array, weeks: int, leaky: bool) -> Prediction:
        recent = self._window(season)
        engine, seen = self._for_reporting_sites(recent)
        conditioned, hidden = engine.season(recent[:, seen]), min(weeks, len(recent))
        plain = conditioned.hide_each_site(recent[:, seen], hidden)
        result = np.full((2, len(seen)), np.nan)
        result[:, seen] = plain.mean, plain.variance
        if self._settings.year_effect:
            # The prediction is linear, so each site's own year effect needs no run of its own.
            kept = conditioned.hide_each_site(np.ones(conditioned.gaps.shape), hidden).mean
            effect = self.offset(season) if leaky else _year_effects_without(season, weeks)[seen]
            result[0, seen] += effect * (1 - kept)
        return Prediction(*result)

    def _window(self, season: Array) -> Array:
        return season[-(self._settings.window or len(season)) :]

    def _for_reporting_sites(self, season: Array) -> tuple[SpaceTimeFilter, Mask]:
        """A site that is silent all season is just another ungauged place, outside the state."""
        seen = np.isfinite(season).sum(axis=0) > 0
        seen |= not seen.any()
        if seen.tobytes() not in self._filters:
            self._filters[seen.tobytes()] = SpaceTimeFilter(self._model, self._xy[seen])
        return self._filters[seen.tobytes()], seen


def _last(engine: SpaceTimeFilter, readings: Array) -> tuple[SiteState, SiteState]:
    """The last week's filtered state, and the forecast from it."""
    filtered, ahead = deque(engine.run(readings), maxlen=1)[0]
    return engine.at_sites(filtered), engine.at_sites(ahead)


def _year_effects_without(season: Array, weeks: int) -> Array:
    """(2.2) for each site, without that site's latest weeks."""
    present, values = np.isfinite(season), np.nan_to_num(season)
    count = present.sum() - present[-weeks:].sum(axis=0)
    return (values.sum() - values[-weeks:].sum(axis=0)) / np.maximum(count, 1)
