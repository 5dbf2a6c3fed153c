"""What daily gauges add to hourly ones, and what `auto` adds to kriging, on the Upper Main.

./run python -m benchmarks.accuracy.rain_with_totals [--within-fit]

Each draw keeps 5 gauges hourly. Each other gauge is hidden in turn, with the remaining 9 as daily
totals. Kriging sees the hourly ones alone. With --within-fit no test year is touched.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.areal_rain import BlockKrigingModel
from hydro_est.core.areal.auto.estimator import AutoEstimator
from hydro_est.core.areal.auto.fitting import fit_auto_rain
from hydro_est.core.areal.auto.long_totals import LongTotals
from hydro_est.core.areal.auto.model import Sources
from hydro_est.core.areal.blocks import Points
from hydro_est.core.areal.rain_model import RainEstimator
from hydro_est.core.arrays import Array, Indices
from hydro_est.core.covers.steps import HOUR
from hydro_est.fit.areal_rain import fit_rain_model
from hydro_est.standardize.areal_rain.record import GaugeRecord, as_validation_sees
from hydro_est.store.folds import fold_of
from hydro_est.store.netcdf import read_dataset
from tests.places import SHARED
from tests.studies import run_study, shared_settings

HOURLY, DRAWS, DAY = 5, 10, 24
KRIGING = BlockKrigingModel(method="ordinary_kriging", variance="constant")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--within-fit", action="store_true", help="fit 2005-09, score 2010-13")
    settings = shared_settings(SHARED, "upper_main")
    if parser.parse_args().within_fit:
        settings["years"] = {"fit": [2005, 2009], "test": [2010, 2013]}
    with tempfile.TemporaryDirectory() as folder:
        series = read_dataset(run_study(settings, Path(folder), until="standardize").series)
    rng = np.random.default_rng(0)
    draws = [draw(series, rng.permutation(series.sizes["site"])) for _ in range(DRAWS)]
    print(summary(pd.concat(draws)).to_string(float_format="{:.3f}".format))


def draw(series: xr.Dataset, order: Indices) -> pd.DataFrame:
    """The first 5 gauges stay hourly. Each of the other 10 is hidden, and leaves 9 daily ones."""
    hourly, rest = np.split(order, [HOURLY])
    xy = np.column_stack([series["x_km"], series["y_km"]])
    fitting = as_validation_sees(series)[hourly][:, series["fitting"]].T
    auto = fit_auto_rain(Sources(xy[hourly], fitting), HOUR)
    kriging, _ = fit_rain_model(KRIGING, GaugeRecord(hourly, Points(xy[hourly]), fitting))
    tested = series.isel(time=np.flatnonzero(series["testing"]))
    tested = tested.isel(time=slice(tested.sizes["time"] // DAY * DAY))
    tables = []
    for hidden in rest:
        rain = as_validation_sees(tested, int(fold_of(hidden))).T
        sources = mixed(xy, rain, hourly, rest[rest != hidden])
        found = AutoEstimator(auto, sources).at(xy[[hidden]], np.arange(len(rain)))
        plain = RainEstimator(kriging, Points(xy[hourly]), Points(xy[[hidden]]), screen=False)
        columns = [found.mean, plain.run(rain[:, hourly]).mean, *auto.interval(found)]
        hours = pd.DataFrame(np.hstack(columns), columns=["auto", "kriging", "lower", "upper"])
        hours["observed"] = tested["precipitation"][hidden].to_numpy()
        days = hours.to_numpy().reshape(-1, DAY, hours.shape[1]).sum(axis=1)
        days = pd.DataFrame(days, columns=hours.columns).drop(columns=["lower", "upper"])
        tables += [hours.dropna().assign(span="hours"), days.dropna().assign(span="days")]
    every = pd.concat(tables)
    return every[every[["auto", "kriging", "observed"]].any(axis=1)]


def mixed(xy: Array, rain: Array, hourly: Indices, daily: Indices) -> Sources:
    amount, steps = np.full(rain.shape, np.nan), rain.copy()
    amount[DAY - 1 :: DAY, daily] = rain[:, daily].reshape(-1, DAY, len(daily)).sum(axis=1)
    steps[:, daily] = np.nan
    totals = LongTotals(amount, np.full(rain.shape, DAY))
    return Sources(xy, steps, totals).of_gauges(np.r_[hourly, daily])


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    def scores(part: pd.DataFrame) -> pd.Series:
        rmse = part[["auto", "kriging"]].sub(part["observed"], axis=0).pow(2).mean() ** 0.5
        heavy = part[part["auto"] > 3].dropna()
        return pd.Series(
            {
                "RMSE over kriging's": rmse["auto"] / rmse["kriging"],
                "bias": part["auto"].sum() / part["observed"].sum() - 1,
                "coverage over 3 mm": heavy.eval("lower <= observed <= upper").mean(),
            }
        )

    return rows.groupby("span", sort=False).apply(scores)


if __name__ == "__main__":
    main()
