"""A gauge network's readings as totals, site x time."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.base import Years
from hydro_est.core.arrays import Array, Indices
from hydro_est.errors import InputError, listing
from hydro_est.standardize.areal_rain.periods import split_periods
from hydro_est.standardize.totals import step_totals
from hydro_est.store.flags import Flag, flag_attributes
from hydro_est.store.netcdf import with_notes
from hydro_est.store.readings import Readings

_CONSEQUENCES = {
    Flag.INCOMPLETE: "are only partly covered by readings, and count as missing",
    Flag.ACCUMULATED: "lie within a total over a longer time, and count as missing",
    Flag.ESTIMATED: "hold an estimated amount, or a share of a reading that crossed their end",
}


def build_series(
    readings: Readings, seconds: float | None = None, years: Years | None = None
) -> xr.Dataset:
    """Totals over steps of `seconds`, their flags, and the steps for fitting and for testing."""
    places = readings.sites[["x_km", "y_km"]].to_numpy(float)
    if not np.isfinite(places).all():
        raise InputError("the sites have no coordinates. Add a `sites` block that gives them.")
    totals = step_totals(readings, seconds)
    values, flags = totals.values, totals.flags
    if not np.isfinite(values).any():
        raise InputError("no step is wholly covered by valid readings. Set a shorter `step`.")
    fitting, testing = split_periods(pd.DatetimeIndex(totals.times), years or Years())
    depth = {
        "standard_name": "lwe_thickness_of_precipitation_amount",
        "units": "mm",
        "cell_methods": "time: sum",
        "ancillary_variables": "flag",
    }
    stamp = "the step's last date" if readings.daily else "the step's end, UTC"
    series = xr.Dataset(
        {
            "precipitation": (("site", "time"), values, depth),
            "flag": (("site", "time"), flags, flag_attributes()),
            "fitting": ("time", fitting, {"long_name": "models are fitted to this step"}),
            "testing": ("time", testing, {"long_name": "models are scored on this step"}),
        },
        {**readings.site_coordinates(), "time": ("time", totals.times, {"long_name": stamp})},
        {
            "featureType": "timeSeries",
            "step_seconds": totals.seconds,
            "daily": int(readings.daily),
            "sites_crs": readings.crs or "",
        },
    )
    return with_notes(series, [*readings.notes, *_notes(readings.sites.index, values, flags)])


def _notes(sites: pd.Index, values: Array, flags: Indices) -> list[str]:
    notes = []
    for flag, consequence in _CONSEQUENCES.items():
        counts = np.count_nonzero(flags & (flag | Flag.SET_ASIDE).value == flag.value, axis=1)
        if counts.any():
            notes.append(f"{counts.sum():,} steps {consequence}: {listing(sites[counts > 0])}.")
    silent = sites[~np.isfinite(values).any(axis=1)]
    if len(silent):
        notes.append(f"Gauges with no usable total were left out: {listing(silent)}.")
    dry = sites[np.fmax.reduce(values, axis=1) == 0]
    if len(dry) and np.nanmax(values) > 0:
        notes.append(f"These gauges never measured rain, and are worth a check: {listing(dry)}.")
    return notes
