"""Snow readings to a checked daily series and the weekly cube."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.snow import SnowStudy
from hydro_est.core.arrays import Array
from hydro_est.standardize.cube import build_cube
from hydro_est.store.flags import FLAG_DTYPE, Flag, flag_attributes
from hydro_est.store.job import Job
from hydro_est.store.netcdf import notes_of, with_notes, write_dataset
from hydro_est.store.readings import Readings, read_readings

SWE_ATTRIBUTES = {
    "standard_name": "lwe_thickness_of_surface_snow_amount",
    "long_name": "snow water equivalent",
    "units": "mm",
}
_DRIFT_MM = 25.0  # an empty snow pillow wanders this far below zero
_DEEPEST_MM = 8000.0
_SPIKE_MM = 250.0


def run(job: Job[SnowStudy]) -> None:
    series = daily_series(read_readings(job.paths.readings))
    swe = series["swe"].drop_attrs(deep=False).assign_attrs(SWE_ATTRIBUTES)
    source = job.study.observation_paths
    cube = build_cube(swe, job.study.season, job.study.years, source)
    write_dataset(series, job.paths.series, job.provenance())
    write_dataset(with_notes(cube, notes_of(series)), job.paths.cube, job.provenance())


def daily_series(readings: Readings) -> xr.Dataset:
    """Each day's first reading (by UTC), with impossible ones removed and doubts flagged."""
    table = readings.table if readings.daily else _first_of_each_day(readings.table)
    days = pd.date_range(table["time"].min(), table["time"].max())
    site = table["site"].cat
    rows = readings.sites.index.get_indexer(site.categories)[site.codes]
    columns = (table["time"].to_numpy() - days.to_numpy()[0]) // np.timedelta64(1, "D")
    swe = np.full((len(readings.sites), len(days)), np.nan)
    flags = np.zeros(swe.shape, FLAG_DTYPE)
    swe[rows, columns], flags[rows, columns] = table["value"], table["flag"]
    notes = _check(swe, flags)
    series = xr.Dataset(
        {
            "swe": (("site", "time"), swe, {**SWE_ATTRIBUTES, "ancillary_variables": "flag"}),
            "flag": (("site", "time"), flags, flag_attributes()),
        },
        coords={**readings.site_coordinates(), "time": ("time", days, {"standard_name": "time"})},
        attrs={"featureType": "timeSeries"},
    )
    return with_notes(series, [*readings.notes, *notes])


def _first_of_each_day(table: pd.DataFrame) -> pd.DataFrame:
    dated = table.dropna(subset="value").assign(time=lambda rows: rows["time"].dt.floor("D"))
    return dated.drop_duplicates(["site", "time"])


def _check(swe: Array, flags: np.ndarray) -> list[str]:
    """Mend `swe` and set `flags` in place.

    A value is changed only on its own evidence. A spike is told by the next day's reading, which
    validation may hide, so it is flagged and kept.
    """
    impossible = (swe < -_DRIFT_MM) | (swe > _DEEPEST_MM)
    swe[impossible] = np.nan
    negative = swe < 0
    swe[negative] = 0.0
    jumps = np.diff(swe, axis=1, prepend=np.nan, append=np.nan)
    rise, fall = jumps[:, :-1], -jumps[:, 1:]
    spike = (np.fmin(rise, fall) > _SPIKE_MM) | (np.fmax(rise, fall) < -_SPIKE_MM)
    findings = (
        (impossible, Flag.IMPOSSIBLE, f"below -{_DRIFT_MM:g} or above {_DEEPEST_MM:g} mm; dropped"),
        (negative, Flag.NEGATIVE, "slightly below zero; read as zero"),
        (spike, Flag.SPIKE, f"over {_SPIKE_MM:g} mm from the days beside them; flagged and kept"),
    )
    for found, flag, _ in findings:
        flags[found] |= flag.value
    return [
        f"Daily readings {what}: {found.sum():,}." for found, _, what in findings if found.any()
    ]
