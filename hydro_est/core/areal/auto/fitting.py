"""Fit `auto` by leaving out each gauge in turn."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from hydro_est.core.areal.auto.cases import CORRELATIONS, USUAL_CORRELATION, Cases, best, regress
from hydro_est.core.areal.auto.fitting_radar import with_radar
from hydro_est.core.areal.auto.from_gauges import (
    USUAL_COEFFICIENTS,
    GaugeLaw,
    GaugeTerms,
    upwind_root,
)
from hydro_est.core.areal.auto.model import AutoRain, Sources
from hydro_est.core.areal.auto.neighbours import SAME_PLACE_KM
from hydro_est.core.areal.blocks import Points
from hydro_est.core.areal.rain_field import RainField
from hydro_est.core.areal.rain_fitting import fit_rain_field
from hydro_est.core.arrays import Array

_MOST_CASES, _CASES_OF_A_SEARCH = 300_000, 20_000
_REACH = 1.5  # times the usual distance to the nearest gauge
_STORM_KM_PER_SECOND, _FURTHEST_KM = 20 / 3600, 20.0
_EXPERIENCE = 1000


def fit_auto_rain(
    sources: Sources,
    step_seconds: float,
    *,
    real_time: bool = False,
    field: RainField | None = None,
) -> AutoRain:
    """A given `field` spares the slowest part. No estimate at a point depends on it."""
    xy, rain = sources.xy[sources.timed], sources.rain[:, sources.timed]
    field = field or fit_rain_field(Points(xy), rain, given={"rho": 0.0}).field
    unit = float(rain[rain > 0].mean()) if (rain > 0).any() else 1.0
    rain = rain / unit
    law = GaugeLaw(USUAL_CORRELATION, _REACH * _spacing(xy), (0.0, 0.0), usual_variance=0.5)
    shared = np.isfinite(rain).sum(axis=1) > 1
    if not (shared.any() and np.hypot(*np.ptp(xy, axis=0)) > SAME_PLACE_KM):
        return AutoRain(unit, field, law, None)
    if len(wet := np.flatnonzero(shared & (rain > 0).any(axis=1))):
        law = _best_geometry(law, Cases.of(xy, rain, wet, _CASES_OF_A_SEARCH), step_seconds)
        law = _with_coefficients(law, Cases.of(xy, rain, wet, _MOST_CASES))
    every = Cases.of(xy, rain, np.flatnonzero(shared), _MOST_CASES)
    model = AutoRain(unit, field, law, every.error_law(*every.from_gauges(law)))
    if sources.radar is None:
        return model
    return with_radar(model, sources.radar, xy, rain, real_time=real_time)


def _spacing(xy: Array) -> float:
    km = KDTree(xy).query(xy, [2, 3])[0]
    km = km[np.isfinite(km) & (km > SAME_PLACE_KM)]
    return float(np.median(km)) if len(km) else 10.0


def _best_geometry(law: GaugeLaw, cases: Cases, step_seconds: float) -> GaugeLaw:
    def sized(law: GaugeLaw) -> GaugeLaw:
        variance = cases.around.kriging(law.correlation)[1]
        known = variance[np.isfinite(variance)]
        return replace(law, usual_variance=float(np.median(known))) if len(known) else law

    def loss(law: GaugeLaw) -> float:
        return cases.loss(cases.from_gauges(law)[0])

    law = best(sized(law), (sized(replace(law, correlation=c)) for c in CORRELATIONS), loss)
    km, angles = min(_STORM_KM_PER_SECOND * step_seconds, _FURTHEST_KM), np.arange(8) * np.pi / 4
    winds = np.round(km * np.column_stack([np.cos(angles), np.sin(angles)]), 3).tolist()
    return best(law, (replace(law, upwind_km=(east, north)) for east, north in winds), loss)


def _with_coefficients(law: GaugeLaw, cases: Cases) -> GaugeLaw:
    terms = GaugeTerms.of(cases.around, cases.rain, law)
    regressors = terms.regressors(upwind_root(cases.around, cases.before, law), law)
    missing = cases.rain - terms.root**2
    found = regress(regressors, missing, cases.rain > 0, USUAL_COEFFICIENTS, _EXPERIENCE)
    return replace(law, coefficients=found)
