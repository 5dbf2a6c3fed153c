"""Huang & Cressie's estimators (their section 3), for kriging and for the Kalman filter."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from hydro_est.config.snow import KalmanModel, KrigingModel, Variogram
from hydro_est.core.arrays import Array, mean_of_known
from hydro_est.core.autoregression import (
    autocovariance,
    is_stationary,
    sample_autocovariance,
    yule_walker,
)
from hydro_est.core.covariance import Covariance
from hydro_est.core.snow.winters import Climatology, Winters
from hydro_est.core.variogram import (
    EmpiricalVariogram,
    VariogramFit,
    empirical_variogram,
    fit_variogram,
)
from hydro_est.errors import InputError
from hydro_est.fit.snow.normals import fit_sd_law
from hydro_est.store.fits import Check, Fit

_ALL_ALIKE = Covariance(sill=1.0, range=1e9)
"""For standardized readings that never differ between sites."""


def fit_kriging(settings: KrigingModel, training: Winters) -> Fit:
    climatology = Climatology.of(training.in_season).floored()
    standardized = climatology.standardize(training.in_season)
    if settings.method == "drift_kriging":
        standardized = _without_elevation_trend(standardized, training)
    empirical = _empirical(settings.variogram, training, standardized)
    given, checks = settings.parameters, list[Check]()
    if given.theta:
        nugget, sill, decay = given.theta
        covariance = _covariance(settings.variogram, sill / 2, decay, nugget / 2)
    else:
        covariance, checks = _fit_covariance(settings.variogram, empirical, standardized)
    theta = (2 * covariance.nugget, 2 * covariance.sill, 1 / covariance.range)
    return Fit(
        _numbered("theta", theta) | _shared_parameters(given.noise_variance, climatology),
        checks,
        _details(_without_noise(covariance, given.noise_variance), covariance, empirical),
    )


def fit_kalman(settings: KalmanModel, training: Winters) -> Fit:
    climatology = Climatology.of(training.in_season).floored()
    standardized = climatology.standardize(training.in_season)
    if settings.year_effect:
        standardized = standardized - year_effect(standardized)
    given, checks = settings.parameters, list[Check]()
    covariances = _signal_autocovariance(standardized, settings)
    alpha = given.alpha or _fit_alpha(covariances)
    memory = autocovariance(alpha, 1)[0]  # the paper's f_p
    empirical = _empirical(settings.variogram, training, standardized)
    if given.phi:
        innovation = _covariance(settings.variogram, *given.phi)
    else:
        total = covariances[0] + given.noise_variance
        readings, checks = _fit_covariance(settings.variogram, empirical, standardized, total)
        innovation = _without_noise(readings, given.noise_variance).scaled(1 / memory)
    phi = (innovation.sill, 1 / innovation.range, innovation.nugget)
    field = innovation.scaled(memory)
    curve = replace(field, nugget=field.nugget + given.noise_variance)
    return Fit(
        _numbered("alpha", alpha)
        | _numbered("phi", phi)
        | _shared_parameters(given.noise_variance, climatology),
        checks,
        _details(innovation, curve, empirical) | {"alpha": list(alpha)},
    )


def year_effect(standardized: Array) -> Array:
    """(2.2) for (..., weeks, sites) values, shaped to be subtracted from them."""
    return np.nan_to_num(mean_of_known(standardized, (-2, -1)))[..., None, None]


def _signal_autocovariance(standardized: Array, settings: KalmanModel) -> Array:
    weeks = standardized.shape[1]
    if settings.lags >= weeks and not settings.parameters.alpha:
        raise InputError(
            f"order {settings.lags} needs a season of at least {settings.lags + 1} weeks, and it "
            f"has {weeks}. Lower the order or raise season.weeks."
        )
    if np.isnan(standardized).all():
        return np.zeros(settings.lags + 1)
    covariances = sample_autocovariance(
        standardized.transpose(0, 2, 1), min(settings.lags + 1, weeks)
    )
    covariances[0] -= settings.parameters.noise_variance
    return covariances


def _fit_alpha(covariances: Array) -> list[float]:
    alpha = yule_walker(covariances)
    if covariances[0] < 0 or not is_stationary(alpha):
        raise InputError(
            "parameters.noise_variance is more than the readings' week-to-week scatter allows. "
            "Lower it, or give alpha and phi too."
        )
    return alpha.tolist()


def _empirical(settings: Variogram, training: Winters, standardized: Array) -> EmpiricalVariogram:
    fields = standardized.reshape(-1, len(training.xy)).T
    return empirical_variogram(
        training.xy,
        fields,
        estimator=settings.estimator,
        bins=settings.bins,
        max_distance=settings.max_km,
    )


def _fit_covariance(
    settings: Variogram,
    empirical: EmpiricalVariogram,
    standardized: Array,
    variance: float | None = None,
) -> tuple[Covariance, list[Check]]:
    if standardized.shape[2] < 2 or (np.isfinite(standardized).any() and not len(empirical.pairs)):
        raise InputError(
            f"a variogram needs at least two sites within {settings.max_km:g} km of each other "
            "that share fitting years. Add sites, give the model's parameters, or use 'auto'."
        )
    if empirical.semivariance.max(initial=0.0) < 1e-12:
        check = Check("the sites differ", False, "every site reads alike, so nothing was fitted")
        return _ALL_ALIKE, [check]
    fit = fit_variogram(
        empirical,
        settings.model,
        smoothness=settings.smoothness,
        variance=variance,
        method="least_squares",
    )
    return fit.covariance, _checks(fit, empirical)


def _checks(fit: VariogramFit, empirical: EmpiricalVariogram) -> list[Check]:
    covariance, classes = fit.covariance, len(empirical.pairs)
    reach = f"{covariance.range:,.0f} km, from lags up to {empirical.distance.max():,.0f} km"
    share = covariance.nugget / covariance.semivariance(empirical.distance)[-1]
    return [
        Check("range is inside its bounds", not fit.range_on_bound, reach),
        Check(
            "not a pure nugget", not fit.pure_nugget, f"nugget is {share:.0%} at the longest lag"
        ),
        Check("more classes of distance than parameters", classes > 3, f"{classes} classes"),
    ]


def _without_elevation_trend(standardized: Array, training: Winters) -> Array:
    if training.elevation is None or np.ptp(training.elevation) == 0:
        raise InputError(
            "drift_kriging needs sites at different elevations. Add an 'elevation' column to the "
            "sites, or use ordinary_kriging."
        )
    heights = np.where(np.isfinite(standardized), training.elevation, np.nan)
    heights = heights - mean_of_known(heights, 2)[..., None]
    slope = np.nansum(heights * standardized, 2) / np.maximum(np.nansum(heights**2, 2), 1e-9)
    return standardized - slope[..., None] * heights


def _covariance(settings: Variogram, sill: float, decay: float, nugget: float) -> Covariance:
    return Covariance(settings.model, sill, 1 / max(decay, 1e-12), nugget, settings.smoothness)


def _without_noise(readings: Covariance, noise: float) -> Covariance:
    """Measurement error shows in a variogram as part of its nugget."""
    return replace(readings, nugget=max(readings.nugget - noise, 0.0))


def _numbered(symbol: str, values: Any) -> dict[str, float]:
    return {f"{symbol}{index}": float(value) for index, value in enumerate(values, start=1)}


def _shared_parameters(noise_variance: float, climatology: Climatology) -> dict[str, float]:
    c1, c2 = fit_sd_law(climatology)
    return {"noise_variance": noise_variance, "c1": c1, "c2": c2}


def _details(used: Covariance, curve: Covariance, empirical: EmpiricalVariogram) -> dict[str, Any]:
    return {"covariance": asdict(used), "curve": asdict(curve), "empirical": asdict(empirical)}
