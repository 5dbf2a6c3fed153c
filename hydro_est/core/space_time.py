"""Huang & Cressie's space-time Kalman filter, with its forecast and a smoother.

The model is separable, which gives three short cuts, all exact:

- In the eigenvectors of the sites' covariance, n sites are n scalar filters.
- A gap is a complete week with one more unknown, which adds one column to a low-rank term.
- Any other place is a kriging of the sites' states plus an independent residual, so it never
  enters the state.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hydro_est.core import arguments
from hydro_est.core.arrays import Array
from hydro_est.core.autoregression import autocovariance, companion, is_stationary, toeplitz
from hydro_est.core.covariance import Covariance
from hydro_est.core.kriging import KrigingSystem, Prediction, may_overshoot, require_steady
from hydro_est.core.linalg import eigenmodes, times_triangle, whitener
from hydro_est.core.season import Season, SiteState
from hydro_est.errors import InputError

_NEGLIGIBLE = 1e-12  # share of the innovation variance below which a low-rank column is dropped


@dataclass(frozen=True)
class SpaceTimeModel:
    """Z(t) = S(t) + noise (2.4), with S(t) = sum of alpha[k] S(t-1-k) + eta(t) (2.5).

    `innovation` is the spatial covariance of eta. The process has mean zero and is stationary.
    """

    alpha: Sequence[float]
    innovation: Covariance
    noise_variance: float = 0.0

    def __post_init__(self) -> None:
        alpha = arguments.array("alpha", self.alpha, ("lags",), layout="a list such as [0.8]")
        if not len(alpha) or not is_stationary(alpha):
            raise InputError(f"alpha must describe a stationary process; got {alpha.tolist()}.")
        arguments.instance("innovation", self.innovation, Covariance)
        if self.innovation.is_generalized:
            raise InputError("innovation needs a sill, which a linear model lacks. Use another.")
        noise = arguments.number("noise_variance", self.noise_variance, least=0)
        arguments.settle(self, noise_variance=noise)

    @property
    def field(self) -> Covariance:
        """The spatial covariance of S within a week: f_p times that of eta."""
        return self.innovation.scaled(autocovariance(self.alpha, 1)[0])


@dataclass(frozen=True)
class SpaceTimeEstimates:
    """Of the signal S, as (weeks, places)."""

    filtered: Prediction
    """Row t is S(t) given the weeks up to t: Theorem 2.1."""
    forecast: Prediction
    """Row t is S(t + 1) given the weeks up to t: Theorem 2.2."""


@dataclass(frozen=True)
class _State:
    """The p latest weeks of each mode. Its covariance is `blocks` + `columns` `columns`'."""

    mean: Array  # (p, modes)
    blocks: Array  # (p, p, modes): what complete data would leave
    columns: Array  # (p, modes, rank): what the gaps add


class SpaceTimeFilter:
    """A model at a fixed set of sites."""

    def __init__(self, model: SpaceTimeModel, sites: Array) -> None:
        self.model, self.sites = model, sites
        self.strengths, self.modes = eigenmodes(model.innovation.among(sites))
        self._transition = companion(model.alpha)

    def run(self, readings: Array) -> Iterator[tuple[_State, _State]]:
        """For each row of (weeks, sites) readings: the filtered state, and the next forecast."""
        order, count = len(self._transition), len(self.sites)
        stationary = toeplitz(autocovariance(self.model.alpha, order))[..., None] * self.strengths
        state = _State(np.zeros((order, count)), stationary, np.zeros((order, count, 0)))
        rotated, kept_rank = np.nan_to_num(readings) @ self.modes, 0
        for week, gaps in zip(rotated, np.isnan(readings), strict=True):
            filtered = state if gaps.all() else self._update(state, week, self.modes[gaps].T)
            if filtered.columns.shape[2] > 1.25 * kept_rank + 16:
                filtered = self._compress(filtered)
                kept_rank = filtered.columns.shape[2]
            state = self._propagate(filtered)
            yield filtered, state

    def at_sites(self, state: _State) -> SiteState:
        spread = state.blocks[0, 0] > _NEGLIGIBLE * self.strengths
        own = self.modes[:, spread] * np.sqrt(state.blocks[0, 0, spread])
        factor = np.hstack([own, self.modes @ state.columns[0]])
        variance = np.einsum("ij,ij->i", factor, factor)
        uncertain = np.flatnonzero(variance > _NEGLIGIBLE * self.strengths.mean())
        square = np.transpose(np.linalg.qr(factor[uncertain].T, mode="r"))
        return SiteState(self.modes @ state.mean[0], uncertain, square)

    def smooth(self, readings: Array, targets: Array | None = None) -> Prediction:
        weights, residual = self.loadings(targets)
        in_time = toeplitz(autocovariance(self.model.alpha, len(readings)))
        signal = self.strengths[:, None, None] * in_time
        smoothed = self.season(readings).smooth(readings, signal, weights)
        return Prediction(smoothed.mean, smoothed.variance + residual)

    def season(self, readings: Array) -> Season:
        """All the weeks of (weeks, sites) readings at once, for smoothing and cross-validation."""
        weeks = len(readings)
        in_time = toeplitz(autocovariance(self.model.alpha, weeks))
        of_modes = self.strengths[:, None, None] * in_time + self.model.noise_variance * np.eye(
            weeks
        )
        return Season(self.modes, of_modes, np.isnan(readings))

    def loadings(self, targets: Array | None) -> tuple[Array, Array]:
        """Each place's weight on each mode, and the variance of S that the sites cannot carry."""
        if targets is None:
            return self.modes, np.zeros(len(self.sites))
        cross = self.model.innovation.between(targets, self.sites) @ self.modes
        weights = cross / self.strengths
        left = self.model.innovation.variance - np.einsum("ij,ij->i", weights, cross)
        return weights, np.maximum(left, 0.0) * autocovariance(self.model.alpha, 1)[0]

    def _propagate(self, state: _State) -> _State:
        """(2.11) and (2.13)."""
        blocks = self._transition @ self._advance(state.blocks)
        blocks[0, 0] += self.strengths
        return _State(self._advance(state.mean), blocks, self._advance(state.columns))

    def _advance(self, weeks: Array) -> Array:
        return (self._transition @ weeks.reshape(len(weeks), -1)).reshape(weeks.shape)

    def _update(self, state: _State, reading: Array, gap_loadings: Array) -> _State:
        """(2.9) and (2.10), with F from (2.14) and G from (2.16)."""
        innovation = reading - state.mean[0]
        variance = state.blocks[0, 0] + self.model.noise_variance
        gain = state.blocks[0] / variance
        mean = state.mean + gain * innovation
        blocks = state.blocks - gain[:, None] * state.blocks[0]
        rank = state.columns.shape[2]
        if not rank + gap_loadings.shape[1]:
            return _State(mean, blocks, state.columns)
        # The innovation also holds the old columns' coefficients, which are standard normal, and
        # the missing readings, of which nothing is known. Regress it on both.
        design = np.hstack([state.columns[0], gap_loadings])
        weighted = design / np.sqrt(variance)[:, None]
        information = weighted.T @ weighted
        information[np.diag_indices(rank)] += 1
        root = whitener(information)
        effect = -gain[..., None] * design
        effect[..., :rank] += state.columns
        flat = effect.reshape(-1, len(root))
        columns = times_triangle(flat, root, transposed=True).reshape(effect.shape)
        return _State(mean + columns @ (root @ (innovation / variance @ design)), blocks, columns)

    def _compress(self, state: _State) -> _State:
        """Old gaps fade, so their columns soon span few directions."""
        flat = state.columns.reshape(-1, state.columns.shape[2])
        sizes, directions = np.linalg.eigh(flat.T @ flat)
        kept = flat @ directions[:, sizes > _NEGLIGIBLE * self.strengths.mean()]
        return _State(state.mean, state.blocks, kept.reshape(*state.mean.shape, -1))


def space_time_filter(
    model: SpaceTimeModel, sites: ArrayLike, readings: ArrayLike, targets: ArrayLike | None = None
) -> SpaceTimeEstimates:
    """Filter (weeks, n) readings from (n, 2) sites, at the sites or at (m, 2) targets.

    NaN is a gap. Only the current state is kept, so memory does not grow with the weeks.
    """
    sites, readings, targets = _checked(model, sites, readings, targets)
    engine = SpaceTimeFilter(model, sites)
    weights, residual = engine.loadings(targets)
    means, variances = np.empty((2, 2, len(readings), len(sites)))
    from_gaps = np.zeros((2, len(readings), len(weights)))
    for week, states in enumerate(engine.run(readings)):
        for kind, state in enumerate(states):
            means[kind, week], variances[kind, week] = state.mean[0], state.blocks[0, 0]
            if state.columns.size:
                spread = weights @ state.columns[0]
                from_gaps[kind, week] = np.einsum("ij,ij->i", spread, spread)
    variances = np.maximum(variances, 0.0) @ np.square(weights).T + from_gaps + residual
    return SpaceTimeEstimates(*map(Prediction, means @ weights.T, variances))


def space_time_smoother(
    model: SpaceTimeModel, sites: ArrayLike, readings: ArrayLike, targets: ArrayLike | None = None
) -> Prediction:
    """S in every week given all the weeks; arguments as for `space_time_filter`.

    It is meant for a season: memory grows as sites * weeks^2 + gaps^2.
    """
    sites, readings, targets = _checked(model, sites, readings, targets)
    if not len(readings):
        raise InputError("readings is empty. Give at least one week to smooth.")
    return SpaceTimeFilter(model, sites).smooth(readings, targets)


def _checked(
    model: SpaceTimeModel, sites: ArrayLike, readings: ArrayLike, targets: ArrayLike | None
) -> tuple[Array, Array, Array | None]:
    arguments.instance("model", model, SpaceTimeModel)
    places = arguments.coordinates("sites", sites, fewest=1)
    readings = arguments.at_sites("readings", readings, sites, ("weeks", "sites"))
    if targets is not None:
        targets = arguments.coordinates("targets", targets, places.shape[1])
    interpolates = targets is not None or np.isnan(readings).any()
    if interpolates and may_overshoot(model.innovation) and np.isfinite(readings).any():
        _require_steady(model, places, readings)
    return places, readings, targets


def _require_steady(model: SpaceTimeModel, sites: Array, readings: Array) -> None:
    """Places without a reading are kriged, so the fullest weeks must bear kriging."""
    known = np.isfinite(readings)
    present = known[known.sum(axis=1).argmax()]
    weeks = readings[(known == present).all(axis=1)][:, present]
    matrix = model.field.among(sites[present]) + model.noise_variance * np.eye(present.sum())
    no_drift = np.empty((len(matrix), 0))
    require_steady(KrigingSystem(matrix, no_drift), matrix, no_drift, weeks.T)
