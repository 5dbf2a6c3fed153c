"""The clean step: each series corrected for drift, flagged, and filled across its short gaps."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.base import seconds
from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.core.arrays import Indices, Mask
from hydro_est.core.cleaning.drift import rounding_variance
from hydro_est.core.cleaning.gaps import absent_times, fill_gaps
from hydro_est.estimate.water_quality.calibrations import (
    cautions,
    corrections,
    hours_of,
    settle,
    while_handled,
)
from hydro_est.read.calibrations import read_log
from hydro_est.store.cleaned import COLUMNS, Qartod, as_dataset
from hydro_est.store.flags import Flag
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset, with_notes, write_dataset
from hydro_est.store.tables import read_about, write_csv
from hydro_est.store.water_quality import with_list

_ENTRY = [
    *("site", "variable", "start", "end", "gap", "kind"),
    *("gap_sd", "gap_from", "seen", "seen_sd", "place"),
]
_MAIN_TESTS = {"out_of_range", "spike", "flat_line"}
"""With all of these skipped, a reading has not been evaluated."""


def run(job: Job[WaterQualityStudy]) -> None:
    study, grid = job.study, read_dataset(job.paths.series)
    series, notes = dict(_each_as_read(grid)), list[str]()
    log = read_log(study, series, read_about(job.paths.readings)["daily"], notes)
    longest = seconds(study.longest_fill) / 3600 if study.longest_fill else 0.0
    passed = Qartod.NOT_EVALUATED if set(study.screening.skip) >= _MAIN_TESTS else Qartod.PASS
    tables, logs = [], []
    for (site, variable), read in series.items():
        own = log[(log["site"] == site) & (log["variable"] == variable)]
        table, entries = _clean(_with_absent_rows(read), own, longest, passed)
        tables.append(table.reset_index(names="time").assign(site=site, variable=variable))
        logs.append(entries)
    table, log = pd.concat(tables, ignore_index=True), pd.concat(logs, ignore_index=True)
    dataset = with_list(as_dataset(table, grid), "calibrations", log[_ENTRY])
    write_dataset(with_notes(dataset, notes + cautions(log)), job.paths.cleaned, job.provenance())
    write_csv(table[COLUMNS], job.paths.tables / "cleaned.csv")
    stamps = {key: log[key].dt.strftime("%Y-%m-%d %H:%M:%SZ") for key in ("start", "end")}
    write_csv(log[_ENTRY].assign(**stamps), job.paths.tables / "calibrations.csv")


def _each_as_read(grid: xr.Dataset) -> Iterator[tuple[tuple[str, str], pd.DataFrame]]:
    for site in grid.indexes["site"]:
        for variable in grid.indexes["variable"]:
            own = grid.sel(site=site, variable=variable)
            fields = {name: own[name].to_numpy() for name in ("as_read", "value", "flag")}
            rows = pd.DataFrame(fields, grid.indexes["time"].as_unit("us"))
            if rows["as_read"].notna().any():
                yield (site, variable), rows[rows["as_read"].notna() | (rows["flag"] > 0)]


def _with_absent_rows(read: pd.DataFrame) -> pd.DataFrame:
    absent = pd.DatetimeIndex(absent_times(read.index.asi8).astype("M8[us]"))
    rows = read.reindex(read.index.union(absent))
    return rows.assign(flag=rows["flag"].fillna(0).astype(int))


def _clean(
    rows: pd.DataFrame, entries: pd.DataFrame, longest: float, passed: Qartod
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cleaned rows of one series, and its entries as they were applied."""
    hours, values = hours_of(rows.index), rows["value"].to_numpy()
    doubted = rows["flag"].to_numpy() & int(Flag.DOUBTED | Flag.SUSPECT) > 0
    entries = settle(entries, rows["value"][~doubted].dropna(), rows.index)
    suspect = doubted | while_handled(entries, rows.index)
    added, added_sd = corrections(entries, hours)
    corrected = values + added
    if not (values < 0).any():  # such as turbidity: a correction must not take it below nothing
        suspect |= corrected < 0
        added, corrected = np.fmax(added, -values), np.maximum(corrected, 0)
    least = rounding_variance(values[np.isfinite(values)])
    fill, sd = fill_gaps(hours, np.where(suspect, np.nan, corrected), longest, least)
    filled = np.isnan(values) & np.isfinite(fill)
    cleaned = np.where(filled, fill, corrected)
    columns = {
        "raw": rows["as_read"],
        "cleaned": cleaned,
        "qartod": _flags(rows, suspect, passed),
        "filled": filled.astype(np.int8),
        "sd": np.where(filled, sd, np.nan),
        "correction": np.where(np.isfinite(cleaned), added, np.nan),
        "correction_sd": np.where(np.isfinite(cleaned), added_sd, np.nan),
    }
    return pd.DataFrame(columns, rows.index), entries


def _flags(rows: pd.DataFrame, suspect: Mask, passed: Qartod) -> Indices:
    failed = rows["flag"] & int(Flag.SET_ASIDE | Flag.REJECTED) > 0
    cases = {Qartod.FAIL: failed, Qartod.MISSING: rows["value"].isna(), Qartod.SUSPECT: suspect}
    return np.select(list(cases.values()), list(cases), passed).astype(np.int8)
