"""The fit step: a detector for each site and variable, and checks of them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.base import Years
from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.core.changes.threshold import FEWEST_ALARMS
from hydro_est.errors import InputError, listing
from hydro_est.fit.water_quality.detector import Detector
from hydro_est.fit.water_quality.series import FEWEST_READINGS, SeriesFit, fit_series
from hydro_est.standardize.water_quality import each_series, within
from hydro_est.store.fits import Check, Fit, read_fit, write_fit
from hydro_est.store.folds import without_context
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset

_RATE_TOLERANCE = 0.2
_MOST_CORRELATION = 0.3


def run(job: Job[WaterQualityStudy]) -> None:
    grid = read_dataset(job.paths.series, ["value", "as_read", "flag"])
    # Validation also feeds the detector what screening judged by later readings.
    unjudged = without_context(grid, "value")
    begins = {(site, name): readings.index[0] for site, name, readings in each_series(unjudged)}
    records, failures = [], []
    unfitted = {(site, name) for site in grid.indexes["site"] for name in grid.indexes["variable"]}
    for site, variable, readings in each_series(grid):
        fitting = _fitting_part(readings, job.study.years)
        if len(fitting) < FEWEST_READINGS:
            continue
        try:
            fit = fit_series(fitting, job.model, begins[site, variable])
        except InputError as error:
            raise InputError(f"{variable} at {site}: {error}") from None
        unfitted.remove((site, variable))
        unlimited = {"unlimited": fit.unlimited.as_record()} if fit.unlimited else {}
        records.append(_record(site, variable, fit.detector, fitting) | unlimited)
        failures.append(
            {k: f"{variable} at {site} ({v})" for k, v in _faults(fit, fitting).items()}
        )
    if not records:
        raise InputError(
            f"no series has the {FEWEST_READINGS} readings that are needed in the fitting years. "
            "Check `observations` and `years`."
        )
    parameters = {
        f"{record['site']}/{record['variable']}/{name}": value
        for record in records
        for name, value in record["parameters"].items()
    }
    checks = _checks(failures, [f"{name} at {site}" for site, name in sorted(unfitted)])
    write_fit(Fit(parameters, checks, {"series": records}), job.paths.fit(job.model_name))


def fitted_series(
    job: Job[WaterQualityStudy], model: str, grid: xr.Dataset | None = None
) -> Iterator[tuple[dict[str, Any], pd.Series, Detector]]:
    """Each series that was fitted: its record in the fit, its readings and its detector."""
    records = read_fit(job.paths.fit(model)).details["series"]
    by_series = {(record["site"], record["variable"]): record for record in records}
    grid = read_dataset(job.paths.series, ["value"]) if grid is None else grid
    for site, variable, readings in each_series(grid):
        if record := by_series.get((site, variable)):
            yield record, readings, Detector.from_record(record["detector"])


def _fitting_part(readings: pd.Series, years: Years) -> pd.Series:
    if years.fit:
        return readings[within(readings.index, years.fit)]
    return readings[~within(readings.index, years.test)] if years.test else readings


def _record(site: str, variable: str, detector: Detector, fitting: pd.Series) -> dict[str, Any]:
    quick, slow = detector.watch.quick, detector.watch.slow
    settings = {k: v for k, v in vars(quick.model).items() if k not in ("periods", "level")}
    parameters = {
        "threshold": quick.rules.threshold,
        **({"slow_threshold": slow.rules.threshold} if slow else {}),
        "window": quick.rules.window,
        **{f"period{n}_hours": period for n, period in enumerate(quick.model.periods, 1)},
        **settings,
    }
    return {
        "site": site,
        "variable": variable,
        "parameters": parameters,
        "never_negative": bool((fitting >= 0).all()),
        "detector": detector.as_record(),
    }


def _faults(fit: SeriesFit, readings: pd.Series) -> dict[str, str]:
    """The checks that a series fails, each with the figure that fails it."""
    values = readings.to_numpy()
    watched = fit.detector.watch.run(fit.detector.hours(readings.index), values)
    found, faults = len(watched.quick.changes) + len(watched.slow_changes), {}
    if fit.wanted is not None and fit.wanted < FEWEST_ALARMS:
        faults["length"] = f"{fit.wanted:.1f} alarms expected"
    elif fit.wanted is not None and abs(found / fit.wanted - 1) > _RATE_TOLERANCE:
        faults["rate"] = f"{found} for {fit.wanted:.0f}"
    standard = ((values - watched.quick.predicted) / watched.quick.sd).clip(-3, 3)
    correlation = standard[1:] @ standard[:-1] / max(standard @ standard, 1.0)
    if np.abs(correlation) > _MOST_CORRELATION:
        faults["correlation"] = f"{correlation:.2f}"
    return faults


def _checks(failures: list[dict[str, str]], unfitted: list[str]) -> list[Check]:
    names = {
        "length": f"The record is long enough to set a threshold ({FEWEST_ALARMS} alarms)",
        "rate": f"The fitting years raise the alarms asked for, within {_RATE_TOLERANCE:.0%}",
        "correlation": f"Successive prediction errors correlate by under {_MOST_CORRELATION}",
    }
    failed = {f"Every series has {FEWEST_READINGS} readings to fit": unfitted} | {
        name: [faults[key] for faults in failures if key in faults] for key, name in names.items()
    }
    return [Check(name, not series, listing(series)) for name, series in failed.items()]
