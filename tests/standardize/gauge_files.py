"""The same simulated tips as each kind of gauge would write them, and the series made of that."""

import numpy as np
import pandas as pd

from hydro_est.config.kinds import study_class
from hydro_est.read.study import read_study
from hydro_est.screen import areal_rain, station_rain
from hydro_est.screen.ledger import Ledger

KINDS = ("areal_rain", "station_rain")
BEGINS = pd.Timestamp("2022-06-01")
TIP, HOURS = 0.25, 96


def tips(rng):
    """The seconds at which a bucket tips in four days, the first and last hours being dry."""
    showers = [
        begins + rng.uniform(0, 7200, rng.integers(3, 30))
        for begins in rng.uniform(3600 * 4, 3600 * (HOURS - 6), 6)
    ]
    return np.sort(np.concatenate(showers).astype(int))


def fallen(tipped, start, end):
    """The mm after `start` and up to `end`."""
    return TIP * (np.searchsorted(tipped, end, "right") - np.searchsorted(tipped, start, "right"))


def rows(seconds, values, **columns):
    times = BEGINS + pd.to_timedelta(seconds, unit="s")
    return pd.DataFrame({"time": times, "value": values, **columns})


def series_of(kind, folder, gauges, step=None, skip="all", **observations):
    """series.nc for a table of each gauge's rows, or for a list of (those, their block's keys)."""
    blocks, names = [], []
    for number, (own, keys) in enumerate(gauges if isinstance(gauges, list) else [(gauges, {})]):
        path = folder / f"rain{number}.csv"
        pd.concat(own, names=["site", None]).reset_index("site").to_csv(path, index=False)
        blocks.append({"path": str(path), "units": "mm", **observations, **keys})
        names += own
    settings = {"kind": kind, "observations": blocks, "screening": {"skip": skip}}
    if kind == "areal_rain":
        settings |= {"sites": sites_of(folder, names), "step": step}
    study = study_class(kind).model_validate(settings)
    readings = read_study(study)
    stage = areal_rain if kind == "areal_rain" else station_rain
    return stage.screened(readings, study, Ledger.open(study.screening, readings))


def sites_of(folder, names):
    order = np.arange(len(names))
    sites = pd.DataFrame({"site": names, "lat": 47 + 0.04 * order, "lon": 9 + 0.03 * (order % 2)})
    sites.to_csv(folder / "sites.csv", index=False)
    return {"path": str(folder / "sites.csv")}


def lost(series):
    return sum(series[name] for name in series if name.startswith("lost_"))
