"""Totals at left-out gauges: fitting steps teach the persistence, and test steps score it."""

import numpy as np
import pandas as pd
import xarray as xr

from hydro_est.config.rain_forcing import Ensemble
from hydro_est.core.areal.ensemble import RainEnsemble
from hydro_est.core.areal.persistence import Persistence, fit_persistence
from hydro_est.core.arrays import Array
from hydro_est.standardize.areal_rain.calendar import DAY, Calendar
from hydro_est.validate.scores import DEPTH_COLUMNS, SCORE_COLUMNS, score

PERIODS = {"day": "D", "month": "M"}
WET_MM = 1.0
HEAVY_MM = {"day": 10.0, "month": 100.0}
_USUAL = Persistence(fading=0.3, lasting=0.03)
_FEWEST_STEPS, _SHORT_IN_LONG = 3, 30
_MOST_GAUGES = 40


def learn_persistence(
    left_out: pd.DataFrame, series: xr.Dataset, rho: float
) -> tuple[Persistence, list[str]]:
    """From predictions at left-out gauges, over a day and 30 days; and which parts were learnt.

    With too few totals, errors fade no faster than the field does, whose correlation is `rho`.
    """
    observed, mean, sd = _by_gauge(left_out[~left_out["set_aside"]], series)
    short = max(round(DAY / Calendar.of(series).step), _FEWEST_STEPS)
    usual = Persistence(max(_USUAL.fading, rho), _USUAL.lasting)
    lengths = (short, _SHORT_IN_LONG * short)
    return fit_persistence(mean, sd, observed - mean, lengths, WET_MM, usual)


def score_totals(
    left_out: pd.DataFrame, series: xr.Dataset, persistence: Persistence, settings: Ensemble
) -> pd.DataFrame:
    """Scores, in mm, of whole days and months that were predicted to be wet, and very wet.

    Each gauge gets its members just as a basin does. Choosing totals by what was read instead
    would fault an honest interval.
    """
    observed, mean, sd = _by_gauge(left_out, series)
    calendar = Calendar.of(series)
    spans = [(name, s) for name, unit in PERIODS.items() for s in calendar.periods(unit).values()]
    steps = [span for _, span in spans]
    apart = np.eye(len(mean))
    totals = RainEnsemble(mean, sd, apart, persistence, settings.members, settings.seed).totals(
        steps
    )
    caught = np.array([observed[:, max(span.start, 0) : span.stop].sum(axis=1) for span in steps])
    depths = (caught, totals.mean, totals.sd, totals.lower, totals.upper)
    rows = pd.DataFrame({name: v.ravel() for name, v in zip(DEPTH_COLUMNS, depths, strict=True)})
    rows["period"] = np.repeat([name for name, _ in spans], len(mean))
    classes = [
        rows[(rows["period"] == name) & (rows["predicted"] >= least)].assign(predicted_from=least)
        for name in PERIODS
        for least in (WET_MM, HEAVY_MM[name])
    ]
    by = ["period", "predicted_from"]
    return score(pd.concat(classes, ignore_index=True), by)[[*by, *SCORE_COLUMNS]]


def _by_gauge(left_out: pd.DataFrame, series: xr.Dataset) -> Array:
    """The observed, predicted and sd, each (gauges, steps), for an even choice of the gauges."""
    gauge, names = pd.factorize(left_out["site"])
    stride = max(-(-len(names) // _MOST_GAUGES), 1)
    chosen = gauge % stride == 0
    rows = left_out[chosen]
    values = np.full((3, len(names[::stride]), series.sizes["time"]), np.nan)
    step = series.indexes["time"].get_indexer(rows["time"])
    values[:, gauge[chosen] // stride, step] = rows[["observed", "predicted", "sd"]].to_numpy().T
    return values
