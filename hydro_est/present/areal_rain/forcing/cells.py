"""The cells of the forcing grid: the study's own, made fit for HEC-HMS's importer."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyproj
from scipy.spatial import KDTree

from hydro_est.core.areal.blocks import Points
from hydro_est.core.arrays import Array
from hydro_est.estimate.areal_rain.catchments import elevation_at
from hydro_est.store.domain import Domain

_MARGIN_KM = 2.0
"""The importer resamples, by default to cells of this size, and those on a divide need rain too."""


@dataclass(frozen=True)
class ForcingCells:
    grid: Domain
    """Has no basins or terrain."""
    centres: Points
    """Of its mapped cells, in the study's own coordinate system."""

    @classmethod
    def around(cls, domain: Domain) -> Self:
        crs, cell = _importable_crs(domain), domain.cell_km
        inner, margin = _moved(domain.cells, domain.crs, crs), _MARGIN_KM + cell / 2
        low, high = (
            np.floor(corner / cell).astype(int)
            for corner in (inner.min(axis=0) - margin, inner.max(axis=0) + margin)
        )
        x, y = (cell * (np.arange(low[axis], high[axis] + 1) + 0.5) for axis in (0, 1))
        every = np.stack(np.meshgrid(x, y[::-1]), axis=-1)
        # Cells may be turned against the study's, so a whole one more covers every corner.
        mapped = np.isfinite(KDTree(inner).query(every, distance_upper_bound=margin + cell)[0])
        grid = replace(domain, crs=crs, x_km=x, y_km=y[::-1], mapped=mapped, elevation=None)
        grid = replace(grid, basins={}, grid_mapping=pyproj.CRS(crs).to_cf())
        centres = _moved(grid.cells, crs, domain.crs)
        elevation = None if domain.elevation is None else elevation_at(domain, centres)
        return cls(grid, Points(centres, elevation))


def _importable_crs(domain: Domain) -> str:
    """The study's own if the importer knows it, or else UTM.

    It ignores the WKT, and has no Lambert azimuthal projection, which sites in degrees are given.
    """
    mapping = domain.grid_mapping
    name = mapping.get("grid_mapping_name")
    shifted = mapping.get("false_easting") or mapping.get("false_northing")
    if name == "transverse_mercator" or (name == "albers_conical_equal_area" and not shifted):
        return domain.crs
    to_degrees = pyproj.Transformer.from_crs(domain.crs, "EPSG:4326", always_xy=True)
    lon, lat = to_degrees.transform(*(1000 * domain.cells.mean(axis=0)).tolist())
    return pyproj.CRS((32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60).to_wkt()


def _moved(km: Array, source: str, target: str) -> Array:
    transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return np.column_stack(transformer.transform(*(1000 * km).T.tolist())) / 1000
