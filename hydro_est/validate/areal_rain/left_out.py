"""The task `left_out_gauge`: each gauge from the others, throughout the test steps."""

import numpy as np
import pandas as pd

from hydro_est.core.areal.gauge_filter import fixes_drift
from hydro_est.core.areal.rain_model import RainEstimator, RainModel, gauges_around
from hydro_est.standardize.areal_rain.record import GaugeRecord
from hydro_est.validate.scores import DEPTH_COLUMNS


def leave_out_gauges(model: RainModel, record: GaugeRecord, times: np.ndarray) -> pd.DataFrame:
    """One row for each reading that the other gauges can predict, dry ones included."""
    depths = np.full((len(DEPTH_COLUMNS), len(record.gauges), len(times)), np.nan)
    depths[0] = record.readings.T
    for hidden in range(len(record.gauges)):
        others = gauges_around(hidden, record.gauges, model)
        if fixes_drift(record.gauges[others]):
            estimator = RainEstimator(
                model, record.gauges[others], record.gauges[[hidden]], screen=False
            )
            rain = estimator.run(record.without(hidden, others))
            depths[1:, hidden] = np.hstack([rain.mean, rain.sd, rain.lower, rain.upper]).T
    gauge, step = np.nonzero(np.isfinite(depths[:2]).all(axis=0))
    return pd.DataFrame(
        {
            "site": pd.array(record.names, dtype="str")[gauge],
            "time": times[step],
            **dict(zip(DEPTH_COLUMNS, depths[:, gauge, step], strict=True)),
        }
    )
