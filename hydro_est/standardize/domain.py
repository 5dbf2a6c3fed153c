"""The mapped area of a study: its grid, with the terrain and the basins laid on it."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pyproj
import shapely
from affine import Affine
from scipy import ndimage, sparse
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from hydro_est.config.geography import Basins, Grid, Terrain
from hydro_est.config.study import NetworkStudy
from hydro_est.core.arrays import Array, Mask
from hydro_est.core.screening.elevations import (
    HIGHEST_M,
    Ground,
    all_too_high,
    ground_under,
    is_feet_per_metre,
    times_the_ground,
    too_high,
    too_low,
)
from hydro_est.errors import InputError, listing
from hydro_est.standardize.cover import covered_cells
from hydro_est.store.domain import Domain, write_domain
from hydro_est.store.job import Job
from hydro_est.store.tables import read_about

MAX_CELLS = 6_000_000
"""In the rectangle round the mapped area."""
FAR_KM = 200.0
"""Basins with no site this near are taken for a mistake, unless `reach_km` is greater."""
_USUAL_CELLS, _FEWEST_CELLS, _MOST_CELLS = 20_000, 400, 1_000_000
_COARSEST_KM = 4.0
_ROUND_NUMBERS = (1.0, 2.0, 2.5, 4.0, 5.0, 10.0)
_EDGE_CELLS = 2
_LARGEST_HOLES = 0.1

Bounds = tuple[float, float, float, float]


@dataclass(frozen=True)
class _Frame:
    """A north-up rectangle of cells whose edges lie on multiples of the cell size."""

    west: float
    north: float
    cell: float
    shape: tuple[int, int]

    @property
    def x(self) -> Array:
        return self.west + self.cell * (np.arange(self.shape[1]) + 0.5)

    @property
    def y(self) -> Array:
        return self.north - self.cell * (np.arange(self.shape[0]) + 0.5)

    def in_cells(self, points: Array) -> Array:
        """Column and row, with fractions."""
        return (points - (self.west, self.north)) / (self.cell, -self.cell)


@dataclass(frozen=True)
class SiteOrigins:
    """Each site's id and block of observations, and the blocks whose unit of elevation is set."""

    ids: Sequence[str]
    networks: Sequence[str]
    stated: Collection[str] = ()


def run(job: Job[NetworkStudy]) -> None:
    about, study = read_about(job.paths.readings), job.study
    sites = {key: np.array(about["sites"][key], float) for key in ("x_km", "y_km", "elevation")}
    if about["crs"] is None:
        raise InputError("the sites have no coordinates. Add a `sites` block that gives them.")
    places = np.column_stack([sites["x_km"], sites["y_km"]])
    origins = _origins(about["sites"], study)
    domain = build_domain(
        places, about["crs"], study.basins, study.terrain, study.grid, sites["elevation"], origins
    )
    write_domain(domain, job.paths.domain, {"title": job.name})


def _origins(sites: Mapping[str, list[str]], study: NetworkStudy) -> SiteOrigins:
    networks = [source.split(",")[0] for source in sites.get("source", [""] * len(sites["site"]))]
    stated = [block.elevation_units is not None for block in study.site_blocks().values()]
    blocks = list(study.observation_blocks())
    paired = dict(zip(blocks, stated, strict=True)) if len(blocks) == len(stated) else {}
    return SiteOrigins(sites["site"], networks, {n for n in networks if paired.get(n, any(stated))})


def build_domain(
    sites_km: Array,
    crs: str,
    basins: Basins | Mapping[str, BaseGeometry] | None = None,
    terrain: Terrain | None = None,
    grid: Grid | None = None,
    site_elevations: Array | None = None,
    origins: SiteOrigins | None = None,
) -> Domain:
    """Lay a grid over the basins or, without any, round the sites.

    `sites_km` is (sites, 2) in `crs`, a projected system in metres. `basins` is a block of a
    study file, or valid polygons in km. `site_elevations` (m) and the terrain check each other.
    """
    grid, sites = grid or Grid(), np.asarray(sites_km, dtype=float)
    if sites.shape[1:] != (2,) or not sites.size or not np.isfinite(sites).all():
        raise InputError("a map needs the x and y of at least one site, and of every site given.")
    shapes, notes = _outlines(basins, crs)
    if shapes:
        origin = basins.path if isinstance(basins, Basins) else "basins"
        notes += _check_distances(shapes, sites, grid.reach_km, origin)
    bounds, area = _extent(shapes, sites, grid.reach_km)
    frame = _frame(bounds, grid.cell_km or _default_cell(bounds, area, terrain, crs))
    cover = _cover(shapes, frame)
    mapped = (cover.sum(axis=0) > 0).reshape(frame.shape)
    near = _within_reach(frame, sites, grid.reach_km)
    if shapes:
        notes += _note_cells_beyond_reach(mapped, near, grid.reach_km)
    else:
        mapped = near
        notes.append("No outline was given: the area round the sites is mapped, with no basins.")
    elevation = _read_elevation(terrain, crs, frame) if terrain else None
    if site_elevations is not None:
        surface = np.full((1, 1), np.nan) if elevation is None else elevation
        ground = ground_under(surface, frame.in_cells(sites).T[::-1] - 0.5)
        origins = origins or SiteOrigins(
            [f"site {n}" for n in range(len(sites))], [""] * len(sites)
        )
        notes += _check_against_sites(ground, terrain, np.asarray(site_elevations, float), origins)
    if terrain and elevation is not None:
        elevation, mapped, filling = _fill_holes(elevation, mapped, terrain, bool(shapes))
        notes += filling
    else:
        notes.append("No terrain was given, so the maps take no account of elevation.")
    cover_km2 = cover[:, np.flatnonzero(mapped)]
    grid_mapping = pyproj.CRS(crs).to_cf()
    return Domain(
        crs, frame.x, frame.y, frame.cell, mapped, elevation, shapes, cover_km2, notes, grid_mapping
    )


def _outlines(
    basins: Basins | Mapping[str, BaseGeometry] | None, crs: str
) -> tuple[dict[str, BaseGeometry], list[str]]:
    if isinstance(basins, Basins):
        from hydro_est.read.outlines import read_outlines  # geopandas is slow to import

        outlines = read_outlines(basins, crs)
        in_km = shapely.transform(list(outlines.shapes.values()), lambda metres: metres / 1000)
        return dict(zip(outlines.shapes, in_km, strict=True)), outlines.notes
    for name, shape in (basins or {}).items():
        if not (shape.is_valid and shape.area > 0):
            raise InputError(f"basin '{name}' is not a valid polygon. Try shapely.make_valid.")
    return dict(basins or {}), []


def _check_distances(
    shapes: Mapping[str, BaseGeometry], sites: Array, reach_km: float, origin: str
) -> list[str]:
    gaps = shapely.distance(list(shapes.values()), shapely.multipoints(sites))
    if gaps.min() > max(FAR_KM, reach_km):
        raise InputError(
            f"{origin}: basin '{list(shapes)[gaps.argmin()]}' lies {gaps.min():,.0f} km from the "
            "nearest site, too far to estimate. Check that the outline and the sites belong "
            "together, their coordinate systems, and that latitude and longitude are not swapped."
        )
    far = [
        f"{name} ({gap:,.0f} km)" for name, gap in zip(shapes, gaps, strict=True) if gap > reach_km
    ]
    if not far:
        return []
    return [
        f"Caution: no site lies within {reach_km:g} km of {listing(far, most=3)}. Estimates there "
        "are extrapolated and may be far off; check that outlines and sites belong together."
    ]


def _note_cells_beyond_reach(mapped: Mask, near: Mask, reach_km: float) -> list[str]:
    share = 1 - near[mapped].mean()
    if not 0.005 < share < 1:
        return []
    return [f"{share:.0%} of the mapped area is more than {reach_km:g} km from every site."]


def _extent(
    shapes: Mapping[str, BaseGeometry], sites: Array, reach_km: float
) -> tuple[Bounds, float]:
    """The rectangle to map, and the area of interest within it."""
    if shapes:
        bounds = shapely.total_bounds(list(shapes.values()))
        area = sum(shape.area for shape in shapes.values())
        return tuple(bounds), min(area, shapely.box(*bounds).area)
    margin = min(0.1 * np.ptp(sites, axis=0).max() or 10.0, reach_km)
    box = shapely.box(*(sites.min(axis=0) - margin), *(sites.max(axis=0) + margin))
    return box.bounds, box.area


def _default_cell(bounds: Bounds, area: float, terrain: Terrain | None, crs: str) -> float:
    box = shapely.box(*bounds)
    cell = min(math.sqrt(area / _USUAL_CELLS), _COARSEST_KM)
    if terrain:
        from hydro_est.read.terrain import pixel_km

        # Cells finer than the terrain add no detail, but a small basin still needs a few.
        pixel = pixel_km(terrain, crs, (box.centroid.x, box.centroid.y))
        cell = max(cell, min(0.95 * pixel, math.sqrt(area / _FEWEST_CELLS)))
    cell = max(cell, math.sqrt(box.area / _MOST_CELLS))
    decade = math.floor(math.log10(cell))
    return next(size for n in _ROUND_NUMBERS if (size := float(f"{n}e{decade}")) >= cell)


def _frame(bounds: Bounds, cell: float) -> _Frame:
    west, south = (math.floor(edge / cell) for edge in bounds[:2])
    east, north = (math.ceil(edge / cell) for edge in bounds[2:])
    shape = (north - south, east - west)
    if math.prod(shape) > MAX_CELLS:
        enough = 1.1 * cell * math.sqrt(math.prod(shape) / MAX_CELLS)
        raise InputError(
            f"grid.cell_km: cells of {cell:g} km make a grid of {shape[1]:,} by {shape[0]:,}, "
            f"over the limit of {MAX_CELLS:,} cells. Set it to {enough:.2g} or more."
        )
    return _Frame(west * cell, north * cell, cell, shape)


def _cover(shapes: Mapping[str, BaseGeometry], frame: _Frame) -> sparse.csr_array:
    """The area of each basin in every cell of the frame."""
    size = math.prod(frame.shape)
    basins = [sparse.csr_array((0, size))]
    for shape in shapes.values():
        rows, columns, shares = covered_cells(shapely.transform(shape, frame.in_cells))
        # Rounding can push an outline that lies on the frame's edge a hair beyond it.
        cells = np.ravel_multi_index((rows, columns), frame.shape, mode="clip")
        basins.append(sparse.csr_array((shares, (np.zeros_like(cells), cells)), shape=(1, size)))
    return sparse.vstack(basins, format="csr") * frame.cell**2


def _within_reach(frame: _Frame, sites: Array, reach_km: float) -> Mask:
    centres = np.stack(np.meshgrid(frame.x, frame.y), axis=-1)
    reach = max(reach_km, frame.cell)  # a site always reaches its own cell
    return np.isfinite(KDTree(sites).query(centres, distance_upper_bound=reach)[0])


def _read_elevation(terrain: Terrain, crs: str, frame: _Frame) -> Array:
    from hydro_est.read.terrain import read_terrain  # rasterio is slow to import

    km = Affine(frame.cell, 0, frame.west, 0, -frame.cell, frame.north)
    return read_terrain(terrain, crs, Affine.scale(1000) @ km, frame.shape)


def _check_against_sites(
    ground: Ground, terrain: Terrain | None, heights: Array, origins: SiteOrigins
) -> list[str]:
    """Catch feet taken for metres, or the reverse, in the terrain, a network or a few sites."""
    ratio = 1 / times_the_ground(heights, ground)
    if terrain and terrain.units is None and is_feet_per_metre(ratio):
        raise InputError(
            f"{terrain.path}: is {ratio:.1f} times as high as the sites that stand on it, so it "
            "seems to be in feet. Set terrain.units to ft, or to m if it is right; in that case "
            "check sites.elevation_units."
        )
    high, low = too_high(heights, ground), too_low(heights, ground)
    networks = np.array(origins.networks)
    for network in dict.fromkeys(origins.networks):
        own = (networks == network) & np.isfinite(heights)
        if not all_too_high(heights[own], ground.of(own)):
            continue
        # In a network that is partly right, no one unit would mend it.
        high |= own & ~(heights < 2 * ground.at)
        is_few = own.sum() < min(3, np.isfinite(heights).sum())
        if network not in origins.stated and not is_few:
            raise _in_feet(network, heights[own], ground.of(own))
    notes = [
        f"Caution: the elevation of {listing(np.array(origins.ids)[sites])} is too {side} for the "
        f"ground, as if {mistake}. Check it, and sites.elevation_units."
        for sites, side, mistake in (
            (high, "high", "feet were taken for metres"),
            (low, "low", "metres were taken for feet"),
        )
        if sites.any()
    ]
    if ratio <= 0.5 or ratio >= 2:
        whole = (
            f"Caution: the terrain is {ratio:.2f} times as high as the sites on it. Check units."
        )
        return [whole, *notes]
    return notes


def _in_feet(network: str, heights: Array, ground: Ground) -> InputError:
    if np.isfinite(ratio := times_the_ground(heights, ground)):
        sign = f"are {ratio:.1f} times as high as the terrain that they stand on"
    elif heights.max() > HIGHEST_M:
        sign = f"reach {heights.max():,.0f} m, higher than any mountain"
    else:
        sign = f"all lie far above the highest ground on the map, {ground.top:,.0f} m"
    return InputError(
        f"the sites{f' of {network}' if network else ''} {sign}, so their elevations seem to be in "
        "feet. Set sites.elevation_units to ft, or to m if they are right. If the observations "
        "carry the elevations, name that column 'elevation (ft)' instead."
    )


def _fill_holes(
    elevation: Array, wanted: Mask, terrain: Terrain, all_needed: bool
) -> tuple[Array, Mask, list[str]]:
    """Elevations with gaps filled from the nearest cell, the cells to map, and a note."""
    missing = np.isnan(elevation)
    if missing[wanted].all():
        area = "basins" if all_needed else "area round the sites"
        raise InputError(f"{terrain.path}: has no elevations in the {area}. Give terrain that has.")
    distance, nearest = ndimage.distance_transform_edt(missing, return_indices=True)
    if all_needed:
        mapped, share = wanted, (distance[wanted] > _EDGE_CELLS).mean()
        if share > _LARGEST_HOLES:
            raise InputError(
                f"{terrain.path}: has no elevations for {missing[wanted].mean():.0%} of the "
                "basins. Give terrain that covers them, or choose basins with basins.include."
            )
        note = f"The terrain misses {share:.1%} of the basins; the nearest elevation is used there."
    else:
        mapped = wanted & (~missing | ndimage.binary_closing(~missing, iterations=_EDGE_CELLS))
        share = 1 - mapped[wanted].mean()
        note = f"{share:.1%} of the area round the sites has no terrain and is left off the maps."
    filled = np.where(mapped, elevation[tuple(nearest)], elevation)
    return filled, mapped, [note] if share >= 0.001 else []
