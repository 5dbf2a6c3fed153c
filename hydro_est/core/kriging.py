"""Simple, ordinary, drift and block kriging: one solver, with measurement error."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.chunks import chunks, for_each_chunk
from hydro_est.core.covariance import Covariance
from hydro_est.core.linalg import times_triangle, whitener
from hydro_est.errors import InputError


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
    kriging. `drift` adds covariates, as their values at the sites and at the targets.
    """
    problem = _Problem.of(covariance, sites, values, mean, drift and drift[0], noise_variance)
    targets = as_points(targets)
    target_drift = _design(len(targets), mean, drift and drift[1])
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
    problem = _Problem.of(covariance, sites, values, mean, drift and drift[0], noise_variance)
    points = as_points(points)
    smooth = replace(covariance, nugget=0.0)
    cross = _mean_covariance(smooth, points, problem.sites)[None]
    prior = _mean_covariance(smooth, points, points).mean()
    block_drift = _design(len(points), mean, drift and drift[1]).mean(axis=0, keepdims=True)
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
    mean: float
    single: bool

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
        sites, values = as_points(sites), np.asarray(values, dtype=float)
        if values.shape[:1] != sites.shape[:1] or not len(sites):
            raise InputError(
                f"Kriging needs one row of values for each of one or more sites; got "
                f"{len(sites)} sites and values of shape {values.shape}."
            )
        if covariance.is_generalized and mean is not None:
            raise InputError("A linear variogram has no mean to be known. Leave `mean` out.")
        matrix = covariance.among(sites)
        matrix[np.diag_indices_from(matrix)] += np.asarray(noise_variance)
        anomalies = values.reshape(len(sites), -1) - (mean or 0.0)
        design = _design(len(sites), mean, drift)
        return cls(sites, anomalies, matrix, design, mean or 0.0, values.ndim == 1)

    def systems(self) -> Iterator[tuple[Mask, Indices, KrigingSystem]]:
        """One system for each pattern of gaps that leaves enough readings."""
        for present, fields in by_pattern(np.isfinite(self.values).T):
            if present.sum() >= max(self.drift.shape[1], 1):
                matrix = self.matrix if present.all() else self.matrix[np.ix_(present, present)]
                yield present, fields, KrigingSystem(matrix, self.drift[present])

    def result(self, estimate: Array, variance: Array) -> Prediction:
        field = 0 if self.single else slice(None)
        return Prediction(estimate[..., field] + self.mean, variance[..., field])


def _has_constant(drift: Array) -> bool:
    return bool(np.all(drift == 1, axis=0).any())


def as_points(points: ArrayLike) -> Array:
    array = np.asarray(points, dtype=float)
    if array.ndim != 2 or not np.isfinite(array).all():
        raise InputError(f"Coordinates must be finite, of shape (points, 2); got {array.shape}.")
    return array


def _design(count: int, mean: float | None, covariates: ArrayLike | None) -> Array:
    constant = np.ones((count, 1 if mean is None else 0))
    return constant if covariates is None else np.column_stack([constant, covariates])


def _mean_covariance(covariance: Covariance, points: Array, sites: Array) -> Array:
    parts = chunks(len(points), len(sites))
    total = sum(covariance.between(points[part], sites).sum(axis=0) for part in parts)
    return np.asarray(total) / len(points)
