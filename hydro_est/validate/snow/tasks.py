"""The validation tasks of the seasonal models. Each predicts the season's last week."""

from collections.abc import Callable, Iterable
from dataclasses import fields

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import cdist

from hydro_est.core.arrays import Array
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.field import Estimate
from hydro_est.core.snow.heights import Heights
from hydro_est.core.snow.winters import Winters
from hydro_est.errors import InputError
from hydro_est.estimate.snow.models import build_model
from hydro_est.estimate.snow.paper import PaperModel
from hydro_est.fit.snow import SeasonalSettings, fit_model
from hydro_est.standardize.winters import winters_of
from hydro_est.store.fits import Fit
from hydro_est.store.folds import FOLDS
from hydro_est.validate.snow.screened import fold_by_fold, unjudged, while_hidden

OUTAGE_WEEKS = 2
_MOST_FOLDS = 3 * FOLDS  # so that the sites of each share one of screening's folds
_SAME_PLACE_KM = 2.0
_FEWEST_SITES = 3  # for new_site: two must remain to fit a variogram

Mapper = Callable[[Winters, Winters, Heights, Array], Estimate]
"""From the other sites' fitting and test years to (years, places) in the last week."""


def held_out(
    name: str, settings: SeasonalSettings, fit: Fit, cube: xr.Dataset, tasks: Iterable[str]
) -> pd.DataFrame:
    """One model's predictions of the test years in each task."""
    model = build_model(settings, fit, winters_of(cube, cube["is_fit"]))

    def by_folds(predict: Callable[[Winters], Prediction]) -> Callable[[], Estimate]:
        return lambda: fold_by_fold(cube, lambda test: Estimate.of(predict(test)))

    predictors: dict[str, Callable[[], Estimate | None]] = {
        "paper": lambda: _as_in_the_paper(settings, fit, cube),
        "missing_season": by_folds(lambda test: model.hide_each_site(test, None)),
        "outage": by_folds(lambda test: model.hide_each_site(test, OUTAGE_WEEKS)),
        "new_site": lambda: new_sites(cube, _mapper(settings)),
        "forecast": by_folds(lambda test: model.forecast(test, test.last_week - 1)),
    }
    return held_out_table(name, cube, {task: predictors[task] for task in tasks})


def held_out_table(
    name: str, cube: xr.Dataset, predictors: dict[str, Callable[[], Estimate | None]]
) -> pd.DataFrame:
    """Rows for the test readings at sites that have a normal, so that all models face the same."""
    is_test = cube["is_test"].to_numpy()
    test = winters_of(cube, is_test)
    kept = test.in_season[:, -1]
    observed = np.where(np.isnan(kept), unjudged(cube)[is_test, test.last_week], kept)
    years, sites = np.nonzero(
        np.isfinite(observed) & cube["mean"].isel(week=-1).notnull().to_numpy()
    )
    rows = pd.DataFrame(
        {
            "model": name,
            "task": "",
            "site": pd.array(cube["site"].to_numpy()[sites], dtype="str"),
            "time": cube["time"].isel(week=-1).to_numpy()[is_test][years],
            "observed": observed[years, sites],
            **dict.fromkeys(("predicted", "sd", "lower", "upper"), np.nan),
            "set_aside": np.isnan(kept[years, sites]),
        }
    )
    tables = [rows.iloc[:0]]
    for task, predict in predictors.items() if len(rows) else ():
        if estimate := predict():
            columns = {
                "predicted": estimate.mean,
                "sd": estimate.sd,
                "lower": estimate.lower,
                "upper": estimate.upper,
            }
            table = rows.assign(
                task=task, **{key: value[years, sites] for key, value in columns.items()}
            )
            tables.append(table.dropna(subset="predicted"))
    return pd.concat(tables, ignore_index=True)


def new_sites(cube: xr.Dataset, mapper: Mapper) -> Estimate | None:
    """Map each site as if it had never been: the model is fitted again without it.

    A large network is hidden in folds, a few scattered sites at a time. A course is often laid
    out beside a pillow, which would give it away, so the two are hidden together.
    """
    is_fit, is_test = (cube[years].to_numpy() for years in ("is_fit", "is_test"))
    test = winters_of(cube, is_test)
    count = len(test.xy)
    if count < _FEWEST_SITES:
        return None
    course = winters_of(cube).is_course
    beside = (cdist(test.xy, test.xy) < _SAME_PLACE_KM) & (course | course[:, None])
    parts = {part.name: np.full((len(test.values), count), np.nan) for part in fields(Estimate)}
    for fold in range(min(count, _MOST_FOLDS)):
        hidden = np.arange(count) % _MOST_FOLDS == fold
        shown = ~hidden & ~beside[hidden].any(axis=0)
        if not shown.any():
            continue
        screened = while_hidden(cube, fold % FOLDS).at_sites(shown)
        others = screened.in_years(is_test)
        heights = Heights(others.xy, others.elevation)
        places = heights.places(test.xy[hidden], test.at_sites(hidden).elevation)
        try:
            estimate = mapper(
                screened.in_years(is_fit), others.until(test.last_week), heights, places
            )
        except InputError:
            continue  # too few sites remain to fit this model, so it makes no prediction here
        for name, values in parts.items():
            values[:, hidden] = getattr(estimate, name)
    return Estimate(**parts | {"clipped": parts["clipped"] == 1})


def _mapper(settings: SeasonalSettings) -> Mapper:
    def refit_and_map(
        training: Winters, test: Winters, heights: Heights, places: Array
    ) -> Estimate:
        model = build_model(settings, fit_model(settings, training), training)
        return model.site_map(test, [test.last_week], heights).at(places)

    return refit_and_map


def _as_in_the_paper(settings: SeasonalSettings, fit: Fit, cube: xr.Dataset) -> Estimate:
    """Section 4: the hidden site stays in its own normals, the year effect and the parameters."""
    training = winters_of(cube, cube["is_fit"] | cube["is_test"])
    if (cube["is_test"] & ~cube["is_fit"]).any():
        fit = fit_model(settings, training)
    model, test = build_model(settings, fit, training), winters_of(cube, cube["is_test"])
    if isinstance(model, PaperModel):
        return Estimate.of(model.hide_each_site(test, None, leaky=True))
    return Estimate.of(model.hide_each_site(test, None))
