"""Summaries of held-out predictions. Their errors treat storms, not hours, as independent."""

import numpy as np
import pandas as pd

from hydro_est.validate.scores import score

HEAVY_MM = 1.0


def mean_and_error(values: pd.Series, rows: pd.DataFrame) -> tuple[float, float]:
    """The mean of `values` and its standard error, clustered by the rows' storms."""
    sums = (values - values.mean()).groupby([rows["site"], rows["storm"]]).sum()
    if len(sums) < 2:
        return values.mean(), np.nan
    return values.mean(), np.sqrt((sums @ sums) * len(sums) / (len(sums) - 1)) / len(values)


def residual_table(forecasts: pd.DataFrame) -> pd.DataFrame:
    """The measures of the paper's Table 1. A residual is the reading minus its forecast."""
    rows = []
    for (model, task), own in forecasts.groupby(["model", "task"], sort=False):
        residuals, observed = own["observed"] - own["predicted"], own["observed"]
        summary = (
            *mean_and_error(residuals, own),
            residuals.std(),
            observed.mean(),
            observed.std(),
        )
        rows.append((model, task, len(own), *summary))
    names = ["mean", "mean_se", "sd", "observed_mean", "observed_sd"]
    return pd.DataFrame(rows, columns=["model", "task", "n", *names])


def extra_bias(forecasts: pd.DataFrame, task: str, model: str, other: str) -> tuple[float, float]:
    """How much further from zero one model's mean residual is than another's, and its error."""
    first, second = (
        forecasts[(forecasts["model"] == name) & (forecasts["task"] == task)].reset_index()
        for name in (model, other)
    )
    residuals = [rows["observed"] - rows["predicted"] for rows in (first, second)]
    away, other_away = (own * np.sign(own.mean()) for own in residuals)
    return mean_and_error(away - other_away, first)


def split_scores(splits: pd.DataFrame) -> pd.DataFrame:
    """The usual scores, and `wet_coverage`, that of the hours given 1 mm or more.

    Hours that are surely dry are nearly always covered, so they flatter the plain figure.
    """
    wet = score(splits[splits["predicted"] >= HEAVY_MM])[["model", "task", "coverage"]]
    return score(splits).merge(wet.rename(columns={"coverage": "wet_coverage"}), how="left")
