"""The snow of the latest winter, day by day, beside that of the winters before it."""

import hashlib
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import TypeAdapter

from hydro_est import __version__
from hydro_est.config.snow import SnowStudy
from hydro_est.core.arrays import Array, Mask
from hydro_est.core.snow.daily import LONGEST_WEEK, DailyCalibration
from hydro_est.core.snow.field import at_many
from hydro_est.errors import listing, long_date
from hydro_est.estimate.doubts import doubt_notes, implausible_survey_notes
from hydro_est.estimate.snow.daily_model import DailyModel, earlier_winters
from hydro_est.estimate.snow.mapped_area import MappedArea
from hydro_est.estimate.snow.variables import Variables, variable, with_sd
from hydro_est.standardize.water_years import WaterYears, year_and_day
from hydro_est.store.domain import grid_dataset, read_domain
from hydro_est.store.flags import Flag
from hydro_est.store.job import Job, sha256_of
from hydro_est.store.netcdf import read_dataset, with_notes, write_dataset
from hydro_est.store.tables import read_parquet

OF_THE_SITES = "mean of the sites"
"""Takes the place of the basins in a study without any."""
_WORTH_TELLING, _MOSTLY = 0.05, 0.5
_CALIBRATION: TypeAdapter[DailyCalibration | None] = TypeAdapter(DailyCalibration | None)


def run(job: Job[SnowStudy]) -> None:
    series = read_dataset(job.paths.series, ["swe", "flag"])
    record, area = WaterYears.of(series), MappedArea(series, read_domain(job.paths.domain))
    surveys = read_parquet(job.paths.surveys) if job.study.surveys else None
    surveys = None if surveys is None else surveys[surveys["time"] < record.today]
    model = DailyModel(record, area, earlier_winters(record, area), None, surveys)
    model, earlier_basins = _taught(model, job)
    write_dataset(current_snow(model, earlier_basins), job.paths.current, job.provenance())


def _taught(model: DailyModel, job: Job[SnowStudy]) -> tuple[DailyModel, Array]:
    """The earlier winters take most of the time, so a daily update finds their results kept."""
    path, digest = job.paths.earlier_winters, _digest(model, job)
    if job.kept_fit and path.exists() and (kept := read_dataset(path)).attrs["digest"] == digest:
        calibration = _CALIBRATION.validate_json(kept.attrs["calibration"])
        return replace(model, calibration=calibration), kept["swe"].to_numpy()
    model = replace(model, calibration=model.earlier.calibrate())
    basins = model.earlier_basins().astype(np.float32)
    about = {"digest": digest, "calibration": _CALIBRATION.dump_json(model.calibration).decode()}
    write_dataset(xr.Dataset({"swe": (("year", "day", "basin"), basins)}), path, about)
    return model, basins


def _digest(model: DailyModel, job: Job[SnowStudy]) -> str:
    """Of all that the earlier winters' results rest on."""
    area, digest = model.area, hashlib.sha256(__version__.encode())
    cover = area.domain.cover_km2
    arrays = [model.earlier.values, area.heights.sites, area.places]
    arrays += [area.sites["elevation"].to_numpy().astype(float)]
    arrays += [cover.data, cover.indices, cover.indptr]
    if model.surveys is not None and len(model.surveys):
        last = pd.DatetimeIndex([model.surveys["time"].max()])
        year, day = year_and_day(last, model.record.southern)
        digest.update(f"{sha256_of(job.paths.surveys)}{last[0]}".encode())
        if year[0] == model.record.years[-1]:
            arrays.append(model.record.values[-1, : day[0] + LONGEST_WEEK])
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def current_snow(model: DailyModel, earlier_basins: Array) -> xr.Dataset:
    record, domain, sites = model.record, model.area.domain, model.sites
    basins, today = model.basins(), at_many(model.snow(np.array([record.day])), model.area.places)
    real = record.dates.notna()
    so_far = real[: record.day + 1]
    area_km2 = domain.cover_km2.sum(axis=1) if domain.basins else [np.nan]
    grids = domain.to_grid(today.mean[0]), domain.to_grid(today.sd[0])
    variables: Variables = {
        "time": ("time", record.dates[: record.day + 1][so_far], {"standard_name": "time"}),
        "date": ("date", record.dates[real], {"long_name": "day of the latest water year"}),
        "year": ("year", record.years[:-1], {"long_name": "earlier water year"}),
        "basin": ("basin", np.array(list(domain.basins) or [OF_THE_SITES], dtype=object), {}),
        "basin_area": variable("basin", area_km2, "basin's area", "km2"),
        **with_sd(
            "basin_swe", ("time", "basin"), basins.mean[so_far], basins.sd[so_far], "basin's SWE"
        ),
        "basin_swe_hindsight": variable(
            ("time", "basin"),
            model.in_hindsight(basins.mean)[so_far],
            "basin's SWE, with the surveys known on the last day",
        ),
        "earlier_swe": variable(
            ("year", "date", "basin"),
            earlier_basins[:, real] * model.effect_of_new_sites[:, None].astype(np.float32),
            "basin's SWE on that day of the year",
        ),
        **with_sd("swe", ("time", "site"), sites.mean[so_far], sites.sd[so_far], "site's SWE"),
        "reading": variable("site", record.values[-1, record.day], "reading on the last day"),
        **with_sd("swe_map", ("y", "x"), *grids, "SWE on the last day"),
    }
    dataset = grid_dataset(domain, variables).assign_coords(model.area.sites["site"].coords)
    topics = _notes_on_doubts, _notes_on_the_day, _notes_on_new_sites, _notes_on_the_past
    notes = [note for notes_on in (*topics, _notes_on_surveys) for note in notes_on(model)]
    return with_notes(dataset.assign_attrs(ends_in_winter=int(record.ends_in_winter)), notes)


def _notes_on_the_day(model: DailyModel) -> list[str]:
    record, swe = model.record, model.area.sites["swe"]
    last = swe.indexes["time"][swe.notnull().any("site").to_numpy()][-1]
    if last == record.today:
        return []
    return [f"Readings go on to {long_date(last)}, but from too few sites to speak for the rest."]


def _notes_on_new_sites(model: DailyModel) -> list[str]:
    if (most := np.abs(model.effect_of_new_sites - 1).max(initial=0)) < _WORTH_TELLING:
        return []
    sites = listing(model.area.sites["site"].to_numpy()[model.lacking.any(axis=0)], most=3)
    return [
        f"Earlier winters lack the new sites {sites}, and are scaled by up to {most:.0%} to match. "
        "That makes the normal and the outlook less sure than they look."
    ]


def _notes_on_the_past(model: DailyModel) -> list[str]:
    """A young network's normal comes from its few old sites."""
    read = np.isfinite(model.earlier.values[..., np.isfinite(model.sites.mean[-1])]).sum(axis=1) > 0
    thin = read.sum(axis=1) < _MOSTLY * read.shape[1]
    if thin.sum() <= _MOSTLY * len(thin):
        return []
    return [
        f"In {thin.sum()} of the {len(thin)} earlier winters, most of today's {read.shape[1]} "
        "sites have no reading. The normal and the percentile lean on the few that have, and are "
        "less sure than they look."
    ]


def _notes_on_surveys(model: DailyModel) -> list[str]:
    if not (found := model.departures):
        return []
    dates = model.area.dates_of(found.days)
    used, notes = dates[found.usable], implausible_survey_notes(dates[found.implausible])
    return (
        [f"Surveys: {len(used):,} used, the latest of {used[-1]}.", *notes] if len(used) else notes
    )


def _notes_on_doubts(model: DailyModel) -> list[str]:
    record, area = model.record, model.area
    doubted = _doubted_this_winter(record, area.sites)
    if not doubted.any():
        return []
    values = record.values.copy()
    values[-1][doubted] = np.nan
    other = replace(model, record=replace(record, values=values))
    answer, without = (
        one.snow(np.array([record.day])).mean_at(area.sample).mean() for one in (model, other)
    )
    return doubt_notes(answer, without, area.sites["site"].to_numpy()[doubted.any(axis=0)])


def _doubted_this_winter(record: WaterYears, series: xr.Dataset) -> Mask:
    """(days, sites)."""
    flags = series["flag"].reindex(time=record.dates, fill_value=0)
    return (flags.to_numpy().T & Flag.DOUBTED.value > 0) & np.isfinite(record.values[-1])
