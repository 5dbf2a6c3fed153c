"""What a model has to beat: the normal, and the last reading."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.snow import SnowStudy
from hydro_est.core.arrays import Array, mean_of_known
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.field import Estimate
from hydro_est.core.snow.heights import Heights
from hydro_est.core.snow.winters import Climatology, Winters
from hydro_est.fit.snow.normals import fit_sd_law, mean_map
from hydro_est.standardize.winters import winters_of
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.tables import write_parquet
from hydro_est.validate.snow.screened import fold_by_fold
from hydro_est.validate.snow.tasks import OUTAGE_WEEKS, held_out_table, new_sites


def run(job: Job[SnowStudy]) -> None:
    write_parquet(baselines(read_dataset(job.paths.cube), job.study.tasks), job.paths.baselines)


def baselines(cube: xr.Dataset, tasks: Iterable[str]) -> pd.DataFrame:
    """Persistence needs a reading of the site's own, so it enters `outage` and `forecast` only."""
    training, test = (winters_of(cube, cube[years]) for years in ("is_fit", "is_test"))
    normal = partial(_normal, training, test)
    predictors: dict[str, dict[str, Callable[[], Estimate | None]]] = {
        "climatology": {
            "missing_season": normal,
            "outage": normal,
            "new_site": partial(new_sites, cube, _mapped_normal),
            "forecast": normal,
        },
        "persistence": {
            "outage": partial(fold_by_fold, cube, partial(_last_reading, training, OUTAGE_WEEKS)),
            "forecast": partial(fold_by_fold, cube, partial(_last_reading, training, 1)),
        },
    }
    tables = [
        held_out_table(name, cube, {task: known[task] for task in tasks if task in known})
        for name, known in predictors.items()
    ]
    return pd.concat(tables, ignore_index=True)


def _normal(training: Winters, test: Winters) -> Estimate:
    normals = Climatology.of(training.in_season)
    return _every_year(normals.mean[-1], normals.sd[-1] ** 2, test)


def _mapped_normal(training: Winters, test: Winters, heights: Heights, places: Array) -> Estimate:
    normals = Climatology.of(training.in_season)
    mapped, (c1, c2) = mean_map(normals.mean, heights.sites).at(places), fit_sd_law(normals)
    between_years = c1 * np.maximum(mapped.mean[-1], 0.0) ** c2
    return _every_year(mapped.mean[-1], mapped.variance[-1] + between_years**2, test)


def _every_year(mean: Array, variance: Array, test: Winters) -> Estimate:
    repeats = (len(test.values), 1)
    return Estimate.of(Prediction(np.tile(mean, repeats), np.tile(variance, repeats)))


def _last_reading(training: Winters, weeks_back: int, test: Winters) -> Estimate:
    """The latest visible reading, with the error that it had over as long in the fitting years."""
    fallback, last = _normal(training, test), test.last_week
    mean, variance = fallback.mean, fallback.sd**2
    for week in range(last - weeks_back + 1):
        error = mean_of_known((training.values[:, last] - training.values[:, week]) ** 2, 0)
        usable = np.isfinite(test.values[:, week] + error)
        mean, variance = (
            np.where(usable, test.values[:, week], mean),
            np.where(usable, error, variance),
        )
    return Estimate.of(Prediction(mean, variance))
