"""Surveys as GeoTIFFs, averaged onto the mapped cells."""

from collections import defaultdict
from datetime import date

import numpy as np
import pandas as pd
import rasterio
from rasterio.io import DatasetReader
from rasterio.windows import Window

from hydro_est.config.surveys import Surveys
from hydro_est.core.arrays import Array
from hydro_est.errors import listing
from hydro_est.read.amounts import AmountFile
from hydro_est.read.cutoff import is_later
from hydro_est.read.rasters import open_raster
from hydro_est.read.surveys.limits import (
    impossible,
    looks_like_metres,
    refuse_metres_as_mm,
    why_impossible,
)
from hydro_est.read.surveys.names import date_of, dates_in, refuse_snow_depth, units_in_name
from hydro_est.read.surveys.overlay import pieces_of
from hydro_est.read.tables.times import TIME, Stamps
from hydro_est.store.domain import Domain

_LEAST_COVER = 0.5 - 1e-6
"""Half of a cell, less what rounding may take from exactly half."""
_UNTAGGED_FILLS = (-9999.0, float(np.finfo(np.float32).min))
_SAMPLE_SIDE = 1000
_CACHE_BYTES = 256 << 20
"""GDAL would otherwise keep a twentieth of the machine's memory."""


def read_rasters(
    files: list[AmountFile], source: Surveys, domain: Domain
) -> tuple[pd.DataFrame, list[str]]:
    """`time`, `x_km`, `y_km` and `value` of the cells that are at least half covered.

    The files of one date are one survey, and are averaged where they overlap.
    """
    sums: dict[date, Array] = defaultdict(lambda: np.zeros((2, domain.mapped.sum())))
    for file in files:
        with (
            rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES),
            open_raster(file.path, "snow water equivalent") as raster,
        ):
            refuse_snow_depth(file)
            if days := _in_time(file, _band_dates(raster, file, source.date)):
                for band, summed in _sum_bands(raster, file, list(days), domain).items():
                    sums[days[band]] += summed
    if not sums:
        return pd.DataFrame(), []
    surveys = {day: _cells(day, sums[day], domain) for day in sorted(sums)}
    table, notes = pd.concat(surveys.values()), []
    touched = sum(int((area > 1e-6 * domain.cell_km**2).sum()) for _, area in sums.values())
    if touched > len(table):
        notes.append(
            "Cells of which a survey covers less than half were left out: "
            f"{touched - len(table):,} of {touched:,}."
        )
    if elsewhere := [day for day, cells in surveys.items() if cells.empty]:
        notes.append(f"Surveys that cover no mapped cell were left out: {listing(elsewhere)}.")
    return table, notes


def _cells(day: date, sums: Array, domain: Domain) -> pd.DataFrame:
    water, area = sums
    covered = area >= _LEAST_COVER * domain.cell_km**2
    x_km, y_km = domain.cells[covered].T
    return pd.DataFrame(
        {
            "time": pd.Timestamp(day),
            "x_km": x_km,
            "y_km": y_km,
            "value": water[covered] / area[covered],
        }
    )


def _band_dates(raster: DatasetReader, file: AmountFile, declared: date | None) -> list[date]:
    days = [day for text in raster.descriptions for day in dates_in(text or "")[:1]]
    if raster.count > 1 and len(set(days)) < raster.count:
        raise file.error(
            f"has {raster.count} bands, and they are not each described by a date of their own. "
            "Give each a description such as 2019-04-17, or save the band of SWE by itself."
        )
    if days and declared and days != [declared]:
        raise file.error(
            f"is dated {listing(days)}, but {file.key('date')} is {declared}. Remove the key."
        )
    return days or [date_of(file, declared)]


def _in_time(file: AmountFile, days: list[date]) -> dict[int, date]:
    """The dates of the bands that do not come after the cutoff, by their numbers."""
    stamps = Stamps(np.array(days, TIME), has_clock=False)
    later = is_later(file, stamps) if file.cutoff else np.zeros(len(days), bool)
    return {band: day for band, day in enumerate(days, 1) if not later[band - 1]}


def _sum_bands(
    raster: DatasetReader, file: AmountFile, bands: list[int], domain: Domain
) -> dict[int, Array]:
    """By band, (2, mapped cells): each cell's water in mm km², and its surveyed km²."""
    scales = {band: file.mm_per_unit(_units(raster, file, band)) for band in bands}
    sums, negatives = np.zeros((len(bands), 2, domain.mapped.sum())), 0
    for piece in pieces_of(raster, domain):
        for row, (band, mm_per_unit) in enumerate(scales.items()):
            mm = _read_swe(raster, file, band, mm_per_unit, window=piece.window)
            known = ~np.isnan(mm)
            if known.any():
                negatives += int((mm < 0).sum())
                sums[row] += piece.integral(np.fmax(mm, 0)), piece.integral(known)
    if negatives:
        file.notes.append(f"Pixels a little below zero were taken as zero: {negatives:,}.")
    surveyed = sums[:, 1] > 0
    if looks_like_metres(sums[:, 0][surveyed] / sums[:, 1][surveyed], scales[bands[0]]):
        # The mapped area may just have melted out, so the whole file decides.
        shape = tuple(min(side, _SAMPLE_SIDE // int(len(bands) ** 0.5)) for side in raster.shape)
        samples = [_read_swe(raster, file, *band, out_shape=shape) for band in scales.items()]
        refuse_metres_as_mm(file, np.array(samples), scales[bands[0]])
    return dict(zip(bands, sums, strict=True))


def _units(raster: DatasetReader, file: AmountFile, band: int) -> str | None:
    tags = {key.lower(): text for key, text in (raster.tags() | raster.tags(band)).items()}
    return raster.units[band - 1] or tags.get("units") or units_in_name(file)


def _read_swe(
    raster: DatasetReader,
    file: AmountFile,
    band: int,
    mm_per_unit: float,
    window: Window | None = None,
    out_shape: tuple[int, ...] | None = None,
) -> Array:
    """A band's pixels in mm; NaN where it has no data."""
    read = raster.read(band, window=window, out_shape=out_shape, masked=True)
    stored, codes = read.data, np.array([*_UNTAGGED_FILLS, *file.missing_codes()])
    # In the pixels' own precision, a code such as -999.9 equals itself.
    codes = codes.astype(stored.dtype) if stored.dtype.kind == "f" else codes
    gaps = np.ma.getmaskarray(read) | ~np.isfinite(stored) | np.isin(stored, codes)
    mm = np.where(gaps, np.nan, stored).astype(float, copy=False)
    mm *= raster.scales[band - 1] * mm_per_unit
    mm += raster.offsets[band - 1] * mm_per_unit
    if (wrong := impossible(mm)).any():
        row, column = np.argwhere(wrong)[0]
        place = (
            f" at row {row + window.row_off}, column {column + window.col_off}" if window else ""
        )
        raise file.error(
            f"the value {stored[row, column]!s}{place} of band {band} "
            f"{why_impossible(file, mm[row, column])}"
        )
    return mm
