"""The table of held-out predictions, and its scores."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr

from hydro_est.core.arrays import Array

DEPTH_COLUMNS = ["observed", "predicted", "sd", "lower", "upper"]
HELD_OUT_COLUMNS = ["model", "task", "site", "time", *DEPTH_COLUMNS]
SCORE_COLUMNS = ["n", "crv1", "crv2", "rmse", "mae", "crps", "coverage"]


def gaussian_crps(error: Array, sd: Array) -> Array:
    """The continuous ranked probability score; the absolute error where sd is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = error / sd
        score = sd * (
            z * (2 * ndtr(z) - 1) + (np.sqrt(2) * np.exp(-z * z / 2) - 1) / np.sqrt(np.pi)
        )
    return np.where(sd == 0, np.abs(error), score)


def score(held_out: pd.DataFrame, by: Sequence[str] = ("model", "task")) -> pd.DataFrame:
    """Scores of each group. CRV1 and CRV2 are Huang & Cressie's; their CRV3 is the RMSE.

    The CRPS is that of a Gaussian, unless the table brings its own in a `crps` column.
    """
    rows = held_out.dropna(subset=["observed", "predicted"])
    error = rows["observed"] - rows["predicted"]
    standard = error / rows["sd"].where(rows["sd"] > 0)
    crps = pd.Series(gaussian_crps(error.to_numpy(), rows["sd"].to_numpy()), index=rows.index)
    covered = rows["observed"].between(rows["lower"] - 1e-9, rows["upper"] + 1e-9)
    terms = rows[list(by)].assign(
        crv1=standard,
        crv2=standard**2,
        rmse=error**2,
        mae=error.abs(),
        crps=rows["crps"].fillna(crps) if "crps" in rows else crps,
        coverage=covered.astype(float).where(rows["lower"].notna()),
    )
    groups = terms.groupby(list(by), sort=False, observed=True)
    scores = groups.mean().assign(n=groups.size())
    scores[["crv2", "rmse"]] **= 0.5
    return scores[SCORE_COLUMNS].reset_index()


def best_model(scores: pd.DataFrame, models: Sequence[str]) -> str:
    """Of `models`, the one with the least geometric mean RMSE over the tasks that all have.

    Without scores, the first.
    """
    logs = scores[scores["model"].isin(models)].assign(
        log=lambda rows: np.log(rows["rmse"].astype(float) + 1e-9)
    )
    by_task = logs.groupby(["model", "task"], sort=False)["log"].mean().unstack().dropna(axis=1)
    return models[0] if by_task.empty else str(by_task.mean(axis=1).idxmin())
