"""The places where a field is estimated: points, or areas with Kitanidis's (26) and (27)."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from shapely.geometry.base import BaseGeometry

from hydro_est.core import arguments
from hydro_est.core.arrays import Array
from hydro_est.core.chunks import chunks
from hydro_est.core.covariance import Covariance
from hydro_est.errors import InputError

_MOST_VERTICES = 400
_FEWEST_EDGES = 128
_GAUSS_NODES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)

Sample = tuple[Array, Array]
"""The (count, 2) points that stand for one target, and their shares of it, which sum to one."""


class Points:
    """Targets at (count, 2) coordinates, with their elevations if a drift needs them."""

    def __init__(self, coordinates: ArrayLike, elevation: ArrayLike | None = None) -> None:
        self.coordinates = arguments.coordinates("coordinates", coordinates, 2)
        self.elevation = _checked_elevation(elevation, len(self))

    def __len__(self) -> int:
        return len(self.coordinates)

    def __getitem__(self, which: slice | np.ndarray | list[int]) -> "Points":
        elevation = None if self.elevation is None else self.elevation[which]
        return Points(self.coordinates[which], elevation)

    def cross_covariance(self, covariance: Covariance, sites: Array) -> Array:
        arguments.instance("covariance", covariance, Covariance)
        return covariance.between(self.coordinates, arguments.coordinates("sites", sites, 2))

    def variance(self, covariance: Covariance) -> Array:
        arguments.instance("covariance", covariance, Covariance)
        return np.full(len(self), covariance.variance)

    def samples(self, count: int) -> list[Sample]:
        """A point stands for itself, whatever the `count`."""
        arguments.whole_number("count", count, least=1)
        return [(point[None], np.ones(1)) for point in self.coordinates]


class Areas:
    """Means over polygons, which may have holes and several parts, with their mean elevations.

    The divergence theorem turns each integral over an area into one along its outline, so a
    narrow valley or a short range needs no fine grid. A nugget averages out over an area.
    """

    def __init__(self, shapes: Iterable[BaseGeometry], elevation: ArrayLike | None = None) -> None:
        if not np.iterable(shapes):
            raise InputError("shapes must be a list of shapely polygons. For one, give [polygon].")
        self.shapes = list(shapes)
        for index, shape in enumerate(self.shapes):
            if not (isinstance(shape, BaseGeometry) and shape.area > 0 and shape.is_valid):
                raise InputError(
                    f"shapes: Area {index} must be a valid shapely polygon with some area. "
                    "shapely.make_valid mends one that crosses itself."
                )
        if not self.shapes:
            raise InputError("shapes is empty. Give at least one polygon.")
        self.elevation = _checked_elevation(elevation, len(self))

    def __len__(self) -> int:
        return len(self.shapes)

    @cached_property
    def _outlines(self) -> list["_Outline"]:
        return [_Outline.of(shape) for shape in self.shapes]

    def cross_covariance(self, covariance: Covariance, sites: Array) -> Array:
        """(27): the (areas, sites) covariances of each area's mean with the field at each site."""
        arguments.instance("covariance", covariance, Covariance)
        sites = arguments.coordinates("sites", sites, 2)
        potential = _Potential(covariance, self._span(sites))
        return np.array([outline.mean_from(sites, potential) for outline in self._outlines])

    def variance(self, covariance: Covariance) -> Array:
        """(26): the variance of each area's mean."""
        arguments.instance("covariance", covariance, Covariance)
        potential = _Potential(covariance, self._span(np.empty((0, 2))))
        return np.array([outline.mean_within(potential) for outline in self._outlines])

    def samples(self, count: int) -> list[Sample]:
        """About `count` points spread evenly over each area."""
        count = arguments.whole_number("count", count, least=1)
        return [_fill(shape, count) for shape in self.shapes]

    def _span(self, sites: Array) -> float:
        corners = shapely.total_bounds(self.shapes).reshape(2, 2)
        return float(np.hypot(*np.ptp(np.vstack([corners, sites]), axis=0)))


Targets = Points | Areas


class _Potential:
    """The radial function Psi whose Laplacian is K, out to a given distance."""

    def __init__(self, covariance: Covariance, reach: float) -> None:
        from scipy.interpolate import CubicSpline

        radii = np.r_[0.0, np.geomspace(1e-8 * reach, reach, 1000)]
        values = covariance.continuous(radii)
        within = CubicSpline(radii, values * radii).antiderivative()(radii[1:])
        flux = np.r_[values[0] / 2, within / radii[1:] ** 2]
        self.flux = CubicSpline(radii, flux)
        """Psi'(r) / r."""
        self.value = CubicSpline(radii, flux * radii).antiderivative()


@dataclass(frozen=True)
class _Outline:
    """Gauss nodes along every ring of a shape."""

    nodes: Array
    normals: Array
    """Outward; each as long as the node's share of its edge, divided by the shape's area."""

    @classmethod
    def of(cls, shape: BaseGeometry) -> "_Outline":
        plain = _simplified(shapely.multipolygons(_polygons(shape)))
        even = shapely.orient_polygons(shapely.segmentize(plain, plain.length / _FEWEST_EDGES))
        vertices, ring = shapely.get_coordinates(
            shapely.get_rings(shapely.get_parts(even)), return_index=True
        )
        joined = ring[1:] == ring[:-1]
        starts, edges = vertices[:-1][joined], np.diff(vertices, axis=0)[joined]
        nodes = starts[:, None] + _GAUSS_NODES[:, None] * edges[:, None]
        normals = np.repeat(edges[:, ::-1] * [1, -1], 2, axis=0) / (2 * even.area)
        return cls(nodes.reshape(-1, 2), normals)

    def mean_from(self, sites: Array, potential: _Potential) -> Array:
        """The flux of grad Psi(|u - s|) through the outline."""
        flux = potential.flux(cdist(sites, self.nodes))
        centre = self.nodes.mean(axis=0)  # map coordinates are large, and would cancel
        outward = np.sum((self.nodes - centre) * self.normals, axis=1)
        return flux @ outward - np.sum((flux @ self.normals) * (sites - centre), axis=1)

    def mean_within(self, potential: _Potential) -> float:
        """Minus the double integral of Psi(|u - v|) n(u) . n(v) along the outline."""
        total = 0.0
        for part in chunks(len(self.nodes), len(self.nodes)):
            values = potential.value(cdist(self.nodes[part], self.nodes))
            total -= np.sum((values @ self.normals) * self.normals[part])
        return total


def _polygons(shape: BaseGeometry) -> list[BaseGeometry]:
    return [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.area > 0]


def _simplified(shape: BaseGeometry) -> BaseGeometry:
    """Without the detail of a traced outline, whose square would set the cost of (26)."""
    mean_width = shape.area / shape.length
    plain = shape
    for tolerance in mean_width * np.array([0.002, 0.005, 0.01, 0.02, 0.04]):
        if shapely.get_num_coordinates(plain) > _MOST_VERTICES:
            plain = shape.simplify(tolerance)
    return plain


def _fill(shape: BaseGeometry, count: int) -> Sample:
    """Points in every part of a shape, and the share of its area that each stands for."""
    points, shares = [], []
    for part in _polygons(shape):
        low, high = np.reshape(part.bounds, (2, 2))
        tries = int(min(count * np.prod(high - low) / shape.area, 100 * count)) + 1
        # A golden-ratio lattice has no rows that could line up with a straight boundary.
        index = np.arange(tries) + 0.5
        lattice = low + (high - low) * np.column_stack([index / tries, index * 0.6180339887 % 1])
        inside = lattice[shapely.contains_xy(part, *lattice.T)]
        points.append(inside if len(inside) else shapely.get_coordinates(part.point_on_surface()))
        shares.append(np.full(len(points[-1]), part.area / shape.area / len(points[-1])))
    return np.vstack(points), np.concatenate(shares)


def _checked_elevation(elevation: ArrayLike | None, count: int) -> Array | None:
    if elevation is None:
        return None
    return arguments.array("elevation", elevation, (count,), layout="one for each place")
