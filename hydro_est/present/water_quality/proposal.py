"""A log to check and hand back: the changes that look like calibrations, and are in no log."""

import pandas as pd

from hydro_est.config.calibrations import ROLES
from hydro_est.config.water_quality import WaterQualityStudy
from hydro_est.config.zones import zone_of
from hydro_est.core.cleaning.drift import looks_calibrated, step_at
from hydro_est.estimate.water_quality.calibrations import hours_of
from hydro_est.present.water_quality.events import SAME_VISIT
from hydro_est.present.water_quality.results import Results
from hydro_est.read.calibrations import CALIBRATION, VISIT, readings_zone
from hydro_est.store.job import Job
from hydro_est.store.tables import read_about


def proposed_log(
    job: Job[WaterQualityStudy], results: Results, changes: pd.DataFrame
) -> pd.DataFrame:
    """`start` is blank, so that deleting a row lengthens the drift of the next."""
    log, zone = (
        results.log[results.log["kind"] != VISIT],
        zone_of(readings_zone(job.study) or "UTC"),
    )
    daily = read_about(job.paths.readings)["daily"]
    changes = changes[changes["model"] == next(iter(job.study.models))]
    rows = []
    for (site, variable), onsets in changes.groupby(["site", "variable"])["onset"]:
        own = log[(log["site"] == site) & (log["variable"] == variable)]
        logged = [*own["end"], *own["start"][own["kind"] != CALIBRATION]]
        for end, gap, sd in _steps(results.series[site, variable], onsets, logged):
            local = end.tz_localize("UTC").tz_convert(zone).isoformat(" ")
            rows.append(
                (site, variable, "", f"{end:%Y-%m-%d}" if daily else local, gap, CALIBRATION, sd)
            )
    return pd.DataFrame(rows, columns=[*ROLES, "gap_sd"])


def _steps(
    readings: pd.Series, onsets: pd.Series, logged: list[pd.Timestamp]
) -> list[tuple[pd.Timestamp, float, float]]:
    """The last reading before each step, its size and its sd."""
    hours, values, found = hours_of(readings.index), readings.to_numpy(), []
    taken = list(logged)
    for split in readings.index.searchsorted(onsets.sort_values()):
        end = readings.index[split - 1]
        is_new = all(abs(end - other) > SAME_VISIT for other in taken)
        if is_new and looks_calibrated(hours, values, split):
            size, sd = step_at(hours, values, hours[split - 1])
            found.append((end, float(f"{size:.3g}"), float(f"{sd:.2g}")))
            taken.append(end)
    return found
