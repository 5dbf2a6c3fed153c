"""Set a model's maps beside a reference and surveys. No map has seen a survey of its own date."""

from dataclasses import astuple
from functools import partial

import numpy as np
import pandas as pd

from hydro_est.config.snow import SnowStudy
from hydro_est.core.arrays import Array
from hydro_est.core.snow.areas import area_means
from hydro_est.core.snow.field import Estimate, SnowMap
from hydro_est.core.snow.surveys import at_measurements
from hydro_est.errors import InputError, listing
from hydro_est.estimate.snow import mapped_model_of
from hydro_est.estimate.snow.mapped_model import MappedModel
from hydro_est.read.reference import read_reference
from hydro_est.read.tables.names import fold
from hydro_est.store.job import Job
from hydro_est.store.tables import write_parquet
from hydro_est.validate.scores import DEPTH_COLUMNS

_ESTIMATED = ("predicted", "sd", "lower", "upper")
COLUMNS = [
    *("model", "against", "basin", "time", "x_km", "y_km", "elevation"),
    *(*DEPTH_COLUMNS, "without_surveys"),
]


def run(job: Job[SnowStudy]) -> None:
    mapped, notes, tables = mapped_model_of(job), list[str](), list[pd.DataFrame]()
    if job.study.reference:
        reference = reference_of(job.study, list(mapped.domain.basins), notes)
        tables.append(against_reference(mapped, _in_season(mapped, reference, "reference", notes)))
    if mapped.surveys is not None:
        tables.append(against_surveys(mapped, _in_season(mapped, mapped.surveys, "surveys", notes)))
    table = pd.concat([part for part in tables if len(part)] or tables, ignore_index=True)
    table = table.assign(model=job.model_name).reindex(columns=COLUMNS)
    if len(unmapped := table["time"][table["predicted"].isna()].unique()):
        notes.append(
            f"{len(unmapped):,} dates are not scored, as no site was read in a week beside them: "
            f"{listing(unmapped.strftime('%Y-%m-%d'), most=3)}."
        )
    table = table.dropna(subset="predicted")
    write_parquet(table, job.paths.compared(job.model_name), {"notes": notes})


def reference_of(study: SnowStudy, basins: list[str], notes: list[str]) -> pd.DataFrame:
    """The rows of the study's basins, named as the study names them."""
    source = study.reference
    assert source
    table, found = read_reference(source, study.cutoff)
    notes += found
    if (table["basin"] == "").any() and len(basins) > 1:
        raise InputError(
            f"{source.path}: does not say which of the study's {len(basins)} basins its values "
            "are for. Add a column 'basin', or name it as reference.columns.basin."
        )
    spelling = {"": basins[0]} | {fold(name): name for name in basins}
    named = {name: name if name in basins else spelling.get(fold(name)) for name in table["basin"]}
    if named and not any(named.values()):
        notes.append(
            f"Caution: the reference is not scored, as it has {listing(named)} and the study has "
            f"{listing(basins)}. Give the basins the same names."
        )
    return table.assign(basin=table["basin"].map(named)).dropna(subset="basin")


def _in_season(mapped: MappedModel, rows: pd.DataFrame, key: str, notes: list[str]) -> pd.DataFrame:
    within = mapped.reaches(mapped.area.day_numbers(rows["time"]), mapped.winters.season)
    if not within.all():
        dates = np.unique(rows["time"][~within].to_numpy("datetime64[D]"))
        notes.append(
            f"{'' if within.any() else 'Caution: '}{len(dates):,} of the "
            f"{rows['time'].dt.floor('D').nunique():,} dates of the {key} are not scored, as they "
            f"lie outside the study's season or years: {listing(dates, most=3)}. To score them, "
            "widen season and years."
        )
    return rows[within]


def against_reference(mapped: MappedModel, reference: pd.DataFrame) -> pd.DataFrame:
    """A date between two weeks of the season is interpolated."""
    rows = reference.rename(columns={"value": "observed"}).assign(against="reference")
    if rows.empty:
        return rows
    days, day = np.unique(mapped.area.day_numbers(rows["time"]), return_inverse=True)
    basins, basin = np.unique(
        pd.Index(mapped.domain.basins).get_indexer(rows["basin"]), return_inverse=True
    )
    cover, plain = mapped.domain.cover_km2[basins], mapped.on_days(days, mapped.winters.season)
    without = with_them = area_means(plain, mapped.area.places, cover)
    if mapped.departures:
        with_them = area_means(mapped.with_surveys(plain, days), mapped.area.places, cover)
    found = (values[day, basin] for values in astuple(Estimate.of(with_them)))
    return rows.assign(
        without_surveys=without.mean[day, basin], **dict(zip(_ESTIMATED, found, strict=False))
    )


def against_surveys(mapped: MappedModel, rows: pd.DataFrame) -> pd.DataFrame:
    if rows.empty:
        return pd.DataFrame()
    surveys, spots = mapped.area.gather(rows)
    plain = mapped.on_days(surveys.days, mapped.winters.season)
    without = found = at_measurements(surveys, partial(_amounts, plain), plain.width)
    if mapped.departures:
        aided = mapped.with_surveys(plain, surveys.days)
        found = at_measurements(surveys, partial(_amounts, aided), aided.width)
    spots["elevation"] = mapped.area.heights.elevation_of(surveys.spots)
    return spots.iloc[surveys.spot].assign(
        against="surveys",
        time=mapped.area.dates_of(surveys.days).astype("datetime64[us]")[surveys.survey],
        observed=surveys.swe,
        without_surveys=without[0],
        **dict(zip(_ESTIMATED, found, strict=True)),
    )


def _amounts(snow: SnowMap, places: Array) -> tuple[Array, ...]:
    return astuple(snow.at(places))[: len(_ESTIMATED)]
