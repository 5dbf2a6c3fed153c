"""The areas that a study averages over."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from hydro_est.core.areal.blocks import Areas, Points
from hydro_est.core.arrays import Array
from hydro_est.store.domain import Domain

_WHOLE_NETWORK = "the gauged area"


@dataclass(frozen=True)
class Catchments:
    names: list[str]
    areas: Areas

    @classmethod
    def of(cls, domain: Domain, gauges: Points) -> Self:
        """The basins or, without any, the area that the gauges enclose."""
        shapes = domain.basins or {_WHOLE_NETWORK: _enclosed(gauges)}
        areas = Areas(shapes.values())
        if domain.elevation is None:
            return cls(list(shapes), areas)
        if domain.basins:
            cover = domain.cover_km2
            elevation = cover @ domain.elevation[domain.mapped] / cover.sum(axis=1)
        else:
            points, shares = areas.samples(4000)[0]
            elevation = np.array([shares @ elevation_at(domain, points)])
        return cls(list(shapes), Areas(shapes.values(), elevation))

    @property
    def sizes_km2(self) -> Array:
        return shapely.area(self.areas.shapes)


def mapped_cells(domain: Domain) -> Points:
    return Points(
        domain.cells, None if domain.elevation is None else domain.elevation[domain.mapped]
    )


def elevation_at(domain: Domain, points: Array) -> Array:
    """That of the nearest mapped cell; the domain must have terrain."""
    assert domain.elevation is not None
    return domain.elevation[domain.mapped][KDTree(domain.cells).query(points)[1]]


def _enclosed(gauges: Points) -> shapely.Geometry:
    """The convex hull, widened where the gauges are on a line or at one place."""
    hull = shapely.multipoints(gauges.coordinates).convex_hull
    return hull if hull.area > 1e-3 * hull.length**2 else hull.buffer(hull.length / 10 or 1.0)
