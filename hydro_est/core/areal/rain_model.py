"""A way of estimating rain from gauges, and its estimates and intervals, never negative."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from hydro_est.core import arguments
from hydro_est.core.areal.blocks import Areas, Points, Targets
from hydro_est.core.areal.gauge_filter import GaugeFilter, InputPrior
from hydro_est.core.areal.intensity import IntensityLaw, Neighbourhood
from hydro_est.core.areal.interpolation import Interpolator
from hydro_est.core.areal.rain_field import RainField, checked_readings
from hydro_est.core.areal.unknown_input import FilterState, checked_state
from hydro_est.core.arrays import Z90, Array, Indices, Mask
from hydro_est.core.kriging import Prediction
from hydro_est.core.screening.rain_amounts import StepScreen
from hydro_est.core.screening.rain_witnesses import DAY
from hydro_est.errors import InputError

_NEAREST_GAUGES = 32
_ROUNDING = 1e-10


@dataclass(frozen=True)
class RainModel:
    """By default the unknown-input filter with the paper's constant variance."""

    field: RainField
    intensity: IntensityLaw | None = None
    power: float | None = None
    """Weight by distance^-power instead of filtering; the field then only sets the variance."""
    prior: InputPrior | None = None
    """Use Kalman's filter, with this prior on the input."""
    start_multiple: float | None = None
    """P(0|0) as a multiple of Q. By default it is K."""
    knows_error: bool = True
    """If not, the field is a stand-in that no data support, and errors are NaN."""


@dataclass(frozen=True)
class RainEstimate:
    """(steps, targets) arrays; `lower` and `upper` bound a 90% interval."""

    mean: Array
    sd: Array
    lower: Array
    upper: Array
    clipped: Mask
    """Where a negative estimate was raised to zero."""
    state: FilterState | None
    """The filter's, after the last step."""
    set_aside: Mask = field(default_factory=lambda: np.zeros((0, 0), bool))
    """(steps, gauges): the readings that cannot be right, and were treated as gaps."""


class RainEstimator:
    """A model set up for one network. Gauges with elevations add an elevation drift.

    An area's target is its true mean. A point's is what a gauge there would read, noise included.
    With `screen`, readings in mm that are negative, impossible or far above all around them are
    set aside. Without `step_seconds` the limits are those of a day, which let more through.
    """

    def __init__(
        self,
        model: RainModel,
        gauges: Points,
        targets: Targets,
        *,
        screen: bool = True,
        step_seconds: float | None = None,
    ) -> None:
        arguments.instance("model", model, RainModel, source="read_rain_model")
        arguments.instance("gauges", gauges, Points)
        arguments.instance("targets", targets, Points, Areas)
        if not len(gauges):
            raise InputError("gauges is empty. Give at least one gauge.")
        screen = arguments.flag("screen", screen)
        if step_seconds is not None:
            step_seconds = arguments.number("step_seconds", step_seconds, above=0)
        self._screen = StepScreen(gauges.coordinates, step_seconds or DAY) if screen else None
        self._model, self._size = model, len(gauges)
        self._latest: FilterState | None = None
        self._at_points = isinstance(targets, Points)
        self._neighbourhood = model.intensity and Neighbourhood(model.field, gauges, targets)
        self._method = (
            GaugeFilter(model.field, gauges, targets, model.prior)
            if model.power is None
            else Interpolator(model.field, gauges, targets, model.power)
        )

    def run(self, readings: ArrayLike, state: FilterState | None = None) -> RainEstimate:
        """Estimate from (steps, gauges) readings. Pass an estimate's `state` to go on from it."""
        readings = checked_readings(readings, self._size)
        if state is not None and state is not self._latest:  # the check costs more than a step
            self._require_own(state)
        wrong = np.zeros(readings.shape, bool)
        if self._screen:
            wrong = self._screen.wrong(readings)
            readings = np.where(wrong, np.nan, readings)
        raw, state = self._linear_estimate(readings, state)
        self._latest = state
        if self._model.intensity and not self._model.prior:
            _follow_uniform_steps(raw.mean, readings)
        mean = np.where(raw.mean < _ROUNDING, 0.0, raw.mean)
        variance = raw.variance + self._model.field.noise_variance * self._at_points
        law = self._model.intensity
        if law and self._neighbourhood:
            variance *= law.factor(mean, self._neighbourhood.unevenness(readings))
        # The mean over an area evens out the skew of a single gauge's error.
        below, above = law.ends_at(mean) if law and self._at_points else (Z90, Z90)
        sd = np.sqrt(np.maximum(variance, 0.0 if self._model.knows_error else np.nan))
        lower, upper = np.maximum(mean - below * sd, 0.0), mean + above * sd
        return RainEstimate(mean, sd, lower, upper, raw.mean < -_ROUNDING, state, wrong)

    def total(self, readings: ArrayLike, first: int, points: Points) -> Array:
        """The rain at many points over the steps from `first` on; earlier ones warm the filter."""
        readings = checked_readings(readings, self._size)
        first = arguments.whole_number("first", first, least=-len(readings), most=len(readings))
        arguments.instance("points", points, Points)
        if self._screen:
            readings = np.where(self._screen.wrong(readings), np.nan, readings)
        return np.maximum(self._method.total(readings, first, points), 0.0)

    def _require_own(self, state: FilterState) -> None:
        """That a state could be this network's. An unknown level may have any variance."""
        covariance = checked_state(state, self._size + 1).covariance
        level = np.r_[np.ones(self._size), 0.0][:, None]
        scale = self._model.field.covariance.sill
        arguments.require_covariance("state.covariance", covariance, free=level, scale=scale)

    def _linear_estimate(
        self, readings: Array, state: FilterState | None
    ) -> tuple[Prediction, FilterState | None]:
        if isinstance(self._method, Interpolator):
            return self._method.run(readings), None
        filtered = self._method.run(
            readings, state or self._method.start(self._model.start_multiple)
        )
        return Prediction(filtered.mean, filtered.variance), filtered.state


def _follow_uniform_steps(mean: Array, readings: Array) -> None:
    """Where all gauges read the same, as a rule zero, so does every target.

    The field has then shrunk to nothing, but a filter with constant gains would still remember the
    pattern of the last shower.
    """
    highest = np.fmax.reduce(readings, axis=1)
    uniform = (highest == np.fmin.reduce(readings, axis=1)) & np.isfinite(mean).all(axis=1)
    uniform &= np.isfinite(readings).sum(axis=1) > 1
    mean[uniform] = highest[uniform, None]


def gauges_around(
    hidden: int, gauges: Points, model: RainModel, also: Mask | None = None
) -> Indices:
    """The gauges that predict a left-out one, and are not `also` hidden.

    Each left-out gauge needs a filter of its own, at a cost of n^3 a step. So a filter takes only
    the nearest 32, which screen the rest.
    """
    distance = cdist(gauges.coordinates[[hidden]], gauges.coordinates)[0]
    order = np.argsort(distance, kind="stable")
    order = order if also is None else order[~also[order]]
    return np.sort(order[order != hidden][: _NEAREST_GAUGES if model.power is None else None])
