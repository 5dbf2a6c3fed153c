"""Where places lie among a file's pixels."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pyproj
from affine import Affine
from scipy.spatial import KDTree

from hydro_est.core.arrays import Array
from hydro_est.errors import InputError


class Grid(Protocol):
    @property
    def shape(self) -> tuple[int, int]: ...

    def locate(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        """Row and column, whole at a pixel's centre. Off the grid they are out of range or NaN."""


def coordinate_system(path: str, stated: Any, declared: str | None) -> pyproj.CRS:
    """The file's own, as CF attributes or as text, or else the study's."""
    for origin, given in ((f"{path}: its coordinate system", stated), ("radar.crs", declared)):
        try:
            if given:
                crs = pyproj.CRS.from_cf(given) if isinstance(given, dict) else pyproj.CRS(given)
                pyproj.Transformer.from_crs(4326, crs)
                return crs
        except (pyproj.exceptions.ProjError, KeyError, ValueError):
            if given is declared or not declared:
                raise InputError(
                    f"{origin} is not understood. Set radar.crs to one such as EPSG:3035."
                ) from None
    raise InputError(
        f"{path}: does not say where on Earth it lies. Set radar.crs, such as EPSG:3035."
    )


@dataclass(frozen=True)
class AxesGrid:
    """Rows along `y` and columns along `x`, each rising or falling."""

    crs: pyproj.CRS
    x: Array
    y: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    def locate(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        x, y = _projected(self.crs, lon, lat, self.x.mean())
        return _along(self.y, y), _along(self.x, x)


@dataclass(frozen=True)
class AffineGrid:
    crs: pyproj.CRS
    transform: Affine
    shape: tuple[int, int]

    def locate(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        middle, _ = self.transform @ (self.shape[1] / 2, self.shape[0] / 2)
        columns, rows = ~self.transform @ _projected(self.crs, lon, lat, middle)
        return rows - 0.5, columns - 0.5


class CurvedGrid:
    """Each pixel has its own longitude and latitude."""

    def __init__(self, lon: Array, lat: Array) -> None:
        self.shape = (lon.shape[0], lon.shape[1])
        self._centres = _on_sphere(lon, lat)
        self._placed = np.flatnonzero(np.isfinite(lon + lat))
        self._tree = KDTree(self._centres.reshape(-1, 3)[self._placed], balanced_tree=False)
        diagonals = np.linalg.norm(self._centres[1:, 1:] - self._centres[:-1, :-1], axis=-1)
        self._reach = 3 * np.median(diagonals[np.isfinite(diagonals)])

    def locate(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        """From the nearest pixel, by the grid's directions there."""
        points = _on_sphere(lon, lat)
        distance, nearest = self._tree.query(points, distance_upper_bound=self._reach)
        near = np.isfinite(distance)
        rows, columns = np.unravel_index(self._placed[np.where(near, nearest, 0)], self.shape)
        top, left = np.minimum(rows, self.shape[0] - 2), np.minimum(columns, self.shape[1] - 2)
        down = self._centres[top + 1, columns] - self._centres[top, columns]
        across = self._centres[rows, left + 1] - self._centres[rows, left]
        offset, normal = points - self._centres[rows, columns], np.cross(down, across)
        with np.errstate(invalid="ignore", divide="ignore"):
            normal /= np.where(near, np.vecdot(normal, normal), np.nan)[..., None]
        return (
            rows + np.vecdot(np.cross(offset, across), normal),
            columns + np.vecdot(np.cross(down, offset), normal),
        )


def _on_sphere(lon: Array, lat: Array) -> Array:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _projected(crs: pyproj.CRS, lon: Array, lat: Array, middle: float) -> tuple[Array, Array]:
    """Longitudes come within half a turn of `middle`, as a grid's may run from 0 to 360."""
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    x, y = (np.where(np.isfinite(values), values, np.nan) for values in (x, y))
    return (x - middle + 180) % 360 + middle - 180 if crs.is_geographic else x, y


def _along(axis: Array, values: Array) -> Array:
    padded = np.pad(axis, 1, mode="reflect", reflect_type="odd")
    sign, places = np.sign(axis[1] - axis[0]), np.arange(-1, len(axis) + 1)
    return np.interp(sign * values, sign * padded, places, left=np.nan, right=np.nan)
