"""Score the daily estimates at left-out sites, and the outlook, in the five regions.

Each winter of 2011 to 2025 is treated as the latest, and learns only from those before it.

    ./run python -m benchmarks.accuracy.snow_today
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_est.core.snow.daily import EarlierWinters
from hydro_est.standardize.water_years import WaterYears
from hydro_est.standardize.winters import positions_of

SHARED = Path("../shared")
REGIONS = ("san_juan", "yampa", "boise", "tahoe", "cascades")
TEST_YEARS = range(2011, 2026)
FOLDS = 4


def left_out(series) -> Iterator[pd.DataFrame]:
    """A quarter of the sites at a time lose their whole winter."""
    record, positions = WaterYears.of(series), positions_of(series)
    for row in np.flatnonzero(np.isin(record.years, TEST_YEARS)):
        earlier, truth = EarlierWinters(record.values[:row], *positions), record.values[row, :244]
        calibration = earlier.calibrate()
        for fold in range(FOLDS):
            hidden = np.arange(truth.shape[1]) % FOLDS == fold
            found = earlier.fill(np.where(hidden, np.nan, truth), calibration)
            month = np.broadcast_to(record.dates.month.to_numpy()[:244, None], truth.shape)
            parts = {"month": month, "truth": truth, "mean": found.mean, "sd": found.sd}
            yield pd.DataFrame({name: part[:, hidden].ravel() for name, part in parts.items()})
