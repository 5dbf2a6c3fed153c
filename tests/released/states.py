"""The settings in which the frozen states were saved, and in which they go on."""

import numpy as np
import pandas as pd
from shapely import box

import hydro_est as he

GAUGES = np.array([[0.2, 0.2], [0.5, 0.4], [0.3, 0.7], [0.8, 0.7]])


def rain_estimator(release):
    model = he.read_rain_model(release / "results/areal_rain/fits/kitanidis.json")
    return he.RainEstimator(model, he.Points(GAUGES), he.Areas([box(0, 0, 1, 1)]))


def read_sensor(folder):
    """The readings, and which of them the stopped detector had been fed."""
    table = pd.read_csv(folder / "simulated_ph.csv", index_col="time", parse_dates=True)
    return table["ph"], table["fed"]
