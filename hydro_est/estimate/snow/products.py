"""Everything that one model says about the snow, as one dataset."""

from dataclasses import replace

import numpy as np
import xarray as xr

from hydro_est.core.arrays import mean_of_known
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.areas import (
    area_means,
    elevation_bands,
    means_alone,
    network_worth,
)
from hydro_est.core.snow.field import Estimate, at_many
from hydro_est.core.snow.heights import Heights
from hydro_est.errors import listing
from hydro_est.estimate.doubts import doubt_notes, implausible_survey_notes
from hydro_est.estimate.snow.auto import NeighbourModel
from hydro_est.estimate.snow.mapped_model import LATEST, MappedModel
from hydro_est.estimate.snow.variables import Variables, variable, with_sd
from hydro_est.store.domain import grid_dataset
from hydro_est.store.netcdf import with_notes

_CUBE = ("site", "week", "year")


def estimate_snow(mapped: MappedModel) -> xr.Dataset:
    """Sites and basins in every week of the cube; maps and the rest for its latest season."""
    cube, domain = mapped.cube, mapped.domain
    (sites, clipped_gaps), (maps, clipped_cells) = _sites(mapped), _maps(mapped)
    variables = sites | maps | _forecast(mapped) | _expected(mapped) | _basins(mapped)
    variables |= _bands(mapped) | _extrapolation(mapped) | _network(mapped)
    clipped = {"filled gaps": clipped_gaps, "cells of the last map": clipped_cells}
    notes = [
        f"Estimates below zero were set to zero in {n:,} {what}."
        for what, n in clipped.items()
        if n
    ]
    if domain.elevation is not None and mapped.area.cell_elevation is None:
        notes.append("The sites have no elevations, so the maps take no account of the terrain.")
    notes += _notes_on_surveys(mapped) + _notes_on_doubts(mapped)
    coordinates = cube.drop_dims("winter_week").coords
    return with_notes(grid_dataset(domain, variables).assign_coords(coordinates), notes)


def _notes_on_surveys(mapped: MappedModel) -> list[str]:
    """The first says what the last map rests on, and the report puts it beside the answer."""
    if mapped.surveys is None or not isinstance(mapped.model, NeighbourModel):
        return []
    given, today = (
        np.unique(mapped.area.day_numbers(mapped.surveys["time"])),
        mapped.days[-1, mapped.now],
    )
    used = wrong = given[:0]
    if found := mapped.departures:
        used, wrong = found.days[found.usable], found.days[found.implausible]
    used = used[used < today]
    note = "Surveys: none shapes this answer."
    if len(used):
        latest = mapped.area.dates_of(used)[-1]
        note = f"Surveys: {len(used):,} used in this answer, the latest of {latest}."
    notes = [
        note + " That of this very day is scored, but used only afterwards." * (today in given)
    ]
    notes += implausible_survey_notes(mapped.area.dates_of(wrong))
    if len(unused := np.setdiff1d(given[given < today], np.r_[used, wrong])):
        notes.append(
            "These surveys are not used, as the study's years and readings give no map for their "
            f"dates: {listing(mapped.area.dates_of(unused), most=3)}."
        )
    return notes


def _notes_on_doubts(mapped: MappedModel) -> list[str]:
    if "doubted" not in mapped.cube:
        return []
    latest, places = mapped.latest.until(mapped.now), mapped.area.sample
    doubted = mapped.cube["doubted"].to_numpy().T[LATEST] & np.isfinite(latest.values)
    if not doubted.any():
        return []
    answer, without = (
        mapped.model.ground_map(winters, [mapped.now], mapped.area.heights).mean_at(places).mean()
        for winters in (latest, replace(latest, values=np.where(doubted, np.nan, latest.values)))
    )
    return doubt_notes(answer, without, mapped.cube["site"].to_numpy()[doubted.any(axis=(0, 1))])


def _sites(mapped: MappedModel) -> tuple[Variables, int]:
    """And the number of filled gaps that were clipped at zero."""
    winters, read = mapped.winters, mapped.winters.in_season.T
    found = [mapped.model.at_sites(winters, smooth=smooth) for smooth in (False, True)]
    _read_unknown_sites_off_the_map(mapped, found)
    filtered, smoothed = (
        Estimate.of(Prediction(mapped.as_cube(one.mean), mapped.as_cube(one.variance)))
        for one in found
    )
    gaps = np.isnan(read)
    filled = np.where(gaps, smoothed.mean, read), np.where(gaps, smoothed.sd, 0.0)
    variables = with_sd("swe", _CUBE, filtered.mean, filtered.sd, "SWE, given the weeks so far")
    variables |= with_sd("swe_filled", _CUBE, *filled, "SWE, with gaps filled from the season")
    return variables, int(np.sum(smoothed.clipped & gaps))


def _read_unknown_sites_off_the_map(mapped: MappedModel, predictions: list[Prediction]) -> None:
    """Fill in, in place, the gaps of the sites that have no normal of their own."""
    winters = mapped.winters
    unknown = np.isnan(predictions[0].mean) & mapped.elapsed
    years, sites = unknown.sum(axis=(1, 2)) > 0, unknown.sum(axis=(0, 1)) > 0
    if not years.any():
        return
    heights = Heights(winters.xy, winters.elevation)
    found = mapped.model.site_map(winters.in_years(years), winters.season, heights).at(
        heights.sites[sites]
    )
    wanted = unknown[years][..., sites].reshape(found.mean.shape)
    for prediction in predictions:
        prediction.mean[unknown] = found.mean[wanted]
        prediction.variance[unknown] = found.sd[wanted] ** 2


def _forecast(mapped: MappedModel) -> Variables:
    ahead = Estimate.of(mapped.model.forecast(mapped.latest, mapped.now))
    return with_sd("forecast", "site", ahead.mean[0], ahead.sd[0], "SWE a week after the last map")


def _expected(mapped: MappedModel) -> Variables:
    if not isinstance(mapped.model, NeighbourModel):
        return {}
    expected = Estimate.of(mapped.model.residuals(mapped.winters))
    description = "reading expected from the site's past and its neighbours"
    return with_sd("expected", _CUBE, expected.mean.T, expected.sd.T, description)


def _maps(mapped: MappedModel) -> tuple[Variables, int]:
    """And the number of cells of the last map that were clipped at zero."""
    found = at_many(mapped.snow(LATEST, mapped.weeks_so_far), mapped.area.places)
    dates, grid = mapped.cube["time"].to_numpy()[: len(found.mean), -1], mapped.domain.to_grid
    normal = "mean of the fitting years' maps for the last map's week"
    variables = {
        "map_time": ("map_time", dates, {"standard_name": "time"}),
        **with_sd("swe_map", ("map_time", "y", "x"), grid(found.mean), grid(found.sd), "SWE"),
        "normal_map": variable(("y", "x"), grid(mapped.normal_map.astype(np.float32)), normal),
    }
    return variables, int(found.clipped[-1].sum())


def _extrapolation(mapped: MappedModel) -> Variables:
    if (elevation := mapped.area.cell_elevation) is None:
        return {}
    lowest, highest = mapped.area.heights.band(mapped.domain.cells)
    outside = (elevation > highest).astype(np.float32) - (elevation < lowest)
    meaning = "1 above the highest of the sites around, -1 below the lowest, else 0"
    return {"extrapolation": variable(("y", "x"), mapped.domain.to_grid(outside), meaning, "1")}


def _basins(mapped: MappedModel) -> Variables:
    if not mapped.domain.basins:
        return {}
    cover, season = mapped.domain.cover_km2, mapped.winters.season
    means = area_means(mapped.snow(slice(None), season), mapped.area.places, cover)
    mean, sd = mapped.as_cube(means.mean), mapped.as_cube(means.sd)
    normal = mean_of_known(mean[..., mapped.cube["is_fit"].to_numpy()], 2)
    dated: Variables = {}
    if mapped.departures:
        then = means_alone(mapped.normal(slice(None), season), mapped.area.places, cover)
        then = then.reshape(mean.T.shape).T
        normal, about = then[..., -1], "basin's normal, with the surveys known on each date"
        dated = {"basin_normal_then": variable(("basin", "week", "year"), then, about)}
    return dated | {
        "basin": ("basin", np.array(list(mapped.domain.basins), dtype=object), {}),
        "basin_area": variable("basin", cover.sum(axis=1), "basin's area", "km2"),
        **with_sd("basin_swe", ("basin", "week", "year"), mean, sd, "basin's mean SWE"),
        "basin_normal": variable(("basin", "week"), normal, "basin's mean over the fitting years"),
    }


def _bands(mapped: MappedModel) -> Variables:
    if not mapped.domain.basins or mapped.area.cell_elevation is None:
        return {}
    cover, basin, bottom = elevation_bands(mapped.domain.cover_km2, mapped.area.cell_elevation)
    means, area = (
        area_means(mapped.snow(LATEST, [mapped.now]), mapped.area.places, cover),
        cover.sum(axis=1),
    )
    normal = cover @ mapped.normal_map / area
    return {
        "band_basin": variable("band", basin, "index of the band's basin", "1"),
        "band_bottom": variable("band", bottom, "lower edge of the band", "m"),
        "band_area": variable("band", area, "band's area", "km2"),
        **with_sd("band_swe", "band", means.mean[0], means.sd[0], "band's mean in the last map"),
        "band_normal": variable("band", normal, "band's mean over the fitting years"),
    }


def _network(mapped: MappedModel) -> Variables:
    domain, elevation = mapped.domain, mapped.area.cell_elevation
    snow = mapped.from_sites(LATEST, [mapped.now])
    worth = network_worth(snow, mapped.area.places, mapped.area.weights_km2)
    x, y = domain.cells[worth.new_cells].T
    heights = np.full(len(x), np.nan) if elevation is None else elevation[worth.new_cells]
    effect = "in the standard deviation of the whole area's mean"
    return {
        "worth": variable("site", worth.rise_without, f"rise {effect} without the site", "1"),
        "new_x_km": variable("new_site", x, "easting of a proposed site", "km"),
        "new_y_km": variable("new_site", y, "northing of a proposed site", "km"),
        "new_elevation": variable("new_site", heights, "elevation of a proposed site", "m"),
        "new_worth": variable("new_site", worth.fall_with, f"fall {effect} so far", "1"),
    }
