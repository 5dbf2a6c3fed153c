"""A covariance by restricted maximum likelihood: that of the differences between readings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import pdist, squareform

from hydro_est.core.arrays import Array, Indices
from hydro_est.core.covariance import Covariance
from hydro_est.core.kriging import by_pattern

# A large network counts as independent patches, and these limits bound the cost at any size.
_PATCH_SITES, _MOST_PATCHES, _MOST_SYSTEMS = 100, 12, 200
_NUGGET_LIMITS = (1e-8, 1e3)  # times the sill
_NUGGET_STARTS = (1e-3, 0.1)
_RANGE_STARTS = 12


@dataclass(frozen=True)
class _Patch:
    distances: Array
    """Condensed, as from `pdist`."""
    differences: list[tuple[Indices, Array]]
    """For each pattern of gaps: its sites, and their (sites - 1, fields) less the first's."""

    def terms(self, shape: Covariance) -> Iterator[tuple[float, float, int]]:
        """Each pattern's log determinant, weighted sum of squares, and number of differences."""
        from scipy.linalg import solve_triangular

        semivariance = squareform(shape.semivariance(self.distances))
        for sites, differences in self.differences:
            among = semivariance[np.ix_(sites, sites)]
            root = np.linalg.cholesky(among[1:, :1] + among[:1, 1:] - among[1:, 1:])
            white = solve_triangular(root, differences, lower=True, check_finite=False)
            log_determinant = 2 * differences.shape[1] * np.log(np.diag(root)).sum()
            yield log_determinant, np.square(white).sum(), differences.size


def likeliest(
    like: Covariance, sites: Array, fields: Array, ranges: tuple[float, float]
) -> Covariance | None:
    """The sill, nugget and range of a model `like` this, or None if the readings never differ.

    The (sites, fields) values are independent fields, each with an unknown mean of its own.
    """
    from scipy.optimize import minimize

    patches = _patches(*_without_repeats(sites, fields))
    if not any(values.any() for patch in patches for _, values in patch.differences):
        return None

    def profile(point: Array) -> tuple[float, Covariance]:
        """The deviance for each difference, at the best sill for (log range, log nugget)."""
        reach, nugget = np.exp(point)
        shape = replace(like, sill=1.0, range=float(reach), nugget=float(nugget))
        terms = [term for patch in patches for term in patch.terms(shape)]
        log_determinant, squares, count = np.sum(terms, axis=0)
        return log_determinant / count + np.log(squares / count), shape.scaled(squares / count)

    def deviance(point: Array) -> float:
        return profile(point)[0]

    bounds = np.log([(like.range,) * 2 if like.is_generalized else ranges, _NUGGET_LIMITS])
    reaches = np.unique(np.linspace(bounds[0, 0], bounds[0, 1], _RANGE_STARTS))

    def descend(nugget: float) -> tuple[float, Covariance]:
        start = min((np.array([reach, np.log(nugget)]) for reach in reaches), key=deviance)
        # Rounding in a smooth model's matrix would swamp the default step of the gradient.
        return profile(minimize(deviance, start, bounds=bounds, options={"eps": 1e-5}).x)

    # A short range without a nugget, and a longer one with it, can each be a local optimum.
    return min(map(descend, _NUGGET_STARTS), key=lambda found: found[0])[1]


def _without_repeats(sites: Array, fields: Array) -> tuple[Array, Array]:
    """A gauge that is listed twice would prove that there is no nugget."""
    fields = fields.copy()
    _, place, counts = np.unique(sites, axis=0, return_inverse=True, return_counts=True)
    for shared in np.flatnonzero(counts > 1):
        rows = np.flatnonzero(place == shared)
        for order, row in enumerate(rows[1:], start=1):
            if all(_agree(fields[row], fields[earlier]) for earlier in rows[:order]):
                fields[row, np.isfinite(fields[rows[:order]]).any(axis=0)] = np.nan
    reports = np.isfinite(fields).any(axis=1)
    return sites[reports], fields[reports]


def _agree(first: Array, second: Array) -> bool:
    return not (np.abs(first - second) > 0).any()


def _patches(sites: Array, fields: Array) -> list[_Patch]:
    groups = list(_halves(sites, np.arange(len(sites))))
    if len(groups) > 1:
        far_apart = _evenly(np.concatenate(groups), _PATCH_SITES)  # these tell the range
        groups = [far_apart, *(groups[n] for n in _evenly(np.arange(len(groups)), _MOST_PATCHES))]
    most = _MOST_SYSTEMS // len(groups)
    return [_Patch(pdist(sites[rows]), _differences(fields[rows], most)) for rows in groups]


def _halves(sites: Array, rows: Indices) -> Iterator[Indices]:
    if len(rows) <= _PATCH_SITES:
        yield rows
        return
    along = sites[rows, np.ptp(sites[rows], axis=0).argmax()]
    for half in np.array_split(rows[np.argsort(along, kind="stable")], 2):
        yield from _halves(sites, half)


def _evenly(items: Indices, most: int) -> Indices:
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def _differences(fields: Array, most: int) -> list[tuple[Indices, Array]]:
    """Of the patterns of gaps that hold the most readings."""
    patterns = [(np.flatnonzero(has), own) for has, own in by_pattern(np.isfinite(fields).T)]
    patterns.sort(key=lambda pattern: -(len(pattern[0]) - 1) * len(pattern[1]))
    return [
        (rows, fields[np.ix_(rows[1:], own)] - fields[rows[0], own])
        for rows, own in patterns[:most]
        if len(rows) > 1
    ]
