"""Readings to series.nc."""

import json
from collections import Counter

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.base import seconds
from hydro_est.config.station_rain import COEFFICIENTS, StationRainStudy, Storms, whole_hours
from hydro_est.config.units import INTERNAL_UNITS
from hydro_est.core.arrays import Array, Indices
from hydro_est.core.covers.steps import HOUR
from hydro_est.core.station.totals import Totals
from hydro_est.errors import InputError, listing
from hydro_est.standardize.gauge_totals import GaugeTotals, gauge_totals, notes_on_gaps
from hydro_est.standardize.rain_account import with_losses
from hydro_est.standardize.station_rain.hours import Hourly, on_hours, usual_minute
from hydro_est.standardize.station_rain.periods import CALIBRATION, SCORING, periods
from hydro_est.standardize.station_rain.record import records
from hydro_est.standardize.station_rain.weather import hourly_drivers
from hydro_est.store.flags import FLAG_DTYPE, Flag, flag_attributes
from hydro_est.store.netcdf import with_notes
from hydro_est.store.readings import Readings

DIMS = ("site", "time")
_LONGEST_RECORD_YEARS = 200
_LONG_NAMES = {
    "precipitation": "total over the `hours` that end at this time",
    "temperature": "air temperature",
    "dew_point": "dew point",
    "pressure": "station pressure",
    "f": "inflow of moisture to the cloud",
    "h": "minus the rate at which the cloud empties",
    "phi": "rate at which the cloud's water reaches the ground",
}


def hourly_series(readings: Readings, study: StationRainStudy) -> xr.Dataset:
    rows: dict[str, dict[str, pd.DataFrame]] = {site: {} for site in readings.sites.index}
    for (site, variable), part in readings.table.groupby(["site", "variable"], observed=True):
        rows[site][variable] = part
    gauges = gauge_totals(readings, study.gaps == "accumulated")
    minute = usual_minute(gauges.values()) if gauges else 0
    hourly = {site: on_hours(gauge, minute) for site, gauge in gauges.items()}
    axis = _axis([own.totals for own in hourly.values()], study)
    ends = axis * float(HOUR) + 60 * minute
    time = pd.to_datetime(ends.astype("int64"), unit="s").as_unit("ns")

    series = _rain([hourly[site].totals if site in hourly else None for site in rows], axis)
    series = series.assign_coords(**readings.site_coordinates(), time=time)
    for row, (site, own) in enumerate(rows.items()):
        elevation = float(readings.sites["elevation"][site])
        for name, values in hourly_drivers(own, ends, readings.daily, elevation).items():
            if np.isfinite(values).any():
                if name not in series:
                    series[name] = xr.full_like(series["precipitation"], np.nan)
                series[name].data[row] = values
    for name in _LONG_NAMES.keys() & series.keys():
        series[name].attrs = {"long_name": _LONG_NAMES[name], "units": INTERNAL_UNITS[name]}
    supplied = [name for name in COEFFICIENTS if any(name in own for own in rows.values())]
    series = _with_storms(series, study).assign_attrs(
        supplied_coefficients=json.dumps(supplied),
        time_zone="the record's own dates" if readings.daily else "UTC",
    )
    series = _with_losses(series, gauges, hourly)
    notes = [*notes_on_gaps(gauges.values()), *_notes(list(hourly.values()), minute)]
    return _with_tasks(with_notes(series, [*readings.notes, *notes, *_gaps(series)]), study)


def hourly_totals(readings: Readings, study: StationRainStudy, like: xr.Dataset) -> Array:
    """The (sites, hours) totals of other readings, on the axis of a series."""
    times = like.indexes["time"]
    axis, totals = times.floor("h").as_unit("s").asi8 // 3600, np.full(like["hours"].shape, np.nan)
    for site, gauge in gauge_totals(readings, study.gaps == "accumulated").items():
        own = on_hours(gauge, times[0].minute).totals["value"].reindex(axis)
        totals[like.indexes["site"].get_loc(site)] = own
    return totals


def _with_losses(
    series: xr.Dataset, gauges: dict[str, GaugeTotals], hourly: dict[str, Hourly]
) -> xr.Dataset:
    lost = pd.DataFrame(
        [(gauges[site].overlapped_mm, own.incomplete_mm) for site, own in hourly.items()],
        list(hourly),
        ["overlapping", "incomplete"],
    )
    return with_losses(series, lost.reindex(series.indexes["site"], fill_value=0.0))


def _notes(hourly: list[Hourly], minute: int) -> list[str]:
    moved, unfilled = sum(own.moved for own in hourly), sum(own.incomplete for own in hourly)
    counts = {
        f"Totals moved to the nearest hour that ends at minute {minute}": moved,
        "Hours treated as missing because their readings do not fill them": unfilled,
    }
    return [f"{words}: {count:,}." for words, count in counts.items() if count]


def _axis(hourly: list[pd.DataFrame], study: StationRainStudy) -> Indices:
    known = [site.dropna() for site in hourly if site["value"].notna().any()]
    if not known:
        raise InputError(
            f"{study.observation_paths}: holds no usable total of precipitation. Check its "
            "columns, units and missing-value codes, and that short readings fill whole hours. If "
            "a reading is no total over one step, say what it is with observations.covers."
        )
    first = min(site.index[0] - site["hours"].iloc[0] + 1 for site in known)
    last = max(site.index[-1] for site in known)
    if last - first > _LONGEST_RECORD_YEARS * 8766:
        begins, ends = (np.datetime64(int(hour), "h").astype("M8[D]") for hour in (first, last))
        raise InputError(
            f"{study.observation_paths}: runs from {begins} to {ends}, which is over "
            f"{_LONGEST_RECORD_YEARS} years of hours. Look for a mistyped date."
        )
    return np.arange(first, last + 1)


def _rain(hourly: list[pd.DataFrame | None], axis: Indices) -> xr.Dataset:
    shape = (len(hourly), len(axis))
    values, hours = np.full(shape, np.nan), np.zeros(shape, np.int32)
    flags = np.zeros(shape, FLAG_DTYPE)
    for row, site in enumerate(hourly):
        if site is not None:
            site = site.reindex(axis)
            values[row], flags[row] = site["value"], site["flag"].fillna(0)
            hours[row] = site["hours"].where(site["value"].notna(), 0)
            totals = Totals.from_ends(values[row], hours[row])
            flags[row, totals.each_step(totals.lengths > 1)] |= int(Flag.ACCUMULATED)
    about_hours = {"long_name": "hours that the total covers; 0 where no total ends"}
    return xr.Dataset(
        {
            "precipitation": (DIMS, values),
            "hours": (DIMS, hours, about_hours),
            "flag": (DIMS, flags, flag_attributes()),
        }
    )


def with_calibration(series: xr.Dataset, held: xr.DataArray, study: StationRainStudy) -> xr.Dataset:
    """With only the hours that calibrate in `held` doing so, and the storms found again."""
    others = np.where(series["period"] == CALIBRATION, SCORING, series["period"])
    period = np.where(held == CALIBRATION, CALIBRATION, others).astype(held.dtype)
    sites = zip(series["precipitation"].data, series["hours"].data, strict=True)
    storms = [_storms(Totals.from_ends(*site), period, study.storms) for site in sites]
    return series.assign(period=held.copy(data=period), storm=series["storm"].copy(data=storms))


def _with_storms(series: xr.Dataset, study: StationRainStudy) -> xr.Dataset:
    lengths = series["hours"].data
    longest = max(np.median(lengths[lengths > 0]), *map(whole_hours, study.intervals))
    period, rule = periods(series.indexes["time"], study.years, longest)
    sites = zip(series["precipitation"].data, lengths, strict=True)
    storms = [_storms(Totals.from_ends(*site), period, study.storms) for site in sites]
    about_period = {
        "long_name": "use of the hour",
        "flag_values": np.array([0, CALIBRATION, SCORING], dtype=period.dtype),
        "flag_meanings": "unused calibration scoring",
        "comment": rule,
    }
    return series.assign(
        period=("time", period, about_period),
        storm=(DIMS, np.array(storms), {"long_name": "number of the site's storm; 0 for none"}),
    )


def _storms(totals: Totals, period: Indices, rule: Storms) -> Indices:
    """Each period's storms are found from its own rain alone, so neither can shape the other's."""
    dry_gap = seconds(rule.dry_gap) / HOUR
    own = [period == code for code in (CALIBRATION, SCORING)]
    first, second = (totals.only(p).storms(dry_gap, rule.least_total_mm) * p for p in own)
    labels = first - second
    begins = (labels != 0) & (np.diff(labels, prepend=0) != 0)
    return (np.cumsum(begins) * (labels != 0)).astype(np.int32)


def _gaps(series: xr.Dataset) -> list[str]:
    covered = series["hours"].sum("time").to_series()
    missing, notes = int((series.sizes["time"] - covered).sum()), []
    if (covered == 0).any():
        notes.append(f"No total is known at {listing(covered.index[covered == 0])}.")
    if missing:
        share = missing / series["hours"].size
        notes.append(f"Hours with no total, which stay missing: {missing:,} ({share:.1%}).")
    return notes


def _with_tasks(series: xr.Dataset, study: StationRainStudy) -> xr.Dataset:
    """Keep the intervals that the record can form; failing all, its own usual one."""
    formed, usual = set[str](), Counter[int]()
    for record in records(series):
        usual[record.totals.usual_length] += int(record.totals.known.sum())
        for name in set(study.intervals) - formed:
            blocks = record.blocks(whole_hours(name))
            if (blocks.known & (blocks.lengths == whole_hours(name))).any():
                formed.add(name)
    usual_hours = usual.most_common(1)[0][0]
    kept = [name for name in study.intervals if name in formed] or [f"{usual_hours}h"]
    notes = []
    if lost := [name for name in study.intervals if name not in formed]:
        notes.append(
            f"The record's totals do not add up to intervals of {listing(lost)}, so the forecasts "
            f"are for {listing(kept)}."
        )
    return with_notes(
        series.assign_attrs(intervals=json.dumps(kept), usual_hours=usual_hours), notes
    )
