"""A cube's readings as each hidden site's validation may see them."""

from collections.abc import Callable
from dataclasses import astuple, replace

import numpy as np
import xarray as xr

from hydro_est.core.arrays import Array
from hydro_est.core.snow.field import Estimate
from hydro_est.core.snow.winters import Winters
from hydro_est.standardize.winters import winters_of
from hydro_est.store.folds import fold_of, in_fold


def unjudged(cube: xr.Dataset) -> Array:
    """(years, weeks, sites), with the readings that were set aside by others still in."""
    return cube["unjudged" if "unjudged" in cube else "whole_winter"].to_numpy().T


def while_hidden(cube: xr.Dataset, fold: int) -> Winters:
    """Screened with no later reading, and with no site of the fold as a witness."""
    winters = winters_of(cube)
    if "aside_in_fold" not in cube:
        return winters
    return replace(
        winters, values=in_fold(unjudged(cube), cube["aside_in_fold"].to_numpy().T, fold)
    )


def fold_by_fold(cube: xr.Dataset, predict: Callable[[Winters], Estimate]) -> Estimate:
    """The test years' (years, sites) predictions for the last week, each site's from its fold."""
    is_test, folds = cube["is_test"].to_numpy(), fold_of(np.arange(cube.sizes["site"]))
    result, done = np.full((5, is_test.sum(), len(folds)), np.nan), dict[bytes, Array]()

    def predicted(test: Winters) -> Array:
        """Most folds see the same readings."""
        if (key := np.isnan(test.values).tobytes()) not in done:
            done[key] = np.array(astuple(predict(test)))
        return done[key]

    for fold in np.unique(folds):
        test = while_hidden(cube, fold).in_years(is_test)
        test, own = test.until(test.last_week), folds == fold
        found = predicted(test)
        # A model predicts only where there is a reading, so one that was set aside is put back.
        last = np.where(own, unjudged(cube)[is_test, test.last_week], test.in_season[:, -1])
        if (aside := np.isfinite(last) & np.isnan(test.in_season[:, -1])).any():
            values = test.values.copy()
            values[:, test.last_week] = last
            found = np.where(aside, predicted(replace(test, values=values)), found)
        result[..., own] = found[..., own]
    return Estimate(result[0], result[1], result[2], result[3], result[4] == 1)
