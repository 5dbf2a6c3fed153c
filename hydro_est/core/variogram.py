"""Empirical variograms, and their fit by weighted least squares (Huang & Cressie, section 3)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from hydro_est.core import arguments
from hydro_est.core.arrays import Array, Mask
from hydro_est.core.covariance import Covariance, CovarianceModel
from hydro_est.errors import InputError

Estimator = Literal["cressie_hawkins", "classical"]

_RANGE_LIMITS = (0.01, 20.0)  # times the longest lag


@dataclass(frozen=True)
class EmpiricalVariogram:
    """gamma, not 2 gamma, in each class of distance that holds a pair of readings."""

    distance: Array
    semivariance: Array
    pairs: Array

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
    distance = pdist(arguments.coordinates("sites", sites, fewest=1))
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
    return EmpiricalVariogram(span / pairs, twice / 2, pairs)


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
) -> VariogramFit:
    """Minimize the sum of pairs * (empirical / model - 1)^2.

    With a given `variance` the curve is `variance - sill * shape(d)`, as in (3.1), and the nugget
    is what remains of it, or zero (3.2).
    """
    arguments.instance("empirical", empirical, EmpiricalVariogram, source="empirical_variogram")
    arguments.choice("model", model, get_args(CovarianceModel))
    variance = None if variance is None else arguments.number("variance", variance, least=0)
    if not len(empirical.distance):
        raise InputError("A variogram needs at least two sites with readings at the same time.")
    level = float(np.average(empirical.semivariance, weights=empirical.pairs))
    longest = float(empirical.distance.max()) or 1.0
    if level <= 0:  # every site reads the same
        return VariogramFit(
            Covariance(model, variance or 0.0, longest * 1e6, 0, smoothness), False, False
        )

    def candidate(point: Array) -> Covariance:
        sill, nugget = level * point[0], level * point[2]
        reach = longest * (1.0 if model == "linear" else np.exp(point[1]))
        nugget = nugget if variance is None else max(variance - sill, 0.0)
        return Covariance(model, float(sill), float(reach), float(nugget), smoothness)

    def misfit(point: Array) -> Array:
        covariance = candidate(point)
        top = covariance.variance if variance is None else variance
        curve = np.maximum(top - covariance.continuous(empirical.distance), 1e-9 * level)
        return np.sqrt(empirical.pairs) * (empirical.semivariance / curve - 1)

    point = _search(misfit, total=1.0 if variance is None else variance / level)
    covariance = candidate(point)
    on_bound = model != "linear" and np.isclose(point[1], np.log(_RANGE_LIMITS), atol=0.02).any()
    nearest, farthest = covariance.semivariance(empirical.distance[[0, -1]])
    return VariogramFit(covariance, bool(on_bound), bool(nearest > 0.98 * farthest))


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
