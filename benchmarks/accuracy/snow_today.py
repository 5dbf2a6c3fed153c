"""Score the daily estimates at left-out sites, and the outlook, in the five regions.

    python -m benchmarks.accuracy.snow_today

Each winter of 2011 to 2025 is taken as the latest, and learns only from those before it. The
readings are screened once, as a whole.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_est.core.arrays import Z90
from hydro_est.core.snow.daily import END_OF_WINTER
from hydro_est.core.snow.outlook import LEVELS, outlook, peak_outlook
from hydro_est.estimate.snow.daily_model import DailyModel, earlier_winters
from hydro_est.estimate.snow.mapped_area import MappedArea
from hydro_est.standardize.water_years import WaterYears
from hydro_est.store.domain import read_domain
from hydro_est.store.netcdf import read_dataset
from tests.studies import run_study, shared_settings

SHARED = Path("../shared")
REGIONS = ("san_juan", "yampa", "boise", "tahoe", "cascades")
TEST_YEARS = range(2011, 2026)
ISSUED = {"1 January": 92, "1 February": 123, "1 March": 152}
MONTHS = {12: "December", 2: "February", 4: "April", 5: "May"}
FOLDS = 4


def winters(region: str) -> Iterator[DailyModel]:
    settings = shared_settings(SHARED, "five_regions", region) | {"grid": {"cell_km": 2}}
    with tempfile.TemporaryDirectory() as folder:
        paths = run_study(settings, Path(folder), until="standardize")
        series, domain = read_dataset(paths.series, ["swe"]), read_domain(paths.domain)
    for year in TEST_YEARS:
        record = WaterYears.of(series.sel(time=slice(f"{year}-06-30")))
        area = MappedArea(series, domain)
        earlier = earlier_winters(record, area)
        yield DailyModel(record, area, earlier, earlier.calibrate())


def left_out(model: DailyModel) -> Iterator[pd.DataFrame]:
    """A quarter of the sites at a time lose their whole winter."""
    truth = model.record.values[-1, : model.record.day + 1]
    month = np.broadcast_to(model.record.dates.month.to_numpy()[: len(truth), None], truth.shape)
    for fold in range(FOLDS):
        hidden = np.arange(truth.shape[1]) % FOLDS == fold
        found = model.earlier.fill(np.where(hidden, np.nan, truth), model.calibration)
        z = (np.abs(truth - found.mean)[:, hidden] / found.sd[:, hidden]).ravel()
        rows = pd.DataFrame({"month": month[:, hidden].ravel(), "held": z <= Z90})
        yield rows[np.isfinite(z)]


def outlooks(model: DailyModel) -> Iterator[dict[str, object]]:
    earlier, whole = model.earlier_basins()[..., 0], model.basins().mean[:, 0]
    for issued, day in ISSUED.items():
        record = replace(model.record, today=model.record.dates[day])
        so_far = replace(model, record=record).basins().mean[:, 0]
        past = earlier[np.isfinite(earlier[:, [day, END_OF_WINTER]]).all(axis=1)]
        gain, at_the_end = so_far[-1] - past[:, day], past[:, END_OF_WINTER]
        targets = {
            "1 April": (
                whole[END_OF_WINTER],
                outlook(so_far[-1], past[:, day], at_the_end),
                np.maximum(at_the_end + gain, 0.0),
                at_the_end,
            ),
            "peak": (
                np.nanmax(whole),
                peak_outlook(so_far, past),
                np.maximum(np.nanmax(past[:, day:], axis=1) + gain, np.nanmax(so_far)),
                np.nanmax(past, axis=1),
            ),
        }
        for target, (truth, ours, added, climatology) in targets.items():
            lower, upper = np.interp([0.1, 0.9], LEVELS, ours)
            yield {
                "target": target,
                "issued": issued,
                "80% interval held": lower <= truth <= upper,
                "outlook": crps(ours, truth),
                "added to today": crps(added, truth),
                "climatology": crps(climatology, truth),
            }


def crps(members: np.ndarray, truth: float) -> float:
    return np.abs(members - truth).mean() - np.abs(members[:, None] - members).mean() / 2


def main() -> None:
    sites, basins = [], []
    for region in REGIONS:
        for model in winters(region):
            sites += [rows.assign(region=region) for rows in left_out(model)]
            basins += [row | {"region": region} for row in outlooks(model)]
    held = pd.concat(sites, ignore_index=True).query("month in @MONTHS")
    held = held.assign(month=held["month"].map(MONTHS))
    print("The share of left-out readings inside their 90% intervals")
    print(held.pivot_table("held", "region", "month", margins=True, sort=False).round(3))
    print("\nThe outlook's coverage, and each method's CRPS in mm")
    for keys in (["target", "issued"], ["target", "region"], ["target"]):
        print(pd.DataFrame(basins).groupby(keys, sort=False).mean(numeric_only=True).round(3))


if __name__ == "__main__":
    main()
