"""A gauge network's readings to series.nc and cube.nc."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.config.base import seconds
from hydro_est.core.areal.auto.long_totals import LongTotals
from hydro_est.core.arrays import Mask
from hydro_est.core.covers.steps import HOUR
from hydro_est.core.screening.rain import screen_rain
from hydro_est.core.screening.rain_totals import disagreeing_twins, screen_long_totals
from hydro_est.core.screening.verdicts import Finding, set_aside, verdicts_of
from hydro_est.screen.kept_fit import as_stored, years_of_cube
from hydro_est.screen.ledger import Ledger
from hydro_est.screen.network import Network, in_each_fold
from hydro_est.screen.rain import screen_gauges
from hydro_est.screen.stage import with_as_read, write_screened
from hydro_est.standardize.areal_rain.long_totals import long_totals_of, with_repeats
from hydro_est.standardize.areal_rain.reference import with_reference
from hydro_est.standardize.areal_rain.series import build_series
from hydro_est.standardize.areal_rain.weekly import weekly_cube
from hydro_est.standardize.rain_account import with_account, with_losses
from hydro_est.standardize.totals import step_totals
from hydro_est.store.flags import Flag
from hydro_est.store.folds import EVERY_FOLD, FOLD_ATTRIBUTES
from hydro_est.store.job import Job
from hydro_est.store.netcdf import write_dataset
from hydro_est.store.readings import Readings, read_readings

_PERIODS = ("fitting", "testing")


def run(job: Job[ArealRainStudy]) -> None:
    study, readings = job.study, read_readings(job.paths.readings)
    ledger = Ledger.open(study.screening, readings)
    series = screened(readings, study, ledger, job if job.kept_fit else None)
    if study.reference:
        series = with_reference(series, study.reference, cut=bool(study.as_of))
    cube = weekly_cube(series, study.season, study.years, held=years_of_cube(job))
    write_screened(job, series, "precipitation", ledger)
    write_dataset(cube, job.paths.cube, job.provenance())


def screened(
    readings: Readings,
    study: ArealRainStudy,
    ledger: Ledger,
    update: Job[ArealRainStudy] | None = None,
) -> xr.Dataset:
    kept, read = screen_gauges(readings, ledger, study.observation_paths)
    series = build_series(kept, seconds(study.step) if study.step else None, study.years)
    if update:
        series = series.assign({key: as_stored(update, series, key, False) for key in _PERIODS})
    as_read, step = series["precipitation"].to_numpy(), series.attrs["step_seconds"]
    flags = series["flag"].to_numpy()
    if (flags & Flag.SET_ASIDE.value).any():
        as_read = step_totals(read, step).values
        flags &= ~Flag.IN_CONTEXT.value  # a whole gauge that is a counter is never put back
    network = Network(with_as_read(series, "precipitation", as_read), "precipitation", ledger)
    tests = _Tests(network, long_totals_of(series), network.trusted((step - 1, 0)), step)
    of_steps, of_totals = tests.findings(slice(None))
    judged = network.judged(of_steps, step / HOUR)
    aside = np.nansum(network.values, axis=1, where=judged["precipitation"].isnull().to_numpy())
    judged = with_losses(judged, pd.DataFrame({"set_aside": aside}))
    bits, long_bits = _aside_in_folds(tests, series, validates=not update)
    if tests.totals:
        judged = _with_totals_judged(judged, of_totals, ledger)
        judged["long_total_aside_in_fold"] = (("site", "time"), bits | long_bits, FOLD_ATTRIBUTES)
    judged = with_account(judged, readings, kept)
    return judged.assign(aside_in_fold=(("site", "time"), bits, FOLD_ATTRIBUTES))


@dataclass(frozen=True)
class _Tests:
    network: Network
    totals: LongTotals | None
    trusted: Mask
    step_seconds: float

    def findings(
        self, steps: slice | Mask, witnesses: Mask | None = None
    ) -> tuple[list[Finding], list[Finding]]:
        """Of the steps' readings, and of the longer totals."""
        rain, xy, trusted = self.network.values[:, steps], self.network.xy, self.trusted[:, steps]
        skip, seconds = self.network.ledger.settings.skip, self.step_seconds
        of_steps = screen_rain(rain, xy, seconds, witnesses=witnesses, skip=skip, trusted=trusted)
        if self.totals is None:
            return of_steps, []
        totals = self.totals[steps]
        of_totals = screen_long_totals(
            rain, totals, xy, seconds, witnesses=witnesses, skip=skip, trusted=trusted
        )
        if "twin" not in skip:
            rain = np.where(set_aside(of_steps, rain.shape), np.nan, rain)
            amount = np.where(set_aside(of_totals, rain.shape).T, np.nan, totals.amount)
            twins = disagreeing_twins(rain, LongTotals(amount, totals.length), xy, witnesses)
            for findings, wrong in zip((of_steps, of_totals), twins, strict=True):
                findings.append(Finding("twin", verdicts_of(wrong & ~trusted)))
        return of_steps, of_totals

    def aside(self, steps: Mask, witnesses: Mask | None = None) -> Mask:
        """(2, sites, steps): among the steps' readings, and among the longer totals."""
        shape = self.trusted[:, steps].shape
        return np.array([set_aside(found, shape) for found in self.findings(steps, witnesses)])


def _aside_in_folds(tests: _Tests, series: xr.Dataset, *, validates: bool) -> np.ndarray:
    """The fitting steps are judged without the test steps, and those without the hidden gauges."""
    bits = np.zeros((2, *tests.trusted.shape), np.uint8)
    fitting, testing = (series[key].to_numpy() for key in _PERIODS)
    if fitting.any():
        bits[..., fitting] = EVERY_FOLD * tests.aside(fitting)
    if testing.any() and validates:
        bits[..., testing] = in_each_fold(
            lambda some: tests.aside(testing, ~with_repeats(series, ~some)), len(tests.trusted)
        )
    return bits


def _with_totals_judged(series: xr.Dataset, findings: list[Finding], ledger: Ledger) -> xr.Dataset:
    """A dry total may have been set aside already, as a run of dry steps."""
    totals = series["long_total"].where(series["flag"] & Flag.SET_ASIDE.value == 0)
    network = Network(series.assign(precipitation=totals), "precipitation", ledger)
    kept = network.judged(findings, series.attrs["step_seconds"] / HOUR)["precipitation"]
    aside = totals.where(kept.isnull()).sum("time").to_numpy()
    moved = pd.DataFrame({"set_aside": aside, "too_long": -aside})
    return with_losses(series.assign(long_total=series["long_total"].copy(data=kept)), moved)
