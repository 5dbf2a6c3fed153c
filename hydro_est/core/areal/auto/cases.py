"""Gauges hidden from themselves: the cases from which `auto` learns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Self, TypeVar

import numpy as np

from hydro_est.core.areal.auto.from_gauges import GaugeLaw, GaugeTerms, upwind_root
from hydro_est.core.areal.auto.neighbours import Correlation, Neighbours
from hydro_est.core.areal.intensity import IntensityLaw, fit_intensity_law
from hydro_est.core.arrays import Array, Indices, Mask

USUAL_CORRELATION = Correlation(40.0, 0.15)
CORRELATIONS = [Correlation(*pair) for pair in product((10.0, 40.0, 120.0), (0.02, 0.15, 0.5))]
_USUAL_ERROR = np.array([0.02, 0.7, 1.7])
"""`dry`, `rate` and `uneven` in the Upper Main's hours of 2005 to 2013."""
_ENOUGH_FOR_A_SHAPE, _ENOUGH_FOR_A_SIZE = 1000, 100  # wet readings
_WORTH_A_CHANGE = 4.0
"""The fall in the loss that a candidate needs to replace the one in hand."""
_ROUNDING = 1e-5

T = TypeVar("T")


@dataclass(frozen=True)
class Cases:
    """Some steps, in units of the usual wet reading."""

    xy: Array
    steps: Indices
    rain: Array
    before: Array

    @classmethod
    def of(cls, xy: Array, rain: Array, steps: Indices, most: int) -> Self:
        """An even choice of the steps, with about `most` readings at most."""
        steps = steps[:: len(steps) * len(xy) // most + 1]
        return cls(xy, steps, rain[steps], np.where(steps[:, None] > 0, rain[steps - 1], np.nan))

    @cached_property
    def around(self) -> Neighbours:
        return Neighbours.of(self.xy, self.xy, self.rain, apart=True)

    def from_gauges(self, law: GaugeLaw) -> tuple[Array, Array, Array]:
        """The estimates, the unevenness around them, and kriging's variance."""
        terms = GaugeTerms.of(self.around, self.rain, law)
        rain = terms.rain(upwind_root(self.around, self.before, law), law)
        return rain + 0 * terms.variance, terms.unevenness, terms.variance

    def loss(self, estimate: Array) -> float:
        """Like a deviance. An error counts for less in heavy rain, lest one cloudburst decide."""
        errors = (estimate - self.rain) / np.sqrt(1 + np.fmax(estimate, self.rain))
        errors = errors[np.isfinite(errors) & (estimate + self.rain > 0)]
        return float(np.count_nonzero(self.rain > 0) * np.log(errors @ errors + 1e-12))

    def error_law(self, mean: Array, unevenness: Array, variance: Array) -> IntensityLaw:
        """Days of drizzle say little of a cloudburst, so few cases leave it near the usual."""
        errors = (self.rain - mean) / np.sqrt(variance)
        known = np.isfinite(errors)
        wet = np.count_nonzero(self.rain[known] > 0)
        mean, unevenness, errors = mean[known], unevenness[known], errors[known]
        if not (mean * np.abs(errors)).max(initial=0.0) > 1e-6:
            return IntensityLaw(*_USUAL_ERROR.tolist())
        law = fit_intensity_law(mean, unevenness, errors)
        if wet >= _ENOUGH_FOR_A_SHAPE:
            return law
        usual = IntensityLaw(*_USUAL_ERROR).factor(mean, unevenness)
        size = np.average(errors**2 / usual, weights=mean) ** (wet / (wet + _ENOUGH_FOR_A_SIZE))
        own, share = np.array([law.dry, law.rate, law.uneven]), wet / _ENOUGH_FOR_A_SHAPE
        return IntensityLaw(*(share * own + (1 - share) * size * _USUAL_ERROR).tolist())


def best(start: T, candidates: Iterable[T], loss: Callable[[T], float]) -> T:
    scored = [(loss(start) - _WORTH_A_CHANGE, start), *((loss(one), one) for one in candidates)]
    return min(scored, key=lambda pair: pair[0])[1]


def regress(
    regressors: Array, wanted: Array, wet: Mask, usual: tuple[float, ...], experience: int
) -> tuple[float, ...]:
    """Least squares that keeps the total too. `usual` counts for `experience` wet readings.

    A reading whose regressors are zero teaches nothing: so it is with each one of two gauges.
    """
    known = np.isfinite(wanted + regressors.sum(axis=-1))
    telling = (np.abs(regressors) > _ROUNDING).any(axis=-1)
    design, count = regressors[known], np.count_nonzero(wet & known & telling)
    errors = wanted[known] - design @ np.array(usual)
    design = np.vstack([design, 10 * design.sum(axis=0) / np.sqrt(max(len(design), 1))])
    errors = np.append(errors, 10 * errors.sum() / np.sqrt(max(len(errors), 1)))
    ridge = np.diag(1e-3 * np.sum(design[:-1] ** 2, axis=0) + 1e-9)
    change = np.linalg.solve(design.T @ design + ridge, design.T @ errors)
    return tuple((np.array(usual) + change * count / (count + experience)).tolist())
