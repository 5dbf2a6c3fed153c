"""A gauge network's readings as totals, site x time."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.base import Years, as_duration
from hydro_est.core.covers.steps import DAY
from hydro_est.errors import InputError, listing
from hydro_est.standardize.areal_rain.long_totals import with_long_totals
from hydro_est.standardize.areal_rain.periods import split_periods
from hydro_est.standardize.gauge_totals import notes_on_gaps
from hydro_est.standardize.rain_account import with_losses
from hydro_est.standardize.totals import StepTotals, is_too_long, step_totals
from hydro_est.store.flags import Flag, flag_attributes
from hydro_est.store.netcdf import with_notes
from hydro_est.store.readings import Readings

_CONSEQUENCES = {
    Flag.INCOMPLETE: "are only partly covered by readings, and count as missing",
    Flag.ACCUMULATED: "lie within a total over a longer time, which only `auto` uses",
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
        raise InputError(
            "no step is wholly covered by valid readings. Set another `step`, or, if a reading is "
            "no total over the time since the one before, say what it is with observations.covers."
        )
    fitting, testing = split_periods(
        pd.DatetimeIndex(totals.times), years or Years(), np.fmax.reduce(values) > 0
    )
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
    notes = [*readings.notes, *notes_on_gaps(totals.gauges.values()), *_notes(totals)]
    series = with_losses(with_long_totals(series, totals), totals.lost)
    return with_notes(series, notes + _notes_on_long_totals(totals))


def _notes(totals: StepTotals) -> list[str]:
    sites, values, flags, notes = totals.lost.index, totals.values, totals.flags, []
    for flag, consequence in _CONSEQUENCES.items():
        counts = np.count_nonzero(flags & (flag | Flag.SET_ASIDE).value == flag.value, axis=1)
        if counts.any():
            notes.append(f"{counts.sum():,} steps {consequence}: {listing(sites[counts > 0])}.")
    silent = sites[~np.isfinite(values).any(axis=1)]
    if len(silent):
        notes.append(f"Gauges with no usable total were left out: {listing(silent)}.")
    dry = sites[(np.fmax.reduce(values, axis=1) == 0) & (totals.lost.sum(axis=1) == 0)]
    if len(dry) and np.nanmax(values) > 0:
        notes.append(f"These gauges never measured rain, and are worth a check: {listing(dry)}.")
    return notes


def _notes_on_long_totals(totals: StepTotals) -> list[str]:
    by_step: dict[int, list[str]] = {}
    for site, gauge in totals.gauges.items():
        if is_too_long(gauge.step, totals.seconds) and totals.lost["too_long"][site]:
            by_step.setdefault(gauge.step, []).append(site)
    return [
        f"{listing(sites)}: the totals are {_how_long(step)}, "
        f"so only `auto` lets them inform a wet step of {as_duration(totals.seconds)}. "
        f"With step: {as_duration(step)}, every model would use their rain."
        for step, sites in by_step.items()
    ]


def _how_long(step: int) -> str:
    return "daily" if step == DAY else f"{as_duration(step)} long"
