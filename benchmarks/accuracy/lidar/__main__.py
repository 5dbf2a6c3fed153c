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
from hydro_est.core.snow.ground import SNOWPACK


def held_out(flights):
    fitter, found = Fitter(flights, SNOWPACK), {}
    for river, year in sorted({(flight.river, flight.time.year) for flight in flights}):
        same = np.array([(f.river == river, f.time.year == year) for f in flights])
        snowpack = fitter.fit(np.flatnonzero(~same.any(axis=1)))
        scored = np.flatnonzero(same.all(axis=1))
        found |= zip(scored, predict([flights[index] for index in scored], snowpack), strict=True)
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
        for _ in range(3):
            snowpack = Fitter(flights, snowpack).fit(range(len(flights)))
        print(snowpack)
    found = held_out(flights) if task == "held-out" else predict(flights, snowpack)
    print(summary(rows_of(flights, found), ["all", "period", "state", "river"]))


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "shipped")
