"""Fit a rain model to a record: the field, Kalman's prior and the intensity law."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from hydro_est.core.areal.blocks import Points
from hydro_est.core.areal.gauge_filter import GaugeFilter, InputPrior, fixes_drift
from hydro_est.core.areal.intensity import IntensityLaw, Neighbourhood, fit_intensity_law
from hydro_est.core.areal.rain_field import RainField, checked_readings
from hydro_est.core.areal.rain_model import RainEstimator, RainModel, gauges_around
from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.covariance import Covariance, CovarianceModel
from hydro_est.errors import InputError, suggest

_LARGEST_GROUP = 20
_MOST_READINGS = 400_000
_MOST_LEFT_OUT = 60
_STRETCH = 48
_ROUNDING_VARIANCE = 0.1**2 / 12
"""Of a gauge that resolves 0.1: the sill where a record shows no variation to fit."""


@dataclass(frozen=True)
class FieldFit:
    field: RainField
    on_bound: tuple[str, ...] = ()
    """The parameters that ended on a limit of the search."""
    varies: bool = True
    """Whether any two gauges ever differed. If not, the field is a stand-in."""


def fit_rain_field(
    gauges: Points,
    readings: ArrayLike,
    model: CovarianceModel = "exponential",
    given: Mapping[str, float] | None = None,
) -> FieldFit:
    """Fit `sill`, `range`, `rho` and `noise_variance`, but those `given`, to the wet steps.

    It maximizes the filter's own restricted likelihood, which no step's level can affect. A large
    network is cut into compact groups, whose likelihoods are added.
    """
    readings = checked_readings(readings, len(gauges))
    given = {"range": 1.0, **(given or {})} if model == "linear" else dict(given or {})
    spread = _spread(readings)
    extent = float(pdist(gauges.coordinates).max(initial=0.0)) or 1.0
    level = spread or _ROUNDING_VARIANCE
    sill = level * given["range"] / extent if model == "linear" else level
    searches = {  # lowest, first guess, highest
        "sill": sill * np.array([1e-3, 1, 1e3]),
        "range": extent * np.array([0.005, 0.3, 20]),
        "rho": np.array([0.0, 0.3, 0.99]),
        "noise_variance": level * np.array([1e-4, 0.2, 1e2]),
    }
    for name in given.keys() - searches.keys():
        raise InputError(f"A rain field has no parameter '{name}'. {suggest(name, searches)}")
    free = {name: search for name, search in searches.items() if name not in given}

    def field_of(values: Mapping[str, float]) -> RainField:
        known = {**given, **values}
        covariance = Covariance(model, known["sill"], known["range"])
        return RainField(covariance, known["rho"], known["noise_variance"])

    groups = list(_wet_groups(gauges, readings)) if free and spread else []
    if not groups:
        guesses = {name: float(search[1]) for name, search in free.items()}
        return FieldFit(field_of(guesses), varies=not free)
    values, on_bound = _search(lambda values: _mean_deviance(field_of(values), groups), free)
    return FieldFit(field_of(values), on_bound)


def fit_input_prior(readings: Array, rho: float) -> InputPrior:
    """The moments of theta(t+1) - rho theta(t), with the gauges' mean as theta."""
    counts = np.isfinite(readings).sum(axis=1)
    level = np.nansum(readings, axis=1) / np.where(counts, counts, np.nan)
    inputs = level[1:] - rho * level[:-1]
    inputs = inputs[np.isfinite(inputs)]
    if not len(inputs):
        raise InputError("Kalman's prior needs two steps in a row with a reading to be fitted.")
    return InputPrior(float(inputs.mean()), max(float(inputs.var()), _ROUNDING_VARIANCE))


def fit_intensity(model: RainModel, gauges: Points, readings: ArrayLike) -> IntensityLaw:
    """Leave out gauges in turn, and fit the law to their errors.

    Without any error to learn from, the variance follows the gauges' unevenness as it stands.
    """
    readings = checked_readings(readings, len(gauges))
    reporting = np.flatnonzero(np.isfinite(readings).any(axis=0)).tolist()
    left_out = reporting[:: len(reporting) // _MOST_LEFT_OUT + 1]
    readings = readings[_thinned(len(readings), 4 * _MOST_READINGS // max(len(left_out), 1))]
    constant = replace(model, intensity=IntensityLaw(dry=1.0, rate=0.0, uneven=0.0))
    cases = [np.empty((3, 0))]
    for hidden in left_out:
        others, place = gauges_around(hidden, gauges, model), gauges[[hidden]]
        if fixes_drift(gauges[others]):
            around, seen = gauges[others], readings[:, others]
            estimate = RainEstimator(constant, around, place, screen=False).run(seen)
            error = readings[:, [hidden]] - estimate.mean
            error /= np.where(estimate.sd > 0, estimate.sd, np.nan)
            unevenness = Neighbourhood(model.field, around, place).unevenness(seen)
            case = np.hstack([estimate.mean, unevenness, error])
            cases.append(case[np.isfinite(case).all(axis=1)].T)
    mean, unevenness, error = np.hstack(cases)
    varies = np.abs(error).max(initial=0.0) > 1e-6
    return fit_intensity_law(mean, unevenness, error) if varies else IntensityLaw(1.0, 0.0, 1.0)


_Group = tuple[Points, Array, Mask]
"""Some gauges, their readings, and the steps that count."""


def _mean_deviance(field: RainField, groups: list[_Group]) -> float:
    total = sum(
        np.nansum(GaugeFilter(field, gauges, gauges[:0]).deviance(readings)[counted])
        for gauges, readings, counted in groups
    )
    return float(total / sum(counted.sum() * len(gauges) for gauges, _, counted in groups))


def _search(
    cost: Callable[[Mapping[str, float]], float], searches: Mapping[str, Array]
) -> tuple[dict[str, float], tuple[str, ...]]:
    """The best values, and the names of those on a limit. All but rho are searched in logs."""
    from scipy.optimize import minimize

    lowest, guess, highest = np.array(
        [search if name == "rho" else np.log(search) for name, search in searches.items()]
    ).T

    def values_at(point: Array) -> dict[str, float]:
        pairs = zip(searches, point, strict=True)
        return {name: float(value if name == "rho" else np.exp(value)) for name, value in pairs}

    best = minimize(
        lambda point: cost(values_at(point)),
        guess,
        bounds=list(zip(lowest, highest, strict=True)),
        options={"eps": 1e-5, "ftol": 1e-10},
    ).x
    on_bound = np.minimum(best - lowest, highest - best) < 1e-3 * (highest - lowest)
    return values_at(best), tuple(name for name, on in zip(searches, on_bound, strict=True) if on)


def _spread(readings: Array) -> float:
    """The mean variance between gauges, over the steps at which they differ."""
    shared = readings[np.isfinite(readings).sum(axis=1) > 1]
    highest = np.nanmax(shared, axis=1, keepdims=True, initial=-np.inf)
    differing = shared[(shared < highest).any(axis=1)]
    return float(np.nanvar(differing, axis=1, ddof=1).mean()) if len(differing) else 0.0


def _wet_groups(gauges: Points, readings: Array) -> Iterator[_Group]:
    for members in _compact_groups(gauges.coordinates, np.arange(len(gauges))):
        local = readings[:, members]
        counted = (np.nan_to_num(local) != 0).any(axis=1) & (np.isfinite(local).sum(axis=1) > 1)
        steps = np.flatnonzero(counted | np.r_[counted[1:], False])  # a dry step starts each spell
        steps = steps[_thinned(len(steps), _MOST_READINGS // len(gauges))]
        if counted[steps].any() and fixes_drift(gauges[members]):
            yield gauges[members], local[steps], counted[steps]


def _compact_groups(coordinates: Array, members: Indices) -> list[Indices]:
    """Halve the network across its longer side until the groups are small."""
    if len(members) <= _LARGEST_GROUP:
        return [members]
    along = coordinates[members, np.ptp(coordinates[members], axis=0).argmax()]
    halves = np.array_split(members[np.argsort(along, kind="stable")], 2)
    return [group for half in halves for group in _compact_groups(coordinates, half)]


def _thinned(steps: int, most: int) -> Mask:
    """Evenly spaced stretches of a record that together hold about `most` steps."""
    share = min(most / max(steps, 1), 1.0)
    return (np.arange(steps) // _STRETCH * share) % 1 < share
