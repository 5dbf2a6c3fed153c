"""Scores where they matter: in rain, and by how hard it was thought to be raining."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.core.arrays import Array
from hydro_est.standardize.areal_rain.long_totals import in_long_totals
from hydro_est.validate.scores import score

ALL_RAIN = "all"
_HOURLY_EDGES_MM = np.array([0.1, 1.0, 3.0])


@dataclass(frozen=True)
class RainySteps:
    """The test steps at which some gauge is wet."""

    times: np.ndarray
    complete: bool
    """Only those at which every gauge reports, as they are at least half of them."""


def rainy_steps(series: xr.Dataset) -> RainySteps:
    rain = (
        series["precipitation"]
        .where(~in_long_totals(series))
        .isel(time=series["testing"].to_numpy())
    )
    present, wet = np.isfinite(rain.to_numpy()), (rain.to_numpy() > 0).any(axis=0)
    whole = wet & present[present.any(axis=1)].all(axis=0)
    complete = bool(2 * whole.sum() >= wet.sum())
    return RainySteps(rain["time"].to_numpy()[whole if complete else wet], complete)


def intensity_edges(step_seconds: float) -> Array:
    """0.1, 1 and 3 mm for an hour. Heavy falls grow about as the square root of their duration."""
    edges = _HOURLY_EDGES_MM * np.sqrt(step_seconds / 3600)
    return np.array([float(f"{edge:.2g}") for edge in edges])


def score_by_intensity(held_out: pd.DataFrame, edges: Array, units: str) -> pd.DataFrame:
    """Each model's scores over all the rows, then in each class of predicted rain."""
    names = [f"{edge:.2g}" if edge < 10 else f"{edge:.0f}" for edge in edges]
    classes = [f"under {names[0]}", *map(" to ".join, pairwise(names)), f"over {names[-1]}"]
    labels = [ALL_RAIN, *(f"{name} {units}" for name in classes)]
    codes = np.searchsorted(edges, held_out["predicted"]) + 1
    scores = pd.concat(
        score(
            held_out.assign(intensity=pd.Categorical.from_codes(code, labels)),
            by=["model", "intensity"],
        )
        for code in (np.zeros_like(codes), codes)
    )
    scores["model"] = pd.Categorical(scores["model"], held_out["model"].unique())
    return scores.sort_values(["model", "intensity"], ignore_index=True)
