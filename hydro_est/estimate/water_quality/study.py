"""The estimate step: every series' predictions, indices, changes and spikes in one file."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.estimate.water_quality.detect import Detection, detect_changes, ordinary_filter
from hydro_est.fit.water_quality.detector import Detector
from hydro_est.fit.water_quality.study import fitted_series
from hydro_est.standardize.water_quality import DIMENSIONS
from hydro_est.store.job import Job
from hydro_est.store.netcdf import read_dataset, write_dataset
from hydro_est.store.water_quality import LISTS, with_list

_FIELDS = {
    "predicted": "prediction one reading ahead",
    "sd": "standard deviation of the reading about its prediction",
    "ordinary": "prediction by the ordinary Kalman filter",
    "level": "filtered level, without the cycles",
    "level_sd": "standard deviation of the filtered level",
    "index": "detection index of the window that ends at this time",
    "slow_index": "detection index of the slow test",
}


def run(job: Job[WaterQualityStudy]) -> None:
    grid = read_dataset(job.paths.series, ["flag"])
    fields = {name: np.full(grid["flag"].shape, np.nan, np.float32) for name in _FIELDS}
    lists: dict[str, list[pd.DataFrame]] = {name: [] for name in LISTS}
    clipped, left_off, undecided = 0, 0, np.zeros(grid["flag"].shape[:2], np.int8)
    for record, readings, detector in fitted_series(job, job.model_name):
        series = {"variable": record["variable"], "site": record["site"]}
        detection = detect_changes(readings, detector, screen=False)
        if "unlimited" in record:
            left_off += _left_off(detection, readings, Detector.from_record(record["unlimited"]))
        steps = detection.steps.assign(ordinary=ordinary_filter(readings, detector).predicted)
        if record["never_negative"]:
            clipped += int((steps["predicted"] < 0).sum())
            steps[["predicted", "ordinary"]] = steps[["predicted", "ordinary"]].clip(lower=0)
        row, column = (grid.indexes[axis].get_loc(name) for axis, name in series.items())
        undecided[row, column] = detection.detector.watch.undecided
        times = grid.indexes["time"].get_indexer(readings.index)
        for name in fields.keys() & set(steps):
            fields[name][row, column, times] = steps[name]
        for name in LISTS:
            lists[name].append(getattr(detection, name).assign(**series))
    variables = {name: (DIMENSIONS, fields[name], {"long_name": _FIELDS[name]}) for name in fields}
    estimate = xr.Dataset(
        variables,
        grid.coords,
        {"predictions_clipped_at_zero": clipped, "strong_changes_left_off": left_off},
    )
    about = {"long_name": "1 if the series ends between an alarm and its decision"}
    estimate["undecided"] = (DIMENSIONS[:2], undecided, about)
    for name, parts in lists.items():
        estimate = with_list(estimate, name, pd.concat(parts, ignore_index=True))
    write_dataset(estimate, job.paths.estimate(job.model_name), job.provenance())


def _left_off(listed: Detection, readings: pd.Series, unlimited: Detector) -> int:
    """The changes that the default would report, and that overlap none of those listed."""
    strong = detect_changes(readings, unlimited, screen=False).changes
    onset, decided = (listed.changes[key].to_numpy() for key in ("onset", "decided"))
    spans = strong[["onset", "decided"]].to_numpy()
    return sum(not ((onset <= last) & (decided >= first)).any() for first, last in spans)
