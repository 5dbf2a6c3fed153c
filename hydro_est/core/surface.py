"""A field that is known at the sites, each week to within some error, carried to other places.

Every snow model maps in the same two moves: settle the sites, then krige from all of them with
weights that never change. By the tower rule this equals conditioning each place on the readings.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from hydro_est.core.arrays import Array, Mask
from hydro_est.core.covariance import Covariance
from hydro_est.core.kriging import KrigingSystem, Prediction
from hydro_est.core.linalg import whitener
from hydro_est.core.season import SiteState


class Kernel(Protocol):
    """A covariance between places, which are rows that start with x, y and elevation."""

    def among(self, places: Array) -> Array: ...
    def between(self, targets: Array, sites: Array) -> Array: ...
    def variances(self, places: Array) -> Array: ...


@dataclass(frozen=True)
class Planar:
    """A covariance of horizontal distance alone."""

    covariance: Covariance

    def among(self, places: Array) -> Array:
        return self.covariance.among(places[:, :2])

    def between(self, targets: Array, sites: Array) -> Array:
        return self.covariance.between(targets[:, :2], sites[:, :2])

    def variances(self, places: Array) -> Array:
        return np.full(len(places), self.covariance.variance)


Drift = Callable[[Array], Array]


def known_mean(places: Array) -> Array:
    return np.ones((len(places), 0))


def unknown_mean(places: Array) -> Array:
    return np.ones((len(places), 1))


def elevation_drift(places: Array) -> Array:
    return np.column_stack([np.ones(len(places)), places[:, 2]])


class Surface:
    """Kriging from a fixed set of sites."""

    def __init__(self, kernel: Kernel, drift: Drift, sites: Array, noise: float = 0.0) -> None:
        self.kernel, self.drift, self.sites = kernel, drift, sites
        self._system = KrigingSystem(kernel.among(sites) + noise * np.eye(len(sites)), drift(sites))

    @cached_property
    def precision(self) -> Array:
        return self._system.precision()

    def can_complete(self, present: Mask) -> bool:
        """Whether these sites fix the drift."""
        design = self.drift(self.sites[present])
        return bool((np.linalg.matrix_rank(design) if design.size else 0) == design.shape[1])

    def complete(self, values: Array) -> SiteState:
        """One week's values, with each NaN kriged from the rest."""
        gaps = np.isnan(values)
        root = whitener(self.precision[np.ix_(gaps, gaps)])
        mean = np.nan_to_num(values)
        mean[gaps] = -root.T @ (root @ (self.precision[gaps] @ mean))
        return SiteState(mean, np.flatnonzero(gaps), root.T)

    def extend(self, states: Sequence[SiteState], present: Mask) -> list[SiteState]:
        """States of the `present` sites as states of all, the others being kriged from them."""
        if present.all():
            return list(states)
        absent, known = np.flatnonzero(~present), np.flatnonzero(present)
        root = whitener(self.precision[np.ix_(absent, absent)])
        weights = -root.T @ (root @ self.precision[np.ix_(absent, known)])
        extended = []
        for state in states:
            mean = np.empty(len(present))
            mean[known], mean[absent] = state.mean, weights @ state.mean
            apart = np.zeros((len(state.uncertain), len(absent)))
            factor = np.block([[state.factor, apart], [state.carried(weights), root.T]])
            extended.append(SiteState(mean, np.r_[known[state.uncertain], absent], factor))
        return extended

    def leave_one_out(self, values: Array) -> Prediction:
        """Each of one week's values from the rest; NaN at gaps, and where too few remain."""
        present, result = np.isfinite(values), np.full((2, len(values)), np.nan)
        if self.can_complete(present) and present.sum() > self.drift(self.sites).shape[1]:
            state = self.complete(values)
            through_gaps = self.precision[np.ix_(present, ~present)] @ state.factor
            diagonal = np.diag(self.precision)[present] - np.square(through_gaps).sum(axis=1)
            variance = 1 / np.where(diagonal > 1e-10 * diagonal.max(), diagonal, np.nan)
            error = variance * (self.precision[present] @ state.mean)
            result[:, present] = values[present] - error, variance
        return Prediction(*result)

    def weights(self, places: Array) -> tuple[Array, Array]:
        """The (places, sites) weights, and the error variance were the sites known exactly."""
        cross = self.kernel.between(places, self.sites)
        return self._system.weigh(cross, self.drift(places), self.kernel.variances(places))

    def errors(self, places: Array) -> Array:
        """The covariance of those errors."""
        cross = self.kernel.between(places, self.sites)
        return self._system.covariance(cross, self.drift(places), self.kernel.among(places))


@dataclass(frozen=True)
class Layer:
    """A surface in each of several weeks: a known trend plus a kriged residual."""

    surface: Surface
    states: Sequence[SiteState]
    """The residual at the sites."""
    scales: Array
    """What the surface's covariance is multiplied by, each week."""
    trend: Callable[[Array], Array] | None = None
    """From places to (weeks, places) values."""

    def at(self, places: Array) -> Prediction:
        """(weeks, places)."""
        return self.weighed(places, *self.surface.weights(places))

    def weighed(
        self, places: Array, weights: Array, residual: Array, *, sites_exact: bool = False
    ) -> Prediction:
        """The same, from the surface's weights. With `sites_exact`, their errors are left out."""
        variance = np.outer(self.scales, residual)
        for week, state in enumerate(() if sites_exact else self.states):
            if len(state.uncertain):
                variance[week] += np.square(state.carried(weights)).sum(axis=1)
        trend = self.trend(places) if self.trend else 0.0
        return Prediction(trend + self._means @ weights.T, variance)

    def variance_of_sums(self, places: Array, shares: Array) -> Array:
        """Each week's error variance of the sum over the places, with (weeks, places) weights."""
        on_sites = shares @ self.surface.weights(places)[0]
        residual = np.einsum("wp,wp->w", shares @ self.surface.errors(places), shares)
        carried = [
            np.square(s.carried(w)).sum() for s, w in zip(self.states, on_sites, strict=True)
        ]
        return self.scales * np.maximum(residual, 0.0) + carried

    @cached_property
    def _means(self) -> Array:
        return np.array([state.mean for state in self.states])
