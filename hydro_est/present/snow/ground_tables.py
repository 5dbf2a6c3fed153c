"""Each model against a reference and surveys, as tables in the study's output units."""

import numpy as np
import pandas as pd

from hydro_est.config.snow import SnowStudy
from hydro_est.present.tables import in_output_units
from hydro_est.store.job import Job
from hydro_est.store.tables import read_parquet
from hydro_est.validate.scores import DEPTH_COLUMNS
from hydro_est.validate.snow.ground import COLUMNS

_SCORES = [
    "n",
    "observed",
    "predicted",
    "bias_percent",
    "rmse",
    "mae",
    "coverage",
    "width",
    "rmse_without_surveys",
]


def load_compared(job: Job[SnowStudy]) -> pd.DataFrame:
    """A row for each model and each value of the reference or surveyed place."""
    if "compare" not in job.study.optional_steps():
        return pd.DataFrame(columns=COLUMNS)
    table = pd.concat(read_parquet(job.paths.compared(model)) for model in job.study.models)
    return in_output_units(table, [*DEPTH_COLUMNS, "without_surveys"], job.study).reset_index(
        drop=True
    )


def ground_tables(compared: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """By the names of their files."""
    reference, surveys = (compared[compared["against"] == key] for key in ("reference", "surveys"))
    return {
        "reference.csv": reference[["model", "basin", "time", *DEPTH_COLUMNS, "without_surveys"]],
        "surveys.csv": ground_scores(surveys, ["model", "time"]),
        "ground_scores.csv": ground_scores(compared, ["model", "against", "basin"]),
    }


def ground_scores(compared: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    if compared.empty:
        return pd.DataFrame(columns=[*by, *_SCORES])
    observed, error = compared["observed"], compared["predicted"] - compared["observed"]
    groups = (
        compared[[*by, "observed", "predicted"]]
        .assign(
            rmse=error**2,
            mae=error.abs(),
            coverage=observed.between(compared["lower"], compared["upper"]),
            width=compared["upper"] - compared["lower"],
            rmse_without_surveys=(compared["without_surveys"] - observed) ** 2,
        )
        .groupby(by, sort=False, dropna=False)
    )
    scores = groups.mean().assign(n=groups.size())
    scores[["rmse", "rmse_without_surveys"]] **= 0.5
    scores["bias_percent"] = 100 * (scores["predicted"] / scores["observed"].replace(0, np.nan) - 1)
    return scores[_SCORES].reset_index()
