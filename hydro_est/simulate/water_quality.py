"""The experiment of Kawamura, Jinno, Ueda & Medina's Table 1, with one step an hour."""

from pathlib import Path

import numpy as np
import pandas as pd

from hydro_est.core.arrays import Array
from hydro_est.store.tables import write_csv

PERIODS = (36.0, 18.0, 9.0, 7.0, 6.0)
BEFORE = np.array([-0.7, -2.5, 0.0, 0.0, 0.0, 1.2, -0.6, -1.1, 0.6, 0.6])
AFTER = np.array([0.5, 1.0, -0.6, -2.5, 0.0, 0.0, 0.0, 0.0, -0.5, -1.0])
"""A_1, B_1, ..., A_5, B_5, up to step `THETA` and after it."""
THETA, STEPS, NOISE_SD = 72, 180, 0.25


def harmonics() -> Array:
    """H(k) for k = 1 to 180."""
    angle = 2 * np.pi * np.arange(1, STEPS + 1)[:, None] / np.array(PERIODS)
    return np.stack([np.sin(angle), np.cos(angle)], axis=2).reshape(STEPS, -1)


def draw(seed: int, changed: bool = True) -> Array:
    """One simulated record, by (22)."""
    state = np.where(changed & (np.arange(STEPS)[:, None] >= THETA), AFTER, BEFORE)
    return (harmonics() * state).sum(axis=1) + np.random.default_rng(seed).normal(
        0, NOISE_SD, STEPS
    )


def write(folder: Path) -> None:
    times = pd.date_range("2020-01-01 01:00", periods=STEPS, freq="h")
    table = pd.DataFrame({"site": "simulated", "time": times, "indicator": draw(0).round(4)})
    write_csv(table, folder / "readings.csv")
