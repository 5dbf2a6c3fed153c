"""A station's readings on an hourly axis, with the model's coefficients and the storms."""

import xarray as xr

from hydro_est.config.station_rain import StationRainStudy
from hydro_est.screen.kept_fit import as_stored
from hydro_est.screen.ledger import Ledger
from hydro_est.screen.rain import screen_gauges
from hydro_est.screen.stage import with_as_read, write_screened
from hydro_est.standardize.rain_account import with_account
from hydro_est.standardize.station_rain.periods import UNUSED
from hydro_est.standardize.station_rain.series import hourly_series, hourly_totals, with_calibration
from hydro_est.store.flags import Flag
from hydro_est.store.job import Job
from hydro_est.store.readings import Readings, read_readings


def run(job: Job[StationRainStudy]) -> None:
    study, readings = job.study, read_readings(job.paths.readings)
    ledger = Ledger.open(study.screening, readings)
    series = screened(readings, study, ledger)
    if job.kept_fit:
        series = with_calibration(series, as_stored(job, series, "period", UNUSED), study)
    write_screened(job, series, "precipitation", ledger)


def screened(readings: Readings, study: StationRainStudy, ledger: Ledger) -> xr.Dataset:
    kept, read = screen_gauges(
        readings, ledger, study.observation_paths, study.gaps == "accumulated"
    )
    series = with_account(hourly_series(kept, study), readings, kept)
    as_read = series["precipitation"].to_numpy()
    if (kept.table["flag"] & Flag.SET_ASIDE.value).any():
        as_read = hourly_totals(read, study, series)
    return with_as_read(series, "precipitation", as_read)
