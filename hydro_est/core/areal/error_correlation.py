"""How the errors of areal means go together."""

import numpy as np
from scipy import sparse

from hydro_est.core.areal.blocks import Areas, Points
from hydro_est.core.areal.gauge_filter import drift_at
from hydro_est.core.areal.rain_field import RainField
from hydro_est.core.arrays import Array
from hydro_est.core.chunks import chunks
from hydro_est.core.kriging import KrigingSystem

_POINTS_IN_ALL, _POINTS_IN_AN_AREA = 12_000, (12, 1000)


def error_correlation(field: RainField, gauges: Points, areas: Areas) -> Array:
    """(areas, areas): that of block kriging's errors when all gauges report. Areas may overlap.

    Each area is a set of points here, as integrals along every pair of outlines would be slow.
    """
    if len(areas) == 1:
        return np.ones((1, 1))
    samples = areas.samples(int(np.clip(_POINTS_IN_ALL // len(areas), *_POINTS_IN_AN_AREA)))
    points = np.vstack([points for points, _ in samples])
    shares = sparse.csc_array(sparse.block_diag([shares[None] for _, shares in samples]))
    within, cross = np.zeros((len(areas), len(areas))), np.zeros((len(areas), len(gauges)))
    for part in chunks(len(points), len(points)):
        within += shares[:, part] @ (shares @ field.covariance.between(points, points[part])).T
        cross += shares[:, part] @ field.covariance.between(points[part], gauges.coordinates)
    among = field.among_readings(gauges.coordinates)
    weights = KrigingSystem(among, drift_at(gauges, gauges)).weights(cross, drift_at(areas, gauges))
    errors = within - weights @ cross.T - cross @ weights.T + weights @ among @ weights.T
    sd = np.sqrt(np.maximum(np.diag(errors), 1e-12 * field.covariance.sill))
    correlation = np.clip(errors / np.outer(sd, sd), -1, 1)
    np.fill_diagonal(correlation, 1.0)
    return correlation
