"""Fit `auto` by leaving out each gauge in turn."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product
from typing import TypeVar

import numpy as np
from scipy.spatial import KDTree

from hydro_est.core.areal.auto.from_gauges import (
    USUAL_COEFFICIENTS,
    GaugeLaw,
    GaugeTerms,
    upwind_root,
)
from hydro_est.core.areal.auto.from_radar import RadarLaw, RadarTerms, RadarView, RadarWeights
from hydro_est.core.areal.auto.model import AutoRain, Sources
from hydro_est.core.areal.auto.neighbours import SAME_PLACE_KM, Correlation, Neighbours
from hydro_est.core.areal.blocks import Points
from hydro_est.core.areal.intensity import IntensityLaw, fit_intensity_law
from hydro_est.core.areal.radar import Radar
from hydro_est.core.areal.rain_fitting import fit_rain_field
from hydro_est.core.arrays import Array, Indices, Mask

_MOST_CASES, _CASES_OF_A_SEARCH = 300_000, 20_000
_USUAL = Correlation(40.0, 0.05)
_CORRELATIONS = [Correlation(*pair) for pair in product((10.0, 40.0, 120.0), (0.02, 0.15, 0.5))]
_REACH = 1.5  # times the usual distance to the nearest gauge
_STORM_KM_PER_SECOND, _FURTHEST_KM = 20 / 3600, 20.0
_CASES_OF_EXPERIENCE, _RADAR_CASES_OF_EXPERIENCE = 1000, 300
"""How many wet readings the usual coefficients count for."""
_WORTH_A_CHANGE = 2.0
"""The fall in the loss, in cases, that a candidate needs to replace the one in hand."""
_BLURS_KM, _SHIFTS_KM = (0.5, 1.0, 1.5, 2.5, 4.0), np.arange(-3.0, 3.1, 1.0)
_LEADS_SECONDS = (0, 300, 600, 900, -300)
_FIRMNESSES = (0.01, 0.05, 0.3, 3.0)

T = TypeVar("T")


@dataclass(frozen=True)
class _Cases:
    """Some steps, in units of the usual wet reading, with each gauge hidden from itself."""

    xy: Array
    steps: Indices
    rain: Array
    before: Array

    @classmethod
    def of(cls, xy: Array, rain: Array, steps: Indices, most: int) -> "_Cases":
        steps = steps[:: len(steps) * len(xy) // most + 1]
        return cls(xy, steps, rain[steps], np.where(steps[:, None] > 0, rain[steps - 1], np.nan))

    @cached_property
    def around(self) -> Neighbours:
        return Neighbours.of(self.xy, self.xy, self.rain, apart=True)

    def loss(self, estimate: Array) -> float:
        """Like a deviance. An error counts for less in heavy rain, lest one cloudburst decide."""
        errors = (estimate - self.rain) / np.sqrt(1 + np.fmax(estimate, self.rain))
        errors = errors[np.isfinite(errors) & (estimate + self.rain > 0)]
        wet = np.count_nonzero(self.rain > 0)
        return float(wet * np.log(errors @ errors + 1e-12))


def fit_auto_rain(sources: Sources, step_seconds: float, *, real_time: bool = False) -> AutoRain:
    xy, rain = sources.xy[sources.timed], sources.rain[:, sources.timed]
    field = fit_rain_field(Points(xy), rain, given={"rho": 0.0}).field
    unit = float(rain[rain > 0].mean()) if (rain > 0).any() else 1.0
    rain, reach = rain / unit, _REACH * _spacing(xy)
    usual = GaugeLaw(_USUAL, reach, (0.0, 0.0), usual_variance=0.5)
    shared = np.isfinite(rain).sum(axis=1) > 1
    wet = np.flatnonzero(shared & (rain > 0).any(axis=1))
    if not (len(wet) and np.ptp(xy, axis=0).max() > SAME_PLACE_KM):
        return AutoRain(unit, field, usual, IntensityLaw(1e-6, 0.0, 1.0) if shared.any() else None)
    few, many = (_Cases.of(xy, rain, wet, most) for most in (_CASES_OF_A_SEARCH, _MOST_CASES))
    law = _with_coefficients(_best_geometry(usual, few, step_seconds), many)
    every = _Cases.of(xy, rain, np.flatnonzero(shared), _MOST_CASES)
    model = AutoRain(unit, field, law, _error_law(every, *_from_gauges(law, every)))
    if sources.radar is None:
        return model
    return _with_radar(model, sources.radar, few, every, real_time)


def _spacing(xy: Array) -> float:
    km = KDTree(xy).query(xy, [2, 3])[0] if len(xy) else np.zeros(0)
    km = km[np.isfinite(km) & (km > SAME_PLACE_KM)]
    return float(np.median(km)) if len(km) else 10.0


def _best(start: T, candidates: Iterable[T], loss: Callable[[T], float]) -> T:
    scored = [(loss(start) - _WORTH_A_CHANGE, start), *((loss(one), one) for one in candidates)]
    return min(scored, key=lambda pair: pair[0])[1]


def _from_gauges(law: GaugeLaw, cases: _Cases) -> tuple[Array, Array, Array]:
    """The estimates, the unevenness around them, and kriging's variance."""
    terms = GaugeTerms.of(cases.around, cases.rain, law)
    rain = terms.rain(upwind_root(cases.around, cases.before, law), law)
    return rain + 0 * terms.variance, terms.unevenness, terms.variance


def _best_geometry(law: GaugeLaw, cases: _Cases, step_seconds: float) -> GaugeLaw:
    def sized(law: GaugeLaw) -> GaugeLaw:
        variance = cases.around.kriging(law.correlation)[1]
        return replace(law, usual_variance=float(np.nanmedian(variance)))

    def loss(law: GaugeLaw) -> float:
        return cases.loss(_from_gauges(law, cases)[0])

    law = _best(sized(law), (sized(replace(law, correlation=c)) for c in _CORRELATIONS), loss)
    km, angles = min(_STORM_KM_PER_SECOND * step_seconds, _FURTHEST_KM), np.arange(8) * np.pi / 4
    winds = [(round(km * np.cos(angle), 3), round(km * np.sin(angle), 3)) for angle in angles]
    return _best(law, (replace(law, upwind_km=(float(x), float(y))) for x, y in winds), loss)


def _with_coefficients(law: GaugeLaw, cases: _Cases) -> GaugeLaw:
    terms = GaugeTerms.of(cases.around, cases.rain, law)
    regressors = terms.regressors(upwind_root(cases.around, cases.before, law), law)
    missing = cases.rain - terms.root**2
    found = _regress(regressors, missing, cases.rain > 0, USUAL_COEFFICIENTS, _CASES_OF_EXPERIENCE)
    return replace(law, coefficients=found)


def _regress(
    regressors: Array, wanted: Array, wet: Mask, usual: tuple[float, ...], experience: int
) -> tuple[float, ...]:
    """Least squares that keeps the total too, and stays near `usual` for want of cases."""
    known = np.isfinite(wanted + regressors.sum(axis=-1))
    design, count = regressors[known], np.count_nonzero(wet & known)
    errors = wanted[known] - design @ np.array(usual)
    design = np.vstack([design, 10 * design.sum(axis=0) / np.sqrt(max(len(design), 1))])
    errors = np.append(errors, 10 * errors.sum() / np.sqrt(max(len(errors), 1)))
    products = design.T @ design
    ridge = np.diag(1e-3 * np.sum(design[:-1] ** 2, axis=0) + 1e-9)
    change = np.linalg.solve(products + ridge, design.T @ errors) * count / (count + experience)
    return tuple((np.array(usual) + change).tolist())


def _error_law(cases: _Cases, mean: Array, unevenness: Array, variance: Array) -> IntensityLaw:
    errors = (cases.rain - mean) / np.sqrt(variance)
    known = np.isfinite(errors)
    if np.abs(errors[known]).max(initial=0.0) < 1e-6:
        return IntensityLaw(1e-6, 0.0, 1.0)
    return fit_intensity_law(mean[known], unevenness[known], errors[known])


@dataclass(frozen=True)
class _RadarCases:
    cases: _Cases
    radar: Radar
    model: AutoRain

    def seen(self, view: RadarView, shifts: Array | None = None) -> Array:
        """(steps, gauges), or with further `shifts` (shifts, steps, gauges)."""
        xy, steps = self.cases.xy, self.cases.steps
        points = xy if shifts is None else (shifts[:, None] + xy).reshape(-1, 2)
        seen = view.at(self.radar, steps, points) / self.model.unit_mm
        return seen if shifts is None else seen.reshape(len(steps), -1, len(xy)).swapaxes(0, 1)

    def weights(self, law: RadarLaw, seen: Array) -> RadarWeights:
        xy = self.cases.xy
        around = Neighbours.of(xy, xy, self.cases.rain + seen, apart=True)
        return RadarWeights.of(around, law.correlation, self.model.gauges.reach_km)

    def scaled(self, law: RadarLaw, seen: Array) -> RadarLaw:
        both = np.isfinite(seen + self.cases.rain)
        return replace(law, scale=float((self.cases.rain[both].sum() + 1) / (seen[both].sum() + 1)))

    def terms(self, law: RadarLaw, seen: Array, weights: RadarWeights | None = None) -> RadarTerms:
        return RadarTerms.of(weights or self.weights(law, seen), self.cases.rain, seen, seen, law)

    @cached_property
    def without(self) -> Array:
        return _from_gauges(self.model.gauges, self.cases)[0]

    def loss(self, law: RadarLaw, seen: Array, weights: RadarWeights | None = None) -> float:
        terms = self.terms(self.scaled(law, seen), seen, weights)
        merged = terms.estimates(self.without) @ np.array(law.shares) + 0 * terms.variance
        return self.cases.loss(np.where(np.isnan(merged), self.without, merged))


def _with_radar(
    model: AutoRain, radar: Radar, few: _Cases, every: _Cases, real_time: bool
) -> AutoRain:
    law = _best_radar_law(_RadarCases(few, radar, model), real_time)
    cases = _RadarCases(every, radar, model)
    seen = cases.seen(law.view)
    terms = cases.terms(law := cases.scaled(law, seen), seen)
    estimates = terms.estimates(cases.without) + 0 * terms.variance[..., None]
    if not (np.isfinite(estimates.sum(axis=-1)) & (every.rain > 0)).any():
        return model
    shares = _regress(estimates, every.rain, every.rain > 0, law.shares, _RADAR_CASES_OF_EXPERIENCE)
    kept = np.maximum(shares, 0.0)
    law = replace(law, shares=tuple((kept * sum(shares) / kept.sum()).tolist()))
    error = _error_law(every, estimates @ np.array(law.shares), terms.unevenness, terms.variance)
    return replace(model, radar=law, radar_error=error)


def _best_radar_law(cases: _RadarCases, real_time: bool) -> RadarLaw:
    """One setting at a time, twice over."""
    law = RadarLaw(RadarView(), Correlation(40.0, 0.15), scale=1.0, firmness=0.05)
    leads = [s for s in _LEADS_SECONDS if s >= 0 or not real_time]
    leads = leads if cases.radar.frame_seconds <= max(_LEADS_SECONDS) else []
    shifts = np.array(list(product(_SHIFTS_KM, _SHIFTS_KM)))
    for _ in range(2):
        law = _best_view(cases, law, (replace(law.view, lead_seconds=s) for s in leads))
        law = _best_shift(cases, law, shifts)
        law = _best_view(cases, law, (replace(law.view, blur_km=km) for km in _BLURS_KM))
        loss = partial(cases.loss, seen=cases.seen(law.view))
        law = _best(law, [replace(law, correlation=c) for c in _CORRELATIONS], loss)
        law = _best(law, [replace(law, firmness=f) for f in _FIRMNESSES], loss)
    return law


def _best_view(cases: _RadarCases, law: RadarLaw, views: Iterable[RadarView]) -> RadarLaw:
    laws = [replace(law, view=view) for view in views]
    return _best(law, laws, lambda one: cases.loss(one, cases.seen(one.view)))


def _best_shift(cases: _RadarCases, law: RadarLaw, shifts: Array) -> RadarLaw:
    """The radar is read once for all shifts, and only where all of them have a value."""
    seen = cases.seen(replace(law.view, shift_km=(0.0, 0.0)), shifts)
    seen = dict(zip(map(tuple, shifts.tolist()), seen + 0 * seen.sum(axis=0), strict=True))
    weights = cases.weights(law, seen[law.view.shift_km])
    best = _best(law.view.shift_km, seen, lambda shift: cases.loss(law, seen[shift], weights))
    return replace(law, view=replace(law.view, shift_km=best))
