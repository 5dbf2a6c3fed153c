"""Everything that one model says about the snow, as one dataset."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from hydro_est.core.arrays import Array
from hydro_est.core.kriging import Prediction, chunks
from hydro_est.estimate.snow.areas import area_means, elevation_bands, network_worth
from hydro_est.estimate.snow.auto import NeighbourModel
from hydro_est.estimate.snow.field import Estimate, Field, Heights, SeasonalModel
from hydro_est.standardize.winters import Winters, mean_of_known
from hydro_est.store.domain import Domain, grid_dataset
from hydro_est.store.netcdf import with_notes

Variables = dict[str, tuple[Any, Any, Any]]
_CUBE = ("site", "week", "year")


def estimate_snow(model: SeasonalModel, cube: xr.Dataset, domain: Domain) -> xr.Dataset:
    """Sites and basins in every week of the cube; maps and the rest for its latest season."""
    products = _Products(model, cube, domain)
    variables = products.sites() | products.maps() | products.basins() | products.network()
    coordinates = cube.drop_dims("winter_week").coords
    dataset = grid_dataset(domain, variables).assign_coords(coordinates)
    return with_notes(dataset, products.notes)


def _mm(dims: tuple[str, ...], values: Array, long_name: str) -> tuple[Any, Any, Any]:
    return dims, values, {"long_name": long_name, "units": "mm"}


def _with_sd(name: str, dims: tuple[str, ...], mean: Array, sd: Array, long_name: str) -> Variables:
    return {
        name: _mm(dims, mean, long_name),
        f"{name}_sd": _mm(dims, sd, f"standard deviation of the {long_name}"),
    }


@dataclass
class _Products:
    model: SeasonalModel
    cube: xr.Dataset
    domain: Domain

    def __post_init__(self) -> None:
        self.winters = Winters.of(self.cube)
        self.latest = self.winters.in_years([-1])
        reporting = np.isfinite(self.winters.in_season).sum(axis=2)
        # The present is the last week in which a fair part of that season's sites reported.
        self.weeks_so_far = 1 + int(np.flatnonzero(reporting[-1] >= reporting[-1].max() / 4)[-1])
        self.now = self.winters.season[self.weeks_so_far - 1]
        self.elapsed = np.broadcast_to(reporting.any(axis=1, keepdims=True), reporting.shape).copy()
        self.elapsed[-1, self.weeks_so_far :] = False
        elevation = None if self.domain.elevation is None else self.winters.elevation
        self.heights = Heights(self.winters.xy, elevation)
        self.cell_elevation = (
            None if elevation is None else self.domain.elevation[self.domain.mapped]
        )  # type: ignore[index]
        self.places = self.heights.places(self.domain.cells, self.cell_elevation)
        self.notes: list[str] = []
        if self.domain.elevation is not None and elevation is None:
            self.notes.append(
                "The sites have no elevations, so the maps take no account of the terrain."
            )

    def sites(self) -> Variables:
        filtered = self._at_sites(self.model.at_sites(self.winters, smooth=False))
        smoothed = self._at_sites(self.model.at_sites(self.winters, smooth=True))
        readings = self.winters.in_season
        filled = np.where(np.isnan(readings), smoothed.mean, readings)
        filled_sd = np.where(np.isnan(readings), smoothed.sd, 0.0)
        self._count_clipped(smoothed.clipped & np.isnan(readings), "filled gaps")
        ahead = Estimate.of(self.model.forecast(self.latest, self.now))
        variables = {
            **_with_sd("swe", _CUBE, filtered.mean.T, filtered.sd.T, "SWE, given the weeks so far"),
            **_with_sd(
                "swe_filled",
                _CUBE,
                filled.T,
                filled_sd.T,
                "SWE, with gaps filled from the whole season",
            ),
            **_with_sd(
                "forecast", ("site",), ahead.mean[0], ahead.sd[0], "SWE a week after the last map"
            ),
        }
        if isinstance(self.model, NeighbourModel):
            expected = Estimate.of(self.model.residuals(self.winters))
            description = "reading expected from the site's past and its neighbours"
            variables |= _with_sd("expected", _CUBE, expected.mean.T, expected.sd.T, description)
        return variables

    def maps(self) -> Variables:
        weeks = self.winters.season[: self.weeks_so_far]
        mean, sd, clipped = self._on_grid(self.model.field(self.latest, weeks, self.heights))
        self._count_clipped(clipped[-1] > 0, "cells of the last map")
        grid, dates = self.domain.to_grid, self.cube["time"].to_numpy()[: len(weeks), -1]
        variables = {
            "map_time": (("map_time",), dates, {"standard_name": "time"}),
            **_with_sd("swe_map", ("map_time", "y", "x"), grid(mean), grid(sd), "SWE"),
            "normal_map": _mm(
                ("y", "x"),
                grid(self._normal_map),
                "mean of the fitting years' maps for the last map's week",
            ),
        }
        if self.cell_elevation is not None:
            lowest, highest = self.heights.band(self.domain.cells)
            outside = (self.cell_elevation > highest).astype(np.float32) - (
                self.cell_elevation < lowest
            )
            description = "1 above the highest of the sites around, -1 below the lowest, else 0"
            variables["extrapolation"] = (("y", "x"), grid(outside), {"long_name": description})
        return variables

    def basins(self) -> Variables:
        if not self.domain.basins:
            return {}
        cover = self.domain.cover_km2
        field = self.model.field(self.winters, self.winters.season, self.heights)
        means = area_means(field, self.places, cover)
        mean, sd = (
            self._elapsed_only(part.reshape(*self.elapsed.shape, -1))
            for part in (means.mean, means.sd)
        )
        normal = mean_of_known(mean[self.cube["is_fit"].to_numpy()], 0)
        return {
            "basin": (("basin",), np.array(list(self.domain.basins), dtype=object), {}),
            "basin_area": (("basin",), cover.sum(axis=1), {"units": "km2"}),
            **_with_sd("basin_swe", ("basin", "week", "year"), mean.T, sd.T, "basin's mean SWE"),
            "basin_normal": _mm(("basin", "week"), normal.T, "basin's mean over the fitting years"),
            **(self._bands(self.cell_elevation) if self.cell_elevation is not None else {}),
        }

    def network(self) -> Variables:
        area = (
            self.domain.cover_km2.sum(axis=0) if self.domain.basins else np.ones(len(self.places))
        )
        worth = network_worth(self._present, self.places, area)
        new = self.domain.cells[worth.new_cells]
        heights = (
            np.full(len(new), np.nan)
            if self.cell_elevation is None
            else self.cell_elevation[worth.new_cells]
        )
        effect = "in the standard deviation of the whole area's mean"
        return {
            "worth": (
                ("site",),
                worth.rise_without,
                {"long_name": f"rise {effect} without the site", "units": "1"},
            ),
            "new_x_km": (("new_site",), new[:, 0], {"units": "km"}),
            "new_y_km": (("new_site",), new[:, 1], {"units": "km"}),
            "new_elevation": (("new_site",), heights, {"units": "m"}),
            "new_worth": (
                ("new_site",),
                worth.fall_with,
                {"long_name": f"fall {effect} with the new sites so far", "units": "1"},
            ),
        }

    def _bands(self, elevation: Array) -> Variables:
        cover, basin, bottom = elevation_bands(self.domain.cover_km2, elevation)
        means, area = area_means(self._present, self.places, cover), cover.sum(axis=1)
        return {
            "band_basin": (("band",), basin, {"long_name": "index of the band's basin"}),
            "band_bottom": (
                ("band",),
                bottom,
                {"long_name": "lower edge of the band", "units": "m"},
            ),
            "band_area": (("band",), area, {"units": "km2"}),
            **_with_sd(
                "band_swe", ("band",), means.mean[0], means.sd[0], "band's mean SWE in the last map"
            ),
            "band_normal": _mm(
                ("band",), cover @ self._normal_map / area, "band's mean over the fitting years"
            ),
        }

    @cached_property
    def _present(self) -> Field:
        return self.model.field(self.latest, [self.now], self.heights)

    @cached_property
    def _normal_map(self) -> Array:
        training = self.winters.in_years(self.cube["is_fit"].to_numpy())
        return mean_of_known(
            self._on_grid(self.model.field(training, [self.now], self.heights))[0], 0
        ).astype(np.float32)

    def _on_grid(self, field: Field) -> Array:
        """Mean, sd and whether the mean was clipped, each (weeks, cells)."""
        result = np.empty((3, len(field.layers[0].states), len(self.places)), np.float32)
        for part in chunks(len(self.places), max(len(self.winters.xy), result.shape[1])):
            estimate = field.at(self.places[part])
            result[..., part] = estimate.mean, estimate.sd, estimate.clipped
        return result

    def _at_sites(self, prediction: Prediction) -> Estimate:
        """A site that has no normal of its own is read off the map."""
        mean, variance = (
            self._elapsed_only(part) for part in (prediction.mean, prediction.variance)
        )
        unknown = np.isnan(mean) & self.elapsed[..., None]
        if unknown.any():
            mapped = self._sites_from_map
            mean = np.where(unknown, mapped.mean.reshape(mean.shape), mean)
            variance = np.where(unknown, mapped.sd.reshape(mean.shape) ** 2, variance)
        return Estimate.of(Prediction(mean, variance))

    @cached_property
    def _sites_from_map(self) -> Estimate:
        heights = Heights(self.winters.xy, self.winters.elevation)
        return self.model.field(self.winters, self.winters.season, heights).at(heights.sites)

    def _elapsed_only(self, values: Array) -> Array:
        return np.where(self.elapsed[..., None], values, np.nan)

    def _count_clipped(self, clipped: np.ndarray, what: str) -> None:
        if clipped.any():
            self.notes.append(f"Estimates below zero were set to zero in {clipped.sum():,} {what}.")
