"""The hourly series with its uncertainty, and the filter's run through the record."""

import numpy as np
import xarray as xr

from hydro_est.config.station_rain import StationRainStudy
from hydro_est.core.areal.auto.model import Sources
from hydro_est.core.arrays import Array, Mask
from hydro_est.fit.station_rain.forecaster import Forecaster
from hydro_est.fit.station_rain.model import StationFit, nearest
from hydro_est.standardize.station_rain.network import BY_NEIGHBOURS, Network
from hydro_est.standardize.station_rain.record import Record, records
from hydro_est.store.fits import read_fit
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset, write_dataset

_HOURLY_NAMES = {
    "predicted": "precipitation",
    "sd": "precipitation_sd",
    "lower": "precipitation_lower",
    "upper": "precipitation_upper",
}
_LONG_NAMES = {
    "precipitation": "rain in the hour that ends at this time, as read or split from a total",
    "precipitation_sd": "standard deviation of the split; zero for an hour that was read",
    "precipitation_lower": "lower bound of the 90% interval",
    "precipitation_upper": "upper bound of the 90% interval",
    "forecast": "one-step forecast of the total that ends at this time",
    "forecast_sd": "the filter's own standard deviation of that total's reading",
    "cloud_water": "filtered water in the cloud, the model's state X",
    "cloud_water_sd": "standard deviation of the filtered state",
}
_ABOUT_NEIGHBOURS = {"long_name": "1 if the hour was split with the neighbours' hours, else 0"}


def run(job: Job[StationRainStudy]) -> None:
    fit = StationFit.from_details(read_fit(job.paths.fit(job.model_name)).details)
    estimates = estimate(read_dataset(job.paths.series), fit)
    write_dataset(estimates, job.paths.estimate(job.model_name), job.provenance())


def estimate(series: xr.Dataset, fit: StationFit) -> xr.Dataset:
    estimates, clipped = series[["hours", "flag"]].drop_attrs(deep=False), 0
    network = Network.of(series) if fit.neighbours else None
    by_neighbours = np.zeros(series["hours"].shape, np.int8)
    for row, record in enumerate(records(series)):
        around = network.around(row, hidden=False) if network else None
        hourly, by_neighbours[row] = _hourly(fit, record, around)
        columns = {_HOURLY_NAMES[name]: values for name, values in hourly.items()}
        columns |= _at_ends(nearest(fit.forecasters, record.totals.usual_length), record)
        for name, values in columns.items():
            if name not in estimates:
                about = {"long_name": _LONG_NAMES[name], "units": "mm"}
                estimates[name] = (("site", "time"), np.empty(series["hours"].shape), about)
            estimates[name].data[row] = np.maximum(values, 0)
            clipped += int((values < 0).sum())
    if fit.neighbours:
        estimates[BY_NEIGHBOURS] = (("site", "time"), by_neighbours, _ABOUT_NEIGHBOURS)
    split = "smoother" if fit.splitter.smoother else "even"
    return estimates.assign_attrs(split=split, clipped=clipped, time_zone=series.attrs["time_zone"])


def _hourly(
    fit: StationFit, record: Record, around: Sources | None
) -> tuple[dict[str, Array], Mask]:
    """The hourly columns, and the hours whose split drew on neighbours."""
    totals, parts, used = record.totals, [], np.zeros(len(record.time), bool)
    for hours, part in fit.splitter.parts(totals, record, totals.known):
        if fit.neighbours and around:
            part, used[hours] = fit.neighbours.refined(part, hours, totals, around)
        parts.append((hours, part))
    return fit.splitter.hourly(totals, parts), used


def _at_ends(forecaster: Forecaster, record: Record) -> dict[str, Array]:
    """Values at the hours where a total ends, or a gap does; NaN within long totals."""
    totals = record.totals
    forecast, sd = forecaster.forecast(totals, record)
    found = {"forecast": forecast}
    if forecaster.is_filter:
        filtered = forecaster.filter(totals, record.drivers)
        found["forecast_sd"] = sd
        found["cloud_water"] = filtered.state
        found["cloud_water_sd"] = np.sqrt(filtered.state_variance)
    hourly = np.full((len(found), len(record.time)), np.nan)
    hourly[:, totals.last] = list(found.values())
    return dict(zip(found, hourly, strict=True))
