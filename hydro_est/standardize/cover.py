"""The exact share of each grid cell that a polygon covers."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hydro_est.core.arrays import Array, Indices

_ROUNDING = 1e-10


def covered_cells(shape: BaseGeometry) -> tuple[Indices, Indices, Array]:
    """Row, column and covered share of each unit cell that a valid polygon overlaps.

    The polygon's coordinates are (column, row). By Green's theorem, each piece of its boundary
    adds or removes the strip to its right, so a running sum along the rows gives the areas.
    That costs one pass over the vertices, where clipping would cost one for each cell.
    """
    corner = np.floor(shape.bounds[:2])
    width, height = (np.floor(shape.bounds[2:]) - corner).astype(int) + 1
    starts, ends = _edges(shape)
    for axis in (0, 1):
        starts, ends = _cut_at_grid_lines(starts, ends, axis)
    middles, rise = (starts + ends) / 2 - corner, (ends - starts)[:, 1]
    columns, rows = np.clip(np.floor(middles).astype(int), 0, (width - 1, height - 1)).T
    left_share = middles[:, 0] - columns
    steps = np.zeros((height, width + 1))
    np.add.at(steps, (rows, columns), rise * (1 - left_share))
    np.add.at(steps, (rows, columns + 1), rise * left_share)
    shares = np.cumsum(steps, axis=1)[:, :-1]
    rows, columns = np.nonzero(shares > _ROUNDING * shares.max())
    return rows + int(corner[1]), columns + int(corner[0]), shares[rows, columns]


def _edges(shape: BaseGeometry) -> tuple[Array, Array]:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape, exterior_cw=True)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    same_ring = ring[:-1] == ring[1:]
    return points[:-1][same_ring], points[1:][same_ring]


def _cut_at_grid_lines(starts: Array, ends: Array, axis: int) -> tuple[Array, Array]:
    """Segments cut wherever one coordinate passes a whole number."""
    first, last = starts[:, axis], ends[:, axis]
    low, high = np.minimum(first, last), np.maximum(first, last)
    pieces = np.maximum(np.ceil(high) - np.floor(low), 1).astype(int)
    edge = np.repeat(np.arange(len(pieces)), pieces)
    line = np.floor(low)[edge] + np.arange(len(edge)) - (np.cumsum(pieces) - pieces)[edge]
    run = (last - first)[edge]
    along = np.where(run == 0, 1, run)
    enter, leave = (np.clip(at[edge], line, line + 1) - first[edge] for at in (first, last))
    fractions = (enter / along, np.where(run == 0, 1, leave / along))
    start, end = (starts[edge] + part[:, None] * (ends - starts)[edge] for part in fractions)
    return start, end
