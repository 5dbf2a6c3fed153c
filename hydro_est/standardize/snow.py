"""Snow readings as a daily series."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.core.arrays import Array
from hydro_est.store.flags import FLAG_DTYPE, Flag, flag_attributes
from hydro_est.store.netcdf import with_notes
from hydro_est.store.readings import Readings

SWE_ATTRIBUTES = {
    "standard_name": "lwe_thickness_of_surface_snow_amount",
    "long_name": "snow water equivalent",
    "units": "mm",
}


def daily_series(readings: Readings) -> xr.Dataset:
    """Each day's first reading (by UTC). Those below zero are zero, as an empty pillow wanders."""
    days, swe, flags = _on_days(readings)
    negative = swe < 0
    swe[negative], flags[negative] = 0.0, flags[negative] | Flag.NEGATIVE.value
    series = xr.Dataset(
        {
            "swe": (("site", "time"), swe, {**SWE_ATTRIBUTES, "ancillary_variables": "flag"}),
            "flag": (("site", "time"), flags, flag_attributes()),
        },
        coords={**readings.site_coordinates(), "time": ("time", days, {"standard_name": "time"})},
        attrs={"featureType": "timeSeries"},
    )
    note = f"Daily readings slightly below zero; read as zero: {negative.sum():,}."
    return with_notes(series, [*readings.notes, *([note] if negative.any() else [])])


def daily_values(readings: Readings) -> Array:
    """The same (sites, days) readings, unchanged."""
    return _on_days(readings)[1]


def _on_days(readings: Readings) -> tuple[pd.DatetimeIndex, Array, np.ndarray]:
    table = readings.table if readings.daily else _first_of_each_day(readings.table)
    days = pd.date_range(table["time"].min(), table["time"].max())
    site = table["site"].cat
    rows = readings.sites.index.get_indexer(site.categories)[site.codes]
    columns = (table["time"].to_numpy() - days.to_numpy()[0]) // np.timedelta64(1, "D")
    swe = np.full((len(readings.sites), len(days)), np.nan)
    flags = np.zeros(swe.shape, FLAG_DTYPE)
    swe[rows, columns], flags[rows, columns] = table["value"], table["flag"]
    return days, swe, flags


def _first_of_each_day(table: pd.DataFrame) -> pd.DataFrame:
    """Or, if all of a day's were set aside, the first of those."""
    read = table[table["value"].notna() | (table["flag"] & Flag.SET_ASIDE.value > 0)]
    dated = read.assign(time=read["time"].dt.floor("D"))
    dated = dated.sort_values("value", key=pd.isna, kind="stable")
    return dated.drop_duplicates(["site", "time"])
