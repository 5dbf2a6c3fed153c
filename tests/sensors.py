"""Simulated sensor records with a known truth."""

import numpy as np
import pandas as pd


def sensor(days=60, step="15min", noise=0.05, seed=0):
    """A wandering level of about 10 under a daily cycle of amplitude 1, with white noise."""
    count = int(pd.Timedelta(days=days) / pd.Timedelta(step))
    times = pd.date_range("2021-03-01", periods=count, freq=step)
    random = np.random.default_rng(seed)
    wander = random.normal(0, 0.1 * (days / count) ** 0.5, count).cumsum()
    return pd.Series(10 + wander + daily_wave(times) + random.normal(0, noise, count), times)


def daily_wave(times):
    return np.sin(2 * np.pi * ((times - times[0]) / pd.Timedelta(days=1)).to_numpy())
