"""Score `auto`'s snow on the ground against airborne lidar, and fit its constants.

./run python -m benchmarks.accuracy.lidar            the constants as shipped
./run python -m benchmarks.accuracy.lidar held-out   refitted without the scored river and year
./run python -m benchmarks.accuracy.lidar fit        print constants fitted to every flight
./run python -m benchmarks.accuracy.lidar surveys    with and without the earlier flights
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy.lidar.fitting import Fitter, predict
from benchmarks.accuracy.lidar.rivers import COLORADO, load_flights
from benchmarks.accuracy.lidar.surveys import CHOICES, with_surveys
from hydro_est.core.arrays import Z90
from hydro_est.core.snow.ground import SNOWPACK, Snowpack

NEUTRAL = Snowpack(
    catch=1.0,
    cold_catch=1.0,
    rise=0.5,
    rain_below=0.5,
    summer_melt=25.0,
    winter_loss=1.0,
    deep_snow_reach=0.5,
    melt_lapse=20.0,
    shade_km=0.5,
    peak_kriging=1.0,
    peak_bias=0.05,
    rise_bias=0.1,
)


def fitted_afresh(flights):
    snowpack = NEUTRAL
    for _ in range(3):
        snowpack = Fitter(flights, snowpack).fit(range(len(flights)), steps=3)
    return snowpack


def held_out(flights):
    """Each river's constants are fitted from neutral ones, then again without each of its years."""
    found = {}
    for river in sorted({flight.river for flight in flights}):
        others = [flight for flight in flights if flight.river != river]
        fitter = Fitter(others, fitted_afresh(others))
        for year in {flight.time.year for flight in flights if flight.river == river}:
            snowpack = fitter.fit(
                [i for i, flight in enumerate(others) if flight.time.year != year]
            )
            scored = [i for i, f in enumerate(flights) if (f.river, f.time.year) == (river, year)]
            found |= zip(scored, predict([flights[i] for i in scored], snowpack), strict=True)
    return [found[index] for index in range(len(flights))]


def rows_of(flights, found):
    tables = []
    for flight, one in zip(flights, found, strict=True):
        about = {"river": flight.river, "time": flight.time}
        mean = {"observed": [flight.mean], "predicted": one.cells.mean(), "sd": one.sd_of_mean}
        tables.append(
            pd.DataFrame(about | mean).assign(
                of="basins" if flight.cells is None else "means of cells"
            )
        )
        if flight.cells is not None:
            cells = {"observed": flight.cells, "predicted": one.cells, "sd": one.sd}
            tables.append(pd.DataFrame(about | cells).assign(of="cells"))
    return pd.concat(tables, ignore_index=True)


def scores(rows):
    error, margin = rows["predicted"] - rows["observed"], Z90 * rows["sd"]
    return pd.Series(
        {
            "n": len(rows),
            "lidar": rows["observed"].mean(),
            "rmse": np.sqrt(np.mean(error**2)),
            "bias %": 100 * error.sum() / rows["observed"].sum(),
            "coverage %": 100 * np.mean(error.abs() <= margin),
            "width": np.mean(margin + np.minimum(margin, rows["predicted"])),
        }
    )


def summary(rows, keys):
    day = 100 * rows["time"].dt.month + rows["time"].dt.day
    rows = rows.assign(
        all="all",
        period=pd.cut(day, [0, 417, 531, 715], labels=["to 17 April", "to 31 May", "to 15 July"]),
        state=np.where(rows["river"].isin(COLORADO), "Colorado", "California"),
    ).dropna(subset="period")
    parts = [
        rows.groupby(["of", key], observed=True).apply(scores).rename_axis([None, None])
        for key in keys
    ]
    return (
        pd.concat(parts)
        .sort_index(level=0, sort_remaining=False, kind="stable")
        .round(1)
        .to_string()
    )


def gain_from_surveys(flights):
    for choice in CHOICES:
        aided = [(flight, with_surveys(flight, choice)) for flight in flights]
        flown, found = zip(*((flight, one) for flight, one in aided if one), strict=True)
        for label, maps in (("without", predict(flown, SNOWPACK)), ("with", found)):
            table = summary(rows_of(flown, maps), ["all", "period"])
            print(f"\n{label} surveys of {choice}\n{table}")


def main(task):
    with tempfile.TemporaryDirectory() as folder:
        flights = load_flights(Path(folder))
    if task == "surveys":
        gain_from_surveys(flights)
        return
    snowpack = SNOWPACK
    if task == "fit":
        snowpack = fitted_afresh(flights)
        print(snowpack)
    found = held_out(flights) if task == "held-out" else predict(flights, snowpack)
    print(summary(rows_of(flights, found), ["all", "period", "state", "river"]))


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "shipped")
