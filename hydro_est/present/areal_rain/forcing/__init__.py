"""The files that hand the leading model's rain to a runoff model."""

import numpy as np
import pandas as pd

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.errors import InputError
from hydro_est.present.areal_rain.forcing.cells import ForcingCells
from hydro_est.present.areal_rain.forcing.cf import write_basins, write_grid
from hydro_est.present.areal_rain.forcing.swmm import write_swmm
from hydro_est.present.areal_rain.results import Results
from hydro_est.standardize.areal_rain.calendar import DAY, Calendar
from hydro_est.store.atomic import atomic_folder
from hydro_est.store.job import Job

_MOST_GIGABYTES = 10
_BYTES_A_VALUE = 4


def run(job: Job[ArealRainStudy]) -> None:
    results, files = Results(job), job.study.forcing
    steps = forcing_steps(results)
    _require_writable(results, steps.stop - steps.start)
    with atomic_folder(job.paths.forcing) as folder:
        if "swmm" in files:
            write_swmm(results, steps, folder)
        if "basins" in files:
            write_basins(results, steps, folder / "basins.nc")
        if "grid" in files:
            write_grid(results, steps, folder / "grid.nc")


def forcing_steps(results: Results) -> slice:
    """The steps of the record within `forcing_dates`."""
    calendar, dates = Calendar.of(results.series), results.job.study.forcing_dates
    if dates is None:
        return slice(0, calendar.steps)
    ends = pd.Timestamp(dates[0]), pd.Timestamp(dates[1]) + DAY
    start, stop = np.clip([calendar.first_step_from(end) for end in ends], 0, calendar.steps)
    return slice(int(start), int(stop))


def _require_writable(results: Results, steps: int) -> None:
    study = results.job.study
    if not steps:
        first, last = results.series.indexes["time"][[0, -1]]
        raise InputError(
            f"forcing_dates hold no step of the record, which runs from {first:%Y-%m-%d} to "
            f"{last:%Y-%m-%d}. Choose dates within it."
        )
    if "swmm" in study.forcing and any(
        time.total_seconds() % 60
        for time in (results.step, Calendar.of(results.series).start - pd.Timestamp(0))
    ):
        raise InputError(
            "forcing: SWMM's rain file counts in whole minutes, and these steps do not. Set a "
            "`step` such as 1min or 5min."
        )
    members = study.ensemble.members * results.estimate.sizes["basin"]
    cells = ForcingCells.around(results.domain).grid.mapped.size if "grid" in study.forcing else 0
    sizes = {
        "grid": (cells, "cells", "a larger grid.cell_km"),
        "basins": (members, "series", "fewer ensemble.members"),
    }
    for name, (count, what, fix) in sizes.items():
        gigabytes = _BYTES_A_VALUE * count * steps / 1e9
        if name in study.forcing and gigabytes > _MOST_GIGABYTES:
            raise InputError(
                f"forcing: {name}.nc would hold {steps:,} steps of {count:,} {what}, or "
                f"{gigabytes:,.0f} GB unpacked; the most is {_MOST_GIGABYTES} GB. Choose a period "
                f"with `forcing_dates: [first, last]`, or {fix}."
            )
