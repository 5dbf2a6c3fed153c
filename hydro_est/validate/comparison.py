"""How sure it is that one model beats another."""

from itertools import combinations

import numpy as np
import pandas as pd

COMPARISON_COLUMNS = ["task", "model", "other", "years", "rmse_difference", "lower", "upper"]
_RESAMPLES = 2000
_FEWEST_YEARS = 3


def compare_models(held_out: pd.DataFrame) -> pd.DataFrame:
    """RMSE of `model` minus that of `other` on the same readings, with a 90% interval.

    Whole years are resampled, since the errors of one winter are not independent.
    """
    rows = []
    squares = held_out.assign(square=(held_out["observed"] - held_out["predicted"]) ** 2)
    for task, table in squares.groupby("task", sort=False):
        wide = table.pivot(index=["time", "site"], columns="model", values="square")
        for pair in combinations(table["model"].unique(), 2):
            rows.append((task, *pair, *_difference(wide[list(pair)].dropna())))
    return pd.DataFrame(rows, columns=COMPARISON_COLUMNS)


def _difference(squares: pd.DataFrame) -> tuple[int, float, float, float]:
    by_year = squares.groupby("time")
    sums, counts = by_year.sum().to_numpy(), by_year.size().to_numpy()
    years = len(counts)
    if not years:
        return 0, np.nan, np.nan, np.nan
    draws = np.random.default_rng(0).multinomial(years, np.full(years, 1 / years), _RESAMPLES)
    weights = np.vstack([np.ones(years), draws])
    rmse = np.sqrt(weights @ sums / (weights @ counts)[:, None])
    differences = rmse[:, 0] - rmse[:, 1]
    bounds = np.quantile(differences[1:], [0.05, 0.95]) if years >= _FEWEST_YEARS else [np.nan] * 2
    return years, differences[0], bounds[0], bounds[1]
