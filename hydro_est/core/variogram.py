"""Empirical variograms, and their fit by least squares (Huang & Cressie, 3) or by likelihood."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from hydro_est.core import arguments
from hydro_est.core.arrays import Array, Mask
from hydro_est.core.covariance import Covariance, CovarianceModel
from hydro_est.core.likelihood import likeliest
from hydro_est.errors import InputError

Estimator = Literal["cressie_hawkins", "classical"]
Method = Literal["auto", "least_squares", "likelihood"]

_RANGE_LIMITS = (0.01, 20.0)  # times the longest lag
_SAFE_BY_LEAST_SQUARES = ("exponential", "spherical")
"""Kriging depends on the curve at lags shorter than the classes resolve. These models are straight
there and level off, so the classes fix them; the others' nugget and curvature would be a guess."""


@dataclass(frozen=True)
class EmpiricalVariogram:
    """gamma, not 2 gamma, in each class of distance that holds a pair of readings."""

    distance: Array
    semivariance: Array
    pairs: Array
    readings: tuple[Array, Array] | None = field(default=None, repr=False, compare=False)
    """The sites and the (sites, fields) values behind it, for a fit by likelihood."""

    def __post_init__(self) -> None:
        distance = arguments.array("distance", self.distance, ("classes",), least=0)
        arguments.settle(
            self,
            distance=distance,
            semivariance=arguments.array(
                "semivariance", self.semivariance, distance.shape, least=0
            ),
            pairs=arguments.array("pairs", self.pairs, distance.shape, least=0),
        )


@dataclass(frozen=True)
class VariogramFit:
    covariance: Covariance
    range_on_bound: bool
    pure_nugget: bool


def empirical_variogram(
    sites: ArrayLike,
    values: ArrayLike,
    *,
    estimator: Estimator = "cressie_hawkins",
    bins: int = 10,
    max_distance: float = np.inf,
) -> EmpiricalVariogram:
    """Pool (n,) or (n, fields) values at (n, 2) sites in classes of equal width. NaN is a gap."""
    places = arguments.coordinates("sites", sites, fewest=1)
    distance = pdist(places)
    fields = arguments.at_sites("values", values, sites, ("sites",), ("sites", "fields"))
    fields = fields[:, None] if fields.ndim == 1 else fields
    arguments.choice("estimator", estimator, get_args(Estimator))
    bins = arguments.whole_number("bins", bins, least=1)
    max_distance = arguments.number("max_distance", max_distance, least=0, infinite=True)
    power = 0.5 if estimator == "cressie_hawkins" else 2.0
    near = distance <= max_distance
    total, count = _pair_sums(fields, power, near)
    distance = distance[near]
    width = distance.max(initial=0.0) / bins or 1.0
    label = np.minimum(distance / width, bins - 1).astype(int)
    sums = np.array([np.bincount(label, term, bins) for term in (count, total, count * distance)])
    pairs, total, span = sums[:, sums[0] > 0]
    mean = total / pairs
    twice = mean**4 / (0.457 + 0.494 / pairs) if estimator == "cressie_hawkins" else mean
    return EmpiricalVariogram(span / pairs, twice / 2, pairs, (places.copy(), fields.copy()))


def _pair_sums(fields: Array, power: float, near: Mask) -> tuple[Array, Array]:
    """For each near pair of sites: the sum of |difference|^power, and the number of terms."""
    first, second = (index[near] for index in np.triu_indices(len(fields), k=1))
    total, count = np.zeros((2, len(first)))
    size = max(2**18 // max(fields.shape[1], 1), 1)
    for start in range(0, len(first), size):
        part = slice(start, start + size)
        terms = np.abs(fields[first[part]] - fields[second[part]]) ** power
        total[part], count[part] = np.nansum(terms, axis=1), np.isfinite(terms).sum(axis=1)
    return total, count


def fit_variogram(
    empirical: EmpiricalVariogram,
    model: CovarianceModel = "exponential",
    *,
    smoothness: float = 1.5,
    variance: float | None = None,
    method: Method = "auto",
) -> VariogramFit:
    """Fit a model's sill, range and nugget.

    `least_squares` minimizes the sum of pairs * (empirical / model - 1)^2. With a given `variance`
    the curve is `variance - sill * shape(d)`, as in (3.1), and the nugget is what remains of it,
    or zero (3.2).

    `likelihood` maximizes the restricted likelihood of the readings behind `empirical`, whatever
    its classes and estimator. `auto` takes it for the matern, gaussian and linear models, unless
    a `variance` is given.
    """
    arguments.instance("empirical", empirical, EmpiricalVariogram, source="empirical_variogram")
    arguments.choice("model", model, get_args(CovarianceModel))
    variance = None if variance is None else arguments.number("variance", variance, least=0)
    readings = _readings_to_fit(empirical, model, method, variance)
    if not len(empirical.distance):
        raise InputError("A variogram needs at least two sites with readings at the same time.")
    level = float(np.average(empirical.semivariance, weights=empirical.pairs))
    longest = float(empirical.distance.max()) or 1.0
    if level <= 0:  # every site reads the same
        return VariogramFit(
            Covariance(model, variance or 0.0, longest * 1e6, 0, smoothness), False, False
        )
    like = Covariance(model, level, longest, 0.0, smoothness)
    ranges = (longest * _RANGE_LIMITS[0], longest * _RANGE_LIMITS[1])
    covariance = likeliest(like, *readings, ranges) if readings else None
    covariance = covariance or _least_squares(empirical, like, variance)
    on_bound = np.isclose(np.log(covariance.range), np.log(ranges), rtol=0, atol=0.02).any()
    nearest, farthest = covariance.semivariance(empirical.distance[[0, -1]])
    return VariogramFit(covariance, bool(on_bound), bool(nearest > 0.98 * farthest))


def _readings_to_fit(
    empirical: EmpiricalVariogram, model: CovarianceModel, method: Method, variance: float | None
) -> tuple[Array, Array] | None:
    """None if the classes are to be fitted instead."""
    arguments.choice("method", method, get_args(Method))
    readings = empirical.readings if variance is None else None
    if method == "likelihood" and readings is None:
        raise InputError(
            "method 'likelihood' needs the result of empirical_variogram, and no `variance`. "
            "Use method 'least_squares'."
        )
    by_classes = method == "least_squares" or (method == "auto" and model in _SAFE_BY_LEAST_SQUARES)
    return None if by_classes else readings


def _least_squares(
    empirical: EmpiricalVariogram, like: Covariance, variance: float | None
) -> Covariance:
    """`like` has the data's scale: its mean semivariance as sill, and its longest lag as range."""
    model, level, longest = like.model, like.sill, like.range

    def candidate(point: Array) -> Covariance:
        sill, nugget = level * point[0], level * point[2]
        reach = longest * (1.0 if model == "linear" else np.exp(point[1]))
        nugget = nugget if variance is None else max(variance - sill, 0.0)
        return Covariance(model, float(sill), float(reach), float(nugget), like.smoothness)

    def misfit(point: Array) -> Array:
        covariance = candidate(point)
        top = covariance.variance if variance is None else variance
        curve = np.maximum(top - covariance.continuous(empirical.distance), 1e-9 * level)
        return np.sqrt(empirical.pairs) * (empirical.semivariance / curve - 1)

    return candidate(_search(misfit, total=1.0 if variance is None else variance / level))


def _search(misfit: Callable[[Array], Array], total: float) -> Array:
    """Over (sill, log range, nugget), relative to the data's scale: a coarse grid, then descent."""
    from scipy.optimize import least_squares

    lowest, highest = np.log(_RANGE_LIMITS)
    grid = (
        np.array([(1 - share) * total * rise, np.log(reach), share])
        for reach in (0.05, 0.15, 0.4, 1.0, 3.0, 10.0)
        for share in (0.05, 0.3, 0.7)
        for rise in (1.0, 1 + 2 * reach)
    )
    start = min(grid, key=lambda point: float(np.square(misfit(point)).sum()))
    bounds = ([0.0, lowest, 0.0], [np.inf, highest, np.inf])
    return least_squares(misfit, start, bounds=bounds, ftol=1e-6).x
