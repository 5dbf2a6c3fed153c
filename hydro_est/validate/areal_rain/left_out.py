"""The task `left_out_gauge`: each gauge from the others, throughout the test steps."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.core.areal.gauge_filter import fixes_drift
from hydro_est.core.areal.rain_model import RainEstimator, RainModel, gauges_around
from hydro_est.standardize.areal_rain.record import GaugeRecord
from hydro_est.store.folds import before_context, fold_of, in_fold
from hydro_est.validate.scores import DEPTH_COLUMNS


def leave_out_gauges(model: RainModel, series: xr.Dataset, with_elevation: bool) -> pd.DataFrame:
    """One row for each reading that the other gauges can predict, dry ones included.

    The readings that screening set aside are predicted too, and marked `set_aside`.
    """
    record = GaugeRecord.of(series, with_elevation, before_context(series, "precipitation"))
    rows = series.indexes["site"].get_indexer(record.names)
    bits = np.ascontiguousarray(series["aside_in_fold"].to_numpy()[rows].T)
    depths = np.full((len(DEPTH_COLUMNS), len(rows), len(record.readings)), np.nan)
    depths[0] = record.readings.T
    for hidden, fold in enumerate(fold_of(rows)):
        others = gauges_around(hidden, record.gauges, model)
        if fixes_drift(record.gauges[others]):
            estimator = RainEstimator(
                model, record.gauges[others], record.gauges[[hidden]], screen=False
            )
            rain = estimator.run(in_fold(record.readings[:, others], bits[:, others], fold))
            depths[1:, hidden] = np.hstack([rain.mean, rain.sd, rain.lower, rain.upper]).T
    gauge, step = np.nonzero(np.isfinite(depths[:2]).all(axis=0))
    return pd.DataFrame(
        {
            "site": pd.array(record.names, dtype="str")[gauge],
            "time": series["time"].to_numpy()[step],
            **dict(zip(DEPTH_COLUMNS, depths[:, gauge, step], strict=True)),
            "set_aside": np.isnan(series["precipitation"].to_numpy()[rows[gauge], step]),
        }
    )
