"""Snow readings to a screened daily series and the weekly cube."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.snow import Season, SnowStudy
from hydro_est.core.arrays import Mask
from hydro_est.core.screening.snow import screen_snow
from hydro_est.core.screening.verdicts import Finding, set_aside, unless_general
from hydro_est.screen.alone import Plan, screen_alone
from hydro_est.screen.kept_fit import require_same_season, years_of_cube
from hydro_est.screen.ledger import Ledger
from hydro_est.screen.network import Network, in_each_fold
from hydro_est.screen.ranges import Range
from hydro_est.screen.stage import with_as_read, write_screened
from hydro_est.standardize.cube import build_cube, on_weeks
from hydro_est.standardize.snow import SWE_ATTRIBUTES, daily_series, daily_values
from hydro_est.standardize.water_years import WaterYears, season_for
from hydro_est.standardize.winters import is_southern, winter_dates
from hydro_est.store.flags import Flag
from hydro_est.store.folds import FOLD_ATTRIBUTES
from hydro_est.store.job import Job
from hydro_est.store.netcdf import notes_of, with_notes, write_dataset
from hydro_est.store.readings import Readings, read_readings

_RANGE = Range(-25.0, 8000.0)  # an empty pillow wanders this far below zero


def run(job: Job[SnowStudy]) -> None:
    readings = read_readings(job.paths.readings)
    ledger = Ledger.open(job.study.screening, readings)
    study = job.study.model_copy(update={"years": years_of_cube(job) or job.study.years})
    series, cube = screened(readings, study, ledger, for_validation=not job.kept_fit)
    require_same_season(job, cube)
    write_screened(job, series, "swe", ledger)
    write_dataset(with_notes(cube, notes_of(series)), job.paths.cube, job.provenance())


def screened(
    readings: Readings, study: SnowStudy, ledger: Ledger, for_validation: bool = True
) -> tuple[xr.Dataset, xr.Dataset]:
    """The series and the cube."""
    kept, read = screen_alone(readings, ledger, Plan(lambda rows: _RANGE))
    series = daily_series(kept)
    network = Network(with_as_read(series, "swe", daily_values(read)), "swe", ledger)
    season, notes = season_for(WaterYears.of(series), study.season)
    plain = _cube(series, season, study)
    elevation = series["elevation"].to_numpy().astype(float)
    reference, trusted = _in_fitting_winters(series, plain), network.trusted((0, 86_399))

    def test(witnesses: Mask, hindsight: bool) -> list[Finding]:
        findings = screen_snow(
            network.values,
            _water_days(series),
            network.xy,
            elevation if np.isfinite(elevation).all() else None,
            reference=reference,
            hindsight=hindsight,
            witnesses=witnesses,
            skip=ledger.settings.skip,
            trusted=trusted,
        )
        read = np.isfinite(network.values) & np.outer(witnesses, reference)
        return [unless_general(finding, read) for finding in findings]

    judged = network.judged(test(np.ones(len(elevation), bool), hindsight=True))
    cube = with_notes(_cube(judged, season, study), notes)
    doubted = judged["flag"].to_numpy() & Flag.DOUBTED.value > 0
    unjudged, doubted = on_weeks(series["swe"], season, cube, network.values, doubted)
    dims = cube["whole_winter"].dims
    if for_validation:
        shape = network.values.shape
        bits = in_each_fold(lambda some: set_aside(test(some, hindsight=False), shape), shape[0])
        bits = on_weeks(series["swe"], season, cube, bits)[0]
        cube = cube.assign(aside_in_fold=(dims, bits, FOLD_ATTRIBUTES))
    return judged, cube.assign(
        unjudged=(
            dims,
            unjudged,
            {"long_name": "before any was judged by other readings", "units": "mm"},
        ),
        doubted=(dims, doubted, {"long_name": "doubtful, but kept"}),
    )


def _cube(series: xr.Dataset, season: Season, study: SnowStudy) -> xr.Dataset:
    swe = series["swe"].drop_attrs(deep=False).assign_attrs(SWE_ATTRIBUTES)
    return build_cube(swe, season, study.years, study.observation_paths)


def _water_days(series: xr.Dataset) -> np.ndarray:
    days = series.indexes["time"]
    starts = days.to_period("Y-MAR" if is_southern(series) else "Y-SEP").start_time
    return (days - starts).days.to_numpy()


def _in_fitting_winters(series: xr.Dataset, cube: xr.Dataset) -> Mask:
    """A day belongs to the first winter of the cube that ends on it or within a year after."""
    ends, days = winter_dates(cube)[:, -1], series["time"].to_numpy()
    winter = np.searchsorted(ends, days)
    is_fit = np.append(cube["is_fit"].to_numpy(), False)[winter]
    return is_fit & (days > ends[0] - pd.Timedelta(days=365).to_numpy())
