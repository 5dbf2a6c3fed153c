"""Everything that one model says about the snow, as one dataset."""

from typing import Any

import numpy as np
import xarray as xr

from hydro_est.core.arrays import Array, mean_of_known
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.areas import area_means, elevation_bands, network_worth
from hydro_est.core.snow.field import Estimate
from hydro_est.core.snow.heights import Heights
from hydro_est.estimate.snow.auto import NeighbourModel
from hydro_est.estimate.snow.models import SeasonalModel
from hydro_est.estimate.snow.scene import Scene
from hydro_est.store.domain import Domain, grid_dataset
from hydro_est.store.netcdf import with_notes

Variables = dict[str, tuple[Any, Any, Any]]
_CUBE = ("site", "week", "year")


def estimate_snow(model: SeasonalModel, cube: xr.Dataset, domain: Domain) -> xr.Dataset:
    """Sites and basins in every week of the cube; maps and the rest for its latest season."""
    scene = Scene(model, cube, domain)
    (sites, clipped_gaps), (maps, clipped_cells) = _sites(scene), _maps(scene)
    variables = sites | maps | _forecast(scene) | _expected(scene) | _basins(scene)
    variables |= _bands(scene) | _extrapolation(scene) | _network(scene)
    clipped = {"filled gaps": clipped_gaps, "cells of the last map": clipped_cells}
    notes = [
        f"Estimates below zero were set to zero in {n:,} {what}."
        for what, n in clipped.items()
        if n
    ]
    if domain.elevation is not None and scene.cell_elevation is None:
        notes.append("The sites have no elevations, so the maps take no account of the terrain.")
    coordinates = cube.drop_dims("winter_week").coords
    return with_notes(grid_dataset(domain, variables).assign_coords(coordinates), notes)


def _variable(dims: Any, values: Any, long_name: str, units: str = "mm") -> tuple[Any, Any, Any]:
    return dims, values, {"long_name": long_name, "units": units}


def _with_sd(name: str, dims: Any, mean: Array, sd: Array, long_name: str) -> Variables:
    return {
        name: _variable(dims, mean, long_name),
        f"{name}_sd": _variable(dims, sd, f"standard deviation of the {long_name}"),
    }


def _sites(scene: Scene) -> tuple[Variables, int]:
    """And the number of filled gaps that were clipped at zero."""
    winters, read = scene.winters, scene.winters.in_season.T
    found = [scene.model.at_sites(winters, smooth=smooth) for smooth in (False, True)]
    _read_unknown_sites_off_the_map(scene, found)
    filtered, smoothed = (
        Estimate.of(Prediction(scene.as_cube(one.mean), scene.as_cube(one.variance)))
        for one in found
    )
    gaps = np.isnan(read)
    filled = np.where(gaps, smoothed.mean, read), np.where(gaps, smoothed.sd, 0.0)
    variables = _with_sd("swe", _CUBE, filtered.mean, filtered.sd, "SWE, given the weeks so far")
    variables |= _with_sd("swe_filled", _CUBE, *filled, "SWE, with gaps filled from the season")
    return variables, int(np.sum(smoothed.clipped & gaps))


def _read_unknown_sites_off_the_map(scene: Scene, predictions: list[Prediction]) -> None:
    """Fill in, in place, the gaps of the sites that have no normal of their own."""
    winters = scene.winters
    unknown = np.isnan(predictions[0].mean) & scene.elapsed
    years, sites = unknown.sum(axis=(1, 2)) > 0, unknown.sum(axis=(0, 1)) > 0
    if not years.any():
        return
    heights = Heights(winters.xy, winters.elevation)
    mapped = scene.model.field(winters.in_years(years), winters.season, heights).at(
        heights.sites[sites]
    )
    wanted = unknown[years][..., sites].reshape(mapped.mean.shape)
    for prediction in predictions:
        prediction.mean[unknown] = mapped.mean[wanted]
        prediction.variance[unknown] = mapped.sd[wanted] ** 2


def _forecast(scene: Scene) -> Variables:
    ahead = Estimate.of(scene.model.forecast(scene.latest, scene.now))
    return _with_sd("forecast", "site", ahead.mean[0], ahead.sd[0], "SWE a week after the last map")


def _expected(scene: Scene) -> Variables:
    if not isinstance(scene.model, NeighbourModel):
        return {}
    expected = Estimate.of(scene.model.residuals(scene.winters))
    description = "reading expected from the site's past and its neighbours"
    return _with_sd("expected", _CUBE, expected.mean.T, expected.sd.T, description)


def _maps(scene: Scene) -> tuple[Variables, int]:
    """And the number of cells of the last map that were clipped at zero."""
    field = scene.model.field(scene.latest, scene.weeks_so_far, scene.heights)
    (mean, sd, clipped), grid = scene.on_grid(field), scene.domain.to_grid
    dates = scene.cube["time"].to_numpy()[: field.weeks, -1]
    normal = "mean of the fitting years' maps for the last map's week"
    variables = {
        "map_time": ("map_time", dates, {"standard_name": "time"}),
        **_with_sd("swe_map", ("map_time", "y", "x"), grid(mean), grid(sd), "SWE"),
        "normal_map": _variable(("y", "x"), grid(scene.normal_map), normal),
    }
    return variables, int(clipped[-1].sum())


def _extrapolation(scene: Scene) -> Variables:
    if (elevation := scene.cell_elevation) is None:
        return {}
    lowest, highest = scene.heights.band(scene.domain.cells)
    outside = (elevation > highest).astype(np.float32) - (elevation < lowest)
    meaning = "1 above the highest of the sites around, -1 below the lowest, else 0"
    return {"extrapolation": _variable(("y", "x"), scene.domain.to_grid(outside), meaning, "1")}


def _basins(scene: Scene) -> Variables:
    if not scene.domain.basins:
        return {}
    cover, field = (
        scene.domain.cover_km2,
        scene.model.field(scene.winters, scene.winters.season, scene.heights),
    )
    means = area_means(field, scene.places, cover)
    mean, sd = scene.as_cube(means.mean), scene.as_cube(means.sd)
    normal = mean_of_known(mean[..., scene.cube["is_fit"].to_numpy()], 2)
    return {
        "basin": ("basin", np.array(list(scene.domain.basins), dtype=object), {}),
        "basin_area": _variable("basin", cover.sum(axis=1), "basin's area", "km2"),
        **_with_sd("basin_swe", ("basin", "week", "year"), mean, sd, "basin's mean SWE"),
        "basin_normal": _variable(("basin", "week"), normal, "basin's mean over the fitting years"),
    }


def _bands(scene: Scene) -> Variables:
    if not scene.domain.basins or scene.cell_elevation is None:
        return {}
    cover, basin, bottom = elevation_bands(scene.domain.cover_km2, scene.cell_elevation)
    means, area = area_means(scene.present, scene.places, cover), cover.sum(axis=1)
    normal = cover @ scene.normal_map / area
    return {
        "band_basin": _variable("band", basin, "index of the band's basin", "1"),
        "band_bottom": _variable("band", bottom, "lower edge of the band", "m"),
        "band_area": _variable("band", area, "band's area", "km2"),
        **_with_sd("band_swe", "band", means.mean[0], means.sd[0], "band's mean in the last map"),
        "band_normal": _variable("band", normal, "band's mean over the fitting years"),
    }


def _network(scene: Scene) -> Variables:
    domain, elevation = scene.domain, scene.cell_elevation
    area = domain.covered_km2 if domain.basins else np.ones(len(scene.places))
    worth = network_worth(scene.present, scene.places, area)
    x, y = domain.cells[worth.new_cells].T
    heights = np.full(len(x), np.nan) if elevation is None else elevation[worth.new_cells]
    effect = "in the standard deviation of the whole area's mean"
    return {
        "worth": _variable("site", worth.rise_without, f"rise {effect} without the site", "1"),
        "new_x_km": _variable("new_site", x, "easting of a proposed site", "km"),
        "new_y_km": _variable("new_site", y, "northing of a proposed site", "km"),
        "new_elevation": _variable("new_site", heights, "elevation of a proposed site", "m"),
        "new_worth": _variable("new_site", worth.fall_with, f"fall {effect} so far", "1"),
    }
