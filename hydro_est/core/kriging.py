"""Simple, ordinary, drift and block kriging: one solver, with measurement error."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hydro_est.core import arguments
from hydro_est.core.arrays import Array, Indices, Mask, mean_of_known
from hydro_est.core.chunks import chunks, for_each_chunk
from hydro_est.core.covariance import Covariance
from hydro_est.core.linalg import times_triangle, whitener
from hydro_est.errors import InputError

_TRIAL_NUGGET = 0.01
"""As a share of the mean semivariance between the sites."""
_ERRORS_IN_SDS, _ERRORS_IN_SPREADS, _NUGGET_GAIN = 5.0, 0.1, 2.0
"""Left-out errors show ill conditioning if they are this many of their own standard deviations,
this share of the readings' spread, and this many times those with the trial nugget."""


@dataclass(frozen=True)
class Prediction:
    mean: Array
    variance: Array

    @property
    def sd(self) -> Array:
        return np.sqrt(np.maximum(self.variance, 0.0))


class KrigingSystem:
    """The kriging equations of a set of sites, factored once.

    `covariance` is that of the n readings, noise included. `drift` is (n, p): the functions whose
    coefficients are unknown. No column gives simple kriging, a column of ones ordinary kriging.
    A generalized covariance is allowed when the drift has a column of ones.
    """

    def __init__(self, covariance: Array, drift: Array) -> None:
        if drift.shape[1] and np.linalg.matrix_rank(drift) < drift.shape[1]:
            raise InputError(
                f"Kriging with {drift.shape[1]} unknown coefficients needs at least that many "
                f"sites, whose drift values differ; there are {len(drift)}."
            )
        # Adding a constant changes no estimate when the weights sum to one, and makes a
        # generalized covariance positive definite.
        self._shift = -4 * float(covariance.min(initial=0.0)) if _has_constant(drift) else 0.0
        self._whitener = whitener(covariance + self._shift)
        self._basis, triangle = np.linalg.qr(self._whitener @ drift)
        self._unmix = np.linalg.inv(triangle)

    def solve(self, values: Array) -> tuple[Array, Array]:
        """Dual form of (n, ...) values: the estimate is `cross @ dual + drift @ coefficients`."""
        white = self._whitener @ values
        along_drift = self._basis.T @ white
        dual = self._whitener.T @ (white - self._basis @ along_drift)
        return dual, self._unmix @ along_drift

    def weights(self, cross: Array, drift: Array) -> Array:
        """The (targets, n) weights, from the targets' covariances with the sites and drift."""
        return self._weights(*self._whiten(cross, drift))

    def variance(self, cross: Array, drift: Array, prior: Array | float) -> Array:
        """The error variance at targets whose own variance is `prior`."""
        return self._unexplained(*self._whiten(cross, drift), prior)

    def weigh(self, cross: Array, drift: Array, prior: Array | float) -> tuple[Array, Array]:
        """`weights` and `variance` together, for less work."""
        white, excess = self._whiten(cross, drift)
        return self._weights(white, excess), self._unexplained(white, excess, prior)

    def covariance(self, cross: Array, drift: Array, prior: Array) -> Array:
        """The covariance of the errors at targets whose own covariance is `prior`."""
        white, excess = self._whiten(cross, drift)
        return prior + self._shift - white @ white.T + excess @ excess.T

    def precision(self) -> Array:
        """The sites' block of the inverse of the bordered system."""
        along_drift = self._basis.T @ self._whitener
        return self._whitener.T @ self._whitener - along_drift.T @ along_drift

    def leave_one_out(self, values: Array) -> Prediction:
        """Each reading from all the others, without refitting (Dubrule 1983).

        NaN where the others cannot fix the drift.
        """
        total = np.square(self._whitener).sum(axis=0)
        diagonal = total - np.square(self._basis.T @ self._whitener).sum(axis=0)
        variance = 1 / np.where(diagonal > 1e-12 * total, diagonal, np.nan)
        errors = (self.solve(values)[0].T * variance).T
        return Prediction(values - errors, variance)

    def _whiten(self, cross: Array, drift: Array) -> tuple[Array, Array]:
        shifted = cross + self._shift if self._shift else cross
        white = times_triangle(shifted, self._whitener, transposed=True)
        return white, drift @ self._unmix - white @ self._basis

    def _weights(self, white: Array, excess: Array) -> Array:
        return times_triangle(white + excess @ self._basis.T, self._whitener, transposed=False)

    def _unexplained(self, white: Array, excess: Array, prior: Array | float) -> Array:
        explained = np.einsum("ij,ij->i", white, white) - np.einsum("ij,ij->i", excess, excess)
        return np.maximum(prior + self._shift - explained, 0.0)


def krige(
    covariance: Covariance,
    sites: ArrayLike,
    values: ArrayLike,
    targets: ArrayLike,
    *,
    mean: float | None = None,
    drift: tuple[ArrayLike, ArrayLike] | None = None,
    noise_variance: ArrayLike = 0.0,
) -> Prediction:
    """Estimate the field, free of measurement error, at (m, 2) targets from (n, 2) sites.

    `values` is (n,), or (n, k) for k fields at the price of one; the result is (m,) or (m, k).
    A NaN drops that reading alone. A known `mean` gives simple kriging, else it is ordinary
    kriging. `drift` adds covariates, as their values at the sites and at the targets; a target
    with a gap in them is NaN.
    """
    at_sites, at_targets = _drift_pair(drift, "targets")
    problem = _Problem.of(covariance, sites, values, mean, at_sites, noise_variance)
    targets = arguments.coordinates("targets", targets, problem.sites.shape[1])
    target_drift = problem.drift_at("targets", len(targets), at_targets, gaps=True)
    estimate, variance = np.full((2, len(targets), problem.values.shape[1]), np.nan)

    def krige_fields(present: Mask, fields: Indices, system: KrigingSystem) -> None:
        dual, coefficients = system.solve(problem.values[present][:, fields])

        def krige_part(part: slice) -> None:
            cross = covariance.between(targets[part], problem.sites[present])
            estimate[part, fields] = cross @ dual + target_drift[part] @ coefficients
            error = system.variance(cross, target_drift[part], covariance.variance)
            variance[part, fields] = error[:, None]

        for_each_chunk(krige_part, len(targets), len(dual))

    for pattern in problem.systems():
        krige_fields(*pattern)
    return problem.result(estimate, variance)


def krige_block(
    covariance: Covariance,
    sites: ArrayLike,
    values: ArrayLike,
    points: ArrayLike,
    *,
    mean: float | None = None,
    drift: tuple[ArrayLike, ArrayLike] | None = None,
    noise_variance: ArrayLike = 0.0,
) -> Prediction:
    """Estimate the mean over an area that evenly spread `points` fill; see `krige`.

    The nugget averages out over an area.
    """
    at_sites, at_points = _drift_pair(drift, "points")
    problem = _Problem.of(covariance, sites, values, mean, at_sites, noise_variance)
    points = arguments.coordinates("points", points, problem.sites.shape[1], fewest=1)
    block_drift = problem.drift_at("points", len(points), at_points).mean(axis=0, keepdims=True)
    smooth = replace(covariance, nugget=0.0)
    cross = _mean_covariance(smooth, points, problem.sites)[None]
    prior = _mean_covariance(smooth, points, points).mean()
    estimate, variance = np.full((2, problem.values.shape[1]), np.nan)
    for present, fields, system in problem.systems():
        weights = system.weights(cross[:, present], block_drift)[0]
        estimate[fields] = weights @ problem.values[present][:, fields]
        variance[fields] = system.variance(cross[:, present], block_drift, prior)
    return problem.result(estimate, variance)


def krige_leave_one_out(
    covariance: Covariance,
    sites: ArrayLike,
    values: ArrayLike,
    *,
    mean: float | None = None,
    drift: ArrayLike | None = None,
    noise_variance: ArrayLike = 0.0,
) -> Prediction:
    """Predict each reading from the others; the variance includes its noise. See `krige`."""
    problem = _Problem.of(covariance, sites, values, mean, drift, noise_variance)
    estimate, variance = np.full((2, *problem.values.shape), np.nan)
    for present, fields, system in problem.systems():
        left_out = system.leave_one_out(problem.values[present][:, fields])
        estimate[np.ix_(present, fields)] = left_out.mean
        variance[np.ix_(present, fields)] = left_out.variance[:, None]
    return problem.result(estimate, variance)


def may_overshoot(covariance: Covariance) -> bool:
    """Whether the model's fields have slopes, which kriging carries on beyond the readings."""
    matern = covariance.model == "matern" and covariance.smoothness > 0.5
    return matern or covariance.model == "gaussian"


def require_steady(system: KrigingSystem, matrix: Array, drift: Array, values: Array) -> None:
    """Refuse (sites, fields) values that a smooth model can only fit by swinging between them.

    A condition number cannot tell: the same matrix interpolates smooth values very well.
    """
    errors, in_sds = _left_out_errors(system, values)
    suspect = (in_sds > _ERRORS_IN_SDS) & (errors > _ERRORS_IN_SPREADS * values.std(axis=0))
    suspect &= errors > 1e-6 * np.abs(values).max(axis=0)  # equal readings leave only rounding
    if not suspect.any():
        return
    nugget = _TRIAL_NUGGET * (np.diag(matrix).mean() - matrix.mean())
    steadier = KrigingSystem(matrix + nugget * np.eye(len(matrix)), drift)
    with_nugget = _left_out_errors(steadier, values)[0]
    for field in np.flatnonzero(suspect & (errors > _NUGGET_GAIN * with_nugget))[:1]:
        raise InputError(
            "The covariance is too smooth for these readings, so kriging is ill-conditioned: it "
            f"misses left-out readings by {errors[field]:.3g}, against {with_nugget[field]:.3g} "
            f"with a nugget of {nugget:.2g}. Give it a nugget, give a noise_variance, or use the "
            "exponential model."
        )


def _left_out_errors(system: KrigingSystem, values: Array) -> tuple[Array, Array]:
    """Each field's root mean square error, as it is and in the stated standard deviations."""
    left_out = system.leave_one_out(values)
    squares = np.square(values - left_out.mean)
    standardized = squares / left_out.variance[:, None]
    return np.sqrt(mean_of_known(squares, 0)), np.sqrt(mean_of_known(standardized, 0))


def by_pattern(present: Mask) -> Iterator[tuple[Mask, Indices]]:
    """Group the rows of a (cases, sites) mask: each distinct row, and the cases that have it."""
    packed = np.ascontiguousarray(np.packbits(present, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, labels, counts = np.unique(keys, return_inverse=True, return_counts=True)
    for cases in np.split(np.argsort(labels, kind="stable"), np.cumsum(counts))[:-1]:
        yield present[cases[0]], cases


@dataclass(frozen=True)
class _Problem:
    """Checked arguments, with the values as (sites, fields) anomalies from any known mean."""

    sites: Array
    values: Array
    matrix: Array
    drift: Array
    mean: float | None
    single: bool
    may_overshoot: bool

    @classmethod
    def of(
        cls,
        covariance: Covariance,
        sites: ArrayLike,
        values: ArrayLike,
        mean: float | None,
        drift: ArrayLike | None,
        noise_variance: ArrayLike,
    ) -> "_Problem":
        arguments.instance("covariance", covariance, Covariance)
        places = arguments.coordinates("sites", sites, fewest=1)
        values = arguments.at_sites("values", values, sites, ("sites",), ("sites", "fields"))
        fields = values[:, None] if values.ndim == 1 else values
        if mean is not None:
            mean = arguments.number("mean", mean)
            if covariance.is_generalized:
                raise InputError("A linear variogram has no mean to be known. Leave `mean` out.")
        noise = arguments.at_sites("noise_variance", noise_variance, sites, (), (1,), ("sites",))
        noise = arguments.array("noise_variance", _where_read(noise, fields), least=0)
        if drift is not None:
            drift = arguments.at_sites("drift", drift, sites, ("sites",), ("sites", "covariates"))
            drift = arguments.array("drift", _where_read(drift, fields))
        matrix = covariance.among(places)
        matrix[np.diag_indices_from(matrix)] += noise
        design = _design(len(places), mean, drift)
        anomalies = fields - (mean or 0.0)
        return cls(
            places, anomalies, matrix, design, mean, values.ndim == 1, may_overshoot(covariance)
        )

    def drift_at(
        self, where: str, count: int, given: ArrayLike | None, gaps: bool = False
    ) -> Array:
        """The drift functions at other places, from covariates that match those of the sites."""
        if given is not None:
            columns = self.drift.shape[1] - (self.mean is None)
            shapes = [(count,), (count, 1)] if columns == 1 else [(count, columns)]
            given = arguments.array(f"drift at the {where}", given, *shapes, gaps=gaps)
        return _design(count, self.mean, given)

    def systems(self) -> Iterator[tuple[Mask, Indices, KrigingSystem]]:
        """One system for each pattern of gaps that leaves enough readings."""
        for present, fields in by_pattern(np.isfinite(self.values).T):
            if present.sum() >= max(self.drift.shape[1], 1):
                matrix = self.matrix if present.all() else self.matrix[np.ix_(present, present)]
                system = KrigingSystem(matrix, self.drift[present])
                if self.may_overshoot:
                    values = self.values[present][:, fields]
                    require_steady(system, matrix, self.drift[present], values)
                yield present, fields, system

    def result(self, estimate: Array, variance: Array) -> Prediction:
        field = 0 if self.single else slice(None)
        return Prediction(estimate[..., field] + (self.mean or 0.0), variance[..., field])


def _has_constant(drift: Array) -> bool:
    return bool(np.all(drift == 1, axis=0).any())


def _drift_pair(drift: object, where: str) -> tuple[Array, Array] | tuple[None, None]:
    if drift is None:
        return None, None
    parts = arguments.pair("drift", drift, f"at the sites, at the {where}")
    if any(part is None for part in parts):
        raise InputError(f"drift needs values both at the sites and at the {where}.")
    return parts


def _where_read(of_sites: Array, fields: Array) -> Array:
    """With zero for a site that has no reading, of which nothing else need be known."""
    if not np.isnan(of_sites).any():
        return of_sites
    return np.where(np.isnan(fields).all(axis=1), 0.0, of_sites.T).T


def _design(count: int, mean: float | None, covariates: ArrayLike | None) -> Array:
    constant = np.ones((count, 1 if mean is None else 0))
    return constant if covariates is None else np.column_stack([constant, covariates])


def _mean_covariance(covariance: Covariance, points: Array, sites: Array) -> Array:
    parts = chunks(len(points), len(sites))
    total = sum(covariance.between(points[part], sites).sum(axis=0) for part in parts)
    return np.asarray(total) / len(points)
