"""Fit how `auto` reads the radar, and how far it believes it."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product

import numpy as np

from hydro_est.core.areal.auto.cases import CORRELATIONS, Cases, best, regress
from hydro_est.core.areal.auto.from_radar import RadarLaw, RadarTerms, RadarView, RadarWeights
from hydro_est.core.areal.auto.model import AutoRain
from hydro_est.core.areal.auto.neighbours import Correlation, Neighbours, weighted
from hydro_est.core.areal.radar import Radar
from hydro_est.core.arrays import Array

_MOST_STEPS, _STEPS_OF_A_SEARCH = 5000, 150
_MOST_CASES, _CASES_OF_A_SEARCH = 300_000, 10_000
_BLURS_KM, _LEADS_SECONDS = (0.5, 1.0, 2.0, 4.0), (-300, 0, 300, 600, 900)
_SHIFTS_KM = np.array(list(product(np.arange(-6.0, 7.0), repeat=2)))
_USUAL_SHIFT_KM = 3.0
_READINGS_IN_ONE = 3
"""Those of one shower are not independent, and would make a shift look surer than it is."""
_USUAL_FIRMNESS, _FIRMNESSES = 0.01, (0.003, 0.05, 0.3, 3.0)
_USUAL_CORRELATION, _REACHES = Correlation(40.0, 0.5), (0.3, 0.5, 2.0)
_EXPERIENCE = 300


@dataclass(frozen=True)
class _RadarCases:
    cases: Cases
    radar: Radar
    model: AutoRain

    def seen(self, view: RadarView, shifts: Array | None = None) -> Array:
        """(steps, gauges), or with further `shifts` (shifts, steps, gauges)."""
        xy, steps = self.cases.xy, self.cases.steps
        points = xy if shifts is None else (shifts[:, None] + xy).reshape(-1, 2)
        seen = view.at(self.radar, steps, points) / self.model.unit_mm
        return seen if shifts is None else seen.reshape(len(steps), -1, len(xy)).swapaxes(0, 1)

    def weights(self, law: RadarLaw, seen: Array) -> RadarWeights:
        around = Neighbours.of(self.cases.xy, self.cases.xy, self.cases.rain + seen, apart=True)
        return RadarWeights.of(around, law)

    def scaled(self, law: RadarLaw, seen: Array) -> RadarLaw:
        """Little rain leaves the scale near one. Plenty finds it, in whatever unit the radar is."""
        both = np.isfinite(seen + self.cases.rain)
        caught, shown = self.cases.rain[both].sum(), seen[both].sum()
        scale = (caught / shown) ** (caught / (caught + 1)) if shown > 0 else 1.0
        return replace(law, scale=float(scale))

    def terms(self, law: RadarLaw, seen: Array) -> RadarTerms:
        return RadarTerms.of(self.weights(law, seen), self.cases.rain, seen, seen, law)

    @cached_property
    def without(self) -> Array:
        return self.cases.from_gauges(self.model.gauges)[0]

    def loss(self, law: RadarLaw, seen: Array) -> float:
        terms = self.terms(self.scaled(law, seen), seen)
        merged = terms.estimates(self.without) @ np.array(law.shares) + 0 * terms.variance
        return self.cases.loss(np.where(np.isnan(merged), self.without, merged))

    def deviances(self, law: RadarLaw, view: RadarView) -> Array:
        """For each shift: how ill the radar's roots explain what kriging misses of the gauges'."""
        seen = np.sqrt(self.seen(view, _SHIFTS_KM))
        seen = np.where(np.isnan(seen), seen[len(seen) // 2], seen)  # past the radar's edge
        known = 0 * (self.cases.rain + seen.sum(axis=0))
        weights = self.weights(law, known)

        def missed(roots: Array) -> Array:
            kriged = weighted(weights.kriging, weights.around.values(roots))
            return np.nan_to_num((roots + known - kriged) / np.sqrt(weights.variance)).ravel()

        gauges, radar = missed(np.sqrt(self.cases.rain)), np.array([missed(one) for one in seen])
        explained = np.maximum(radar @ gauges, 0.0) ** 2 / (np.sum(radar**2, axis=1) + 1e-12)
        wet = np.count_nonzero(self.cases.rain + known > 0)
        return wet * np.log(np.maximum(1 - explained / (gauges @ gauges + 1e-12), 1e-12))


def with_radar(
    model: AutoRain, radar: Radar, xy: Array, rain: Array, *, real_time: bool
) -> AutoRain:
    """`rain` is in the model's unit. The model is unchanged if the radar never saw it fall."""
    shared = np.flatnonzero(np.isfinite(rain).sum(axis=1) > 1)
    shared = shared[radar.covers(shared)]
    if not len(wet := shared[(rain[shared] > 0).any(axis=1)]):
        return model
    few = Cases.of(xy, rain, wet, min(_CASES_OF_A_SEARCH, _STEPS_OF_A_SEARCH * len(xy)))
    law = _best_law(_RadarCases(few, radar, model), real_time)
    every = Cases.of(xy, rain, shared, min(_MOST_CASES, _MOST_STEPS * len(xy)))
    cases = _RadarCases(every, radar, model)
    seen = cases.seen(law.view)
    terms = cases.terms(law := cases.scaled(law, seen), seen)
    estimates = terms.estimates(cases.without) + 0 * terms.variance[..., None]
    if not (np.isfinite(estimates.sum(axis=-1)) & (every.rain * seen > 0)).any():
        return model
    shares = regress(estimates, every.rain, every.rain > 0, law.shares, _EXPERIENCE)
    kept = np.maximum(shares, 0.0)
    law = replace(law, shares=tuple((kept * sum(shares) / kept.sum()).tolist()))
    error = every.error_law(estimates @ np.array(law.shares), terms.unevenness, terms.variance)
    return replace(model, radar=law, radar_error=error)


def _best_law(cases: _RadarCases, real_time: bool) -> RadarLaw:
    reach = cases.model.gauges.reach_km
    law = RadarLaw(RadarView(), _USUAL_CORRELATION, reach, scale=1.0, firmness=_USUAL_FIRMNESS)
    law = replace(law, view=_likely_view(cases, law, real_time))
    loss = partial(cases.loss, seen=cases.seen(law.view))
    law = best(law, [replace(law, correlation=c) for c in CORRELATIONS], loss)
    law = best(law, [replace(law, reach_km=share * reach) for share in _REACHES], loss)
    return best(law, [replace(law, firmness=f) for f in _FIRMNESSES], loss)


def _likely_view(cases: _RadarCases, law: RadarLaw, real_time: bool) -> RadarView:
    """The mean of the posterior. What doubt is left of the shift widens the blur."""
    least = cases.radar.delay_seconds if real_time else -np.inf
    leads = _LEADS_SECONDS if cases.radar.frame_seconds <= max(_LEADS_SECONDS) else (0,)
    views = [
        RadarView(km, lead_seconds=s)
        for km, s in product(_BLURS_KM, sorted({max(s, least) for s in leads}))
    ]
    deviance = np.array([cases.deviances(law, view) for view in views]) / _READINGS_IN_ONE
    deviance += np.sum(_SHIFTS_KM**2, axis=1) / _USUAL_SHIFT_KM**2
    chance = np.exp((deviance.min() - deviance) / 2)
    of_shift, of_view = (chance.sum(axis=axis) / chance.sum() for axis in (0, 1))
    shift = of_shift @ _SHIFTS_KM
    doubt = of_shift @ np.mean((_SHIFTS_KM - shift) ** 2, axis=1)
    blur, lead = of_view @ np.array([(view.blur_km**2, view.lead_seconds) for view in views])
    east, north = shift.round(1).tolist()
    lead = max(60.0 * round(lead / 60), least)
    return RadarView(round(float(np.sqrt(blur + doubt)), 1), (east, north), lead)
