"""Where each gauge's rain went: what was read is what is kept plus what was lost, by cause."""

import pandas as pd
import xarray as xr

from hydro_est.core.arrays import Array
from hydro_est.errors import listing
from hydro_est.store.netcdf import with_notes
from hydro_est.store.readings import Readings

_CAUSES = {
    "set_aside": "set aside by screening",
    "overlapping": "in readings that overlap others",
    "too_long": "in totals over more than a step, which only `auto` uses",
    "incomplete": "in steps that the readings do not fill",
}
_MUCH = 0.25


def rain_by_site(readings: Readings) -> Array:
    """In the order of the sites. A negative reading is no rain."""
    table = readings.table
    wet = table[(table["value"] > 0) & (table["variable"] == "precipitation")]
    sums = wet.groupby("site", observed=True)["value"].sum()
    return sums.reindex(readings.sites.index, fill_value=0.0).to_numpy(float)


def with_losses(series: xr.Dataset, losses: pd.DataFrame) -> xr.Dataset:
    """Add mm, with a row for each site and a column for each cause, to its `lost_<cause>`."""
    for cause, lost in losses.items():
        name, about = f"lost_{cause}", {"long_name": f"rain {_CAUSES[cause]}", "units": "mm"}
        before = series[name].to_numpy() if name in series else 0.0
        series = series.assign({name: ("site", before + lost.to_numpy(float), about)})
    return series


def with_account(series: xr.Dataset, read: Readings, screened: Readings) -> xr.Dataset:
    """The series of the `screened` readings, with the rain `read` and a note of losses."""
    rain = rain_by_site(read)
    series = with_losses(
        series, pd.DataFrame({"set_aside": (rain - rain_by_site(screened)).round(9)})
    )
    series = series.assign(rain_read=("site", rain, {"long_name": "rain read", "units": "mm"}))
    losses = [
        f"{_depth(lost.sum())} {words} ({listing(lost[lost > 0].index, most=4)})"
        for cause, words in _CAUSES.items()
        if (lost := _lost(series, cause).sort_values(ascending=False, kind="stable")).any()
    ]
    note = f"Rain over all gauges: {balance(series)}. Lost are {'; '.join(losses)}."
    if _lost(series, "incomplete").sum() > _MUCH * rain.sum():
        note += " If a reading is no total over one step, say what it is with observations.covers."
    return with_notes(series, [note] if losses else [])


def balance(series: xr.Dataset) -> str:
    read, kept = (float(series[name].sum()) for name in ("rain_read", "precipitation"))
    lost = sum(_lost(series, cause).sum() for cause in _CAUSES)
    return f"{_depth(read)} read, {_depth(kept)} kept, {_depth(lost)} lost"


def losses_by_site(series: xr.Dataset) -> pd.DataFrame:
    """The mm read, kept and lost to each cause, of the gauges that lost any; the most first."""
    lost = pd.DataFrame({cause: _lost(series, cause) for cause in _CAUSES})
    whole = {"read": series["rain_read"], "kept": series["precipitation"].sum("time")}
    table = pd.DataFrame({name: own.to_numpy() for name, own in whole.items()}, lost.index)
    total = lost.sum(axis=1).sort_values(ascending=False, kind="stable")
    return table.join(lost.loc[:, lost.any()]).loc[total.index[total > 0]].reset_index()


def _lost(series: xr.Dataset, cause: str) -> pd.Series:
    name = f"lost_{cause}"
    return pd.Series(series[name].to_numpy() if name in series else 0.0, series.indexes["site"])


def _depth(mm: float) -> str:
    return f"{mm:.1g} mm" if 0 < mm < 0.05 else f"{mm:,.1f} mm"
