"""Totals at left-out gauges: fitting steps size their intervals, and test steps score them."""

from dataclasses import dataclass
from typing import Self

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
_FEWEST_DAYS, _STRETCHES = 100, (0.5, 3.0)


@dataclass(frozen=True)
class TotalsLaw:
    """What turns the steps' errors into those of their totals."""

    persistence: Persistence
    stretch: float = 1.0
    """Of the intervals of wet days at gauges, for them to hold 90% in the fitting steps."""
    learnt: tuple[str, ...] = ()

    @classmethod
    def usual(cls, rho: float) -> Self:
        """Errors fade no faster than the field does, whose correlation is `rho`."""
        return cls(Persistence(max(_USUAL.fading, rho), _USUAL.lasting))

    @property
    def widening(self) -> float:
        """Of every step's sd. A stretch under one is for gauges alone.

        It comes from heavy tails: most of a gauge's variance lies in a few cloudbursts. A basin
        averages over them, and no left-out gauge can show how much of the tails it keeps.
        """
        return max(self.stretch, 1.0)


@dataclass(frozen=True)
class _LeftOutSteps:
    """(gauges, steps) arrays, for an even choice of the gauges."""

    observed: Array
    mean: Array
    sd: Array
    calendar: Calendar

    @classmethod
    def of(cls, left_out: pd.DataFrame, series: xr.Dataset) -> Self:
        sound = left_out[~left_out["set_aside"]]
        gauge, names = pd.factorize(sound["site"])
        stride = max(-(-len(names) // _MOST_GAUGES), 1)
        chosen = gauge % stride == 0
        rows = sound[chosen]
        step = series.indexes["time"].get_indexer(rows["time"])
        first, last = (step.min(), step.max()) if len(step) else (0, 0)
        values = np.full((3, len(names[::stride]), last - first + 1), np.nan)
        values[:, gauge[chosen] // stride, step - first] = rows[DEPTH_COLUMNS[:3]].to_numpy().T
        observed, mean, sd = values
        return cls(observed, mean, sd, Calendar.of(series.isel(time=slice(first, last + 1))))

    def totals(self, periods: list[str], law: TotalsLaw, settings: Ensemble) -> pd.DataFrame:
        """A row for each gauge and period. A gauge gets its members just as a basin does."""
        spans = [
            (name, s) for name in periods for s in self.calendar.periods(PERIODS[name]).values()
        ]
        sd, alone = law.widening * self.sd, np.ones((1, 1))
        ensemble = RainEnsemble(
            self.mean, sd, alone, law.persistence, settings.members, settings.seed
        )
        totals = ensemble.totals([span for _, span in spans])
        caught = np.array(
            [self.observed[:, max(s.start, 0) : s.stop].sum(axis=1) for _, s in spans]
        )
        depths = (caught, totals.mean, totals.sd, totals.lower, totals.upper)
        rows = pd.DataFrame(
            {name: v.ravel() for name, v in zip(DEPTH_COLUMNS, depths, strict=True)}
        )
        return rows.assign(period=np.repeat([name for name, _ in spans], len(self.mean)))


def learn_totals(
    left_out: pd.DataFrame, series: xr.Dataset, usual: TotalsLaw, settings: Ensemble
) -> TotalsLaw:
    """From predictions at left-out gauges. A part with too few totals keeps its usual value."""
    steps = _LeftOutSteps.of(left_out, series)
    short = max(round(DAY / steps.calendar.step), _FEWEST_STEPS)
    lengths, error = (short, _SHORT_IN_LONG * short), steps.observed - steps.mean
    persistence, learnt = fit_persistence(
        steps.mean, steps.sd, error, lengths, WET_MM, usual.persistence
    )
    days = steps.totals(["day"], TotalsLaw(persistence), settings).dropna()
    if len(wet := days[days["predicted"] >= WET_MM]) < _FEWEST_DAYS:
        return TotalsLaw(persistence, usual.stretch, tuple(learnt))
    return TotalsLaw(persistence, _stretch_to_hold(wet), (*learnt, "stretch"))


def score_totals(
    left_out: pd.DataFrame, series: xr.Dataset, law: TotalsLaw, settings: Ensemble
) -> pd.DataFrame:
    """Scores, in mm, of whole days and months that were predicted to be wet, and very wet.

    Choosing totals by what was read instead would fault an honest interval.
    """
    rows = _LeftOutSteps.of(left_out, series).totals(list(PERIODS), law, settings)
    classes = [
        rows[(rows["period"] == name) & (rows["predicted"] >= least)].assign(predicted_from=least)
        for name in PERIODS
        for least in (WET_MM, HEAVY_MM[name])
    ]
    rows, by = pd.concat(classes, ignore_index=True), ["period", "predicted_from"]
    share = np.where(rows["period"] == "day", law.stretch / law.widening, 1.0)
    ends = {end: share * rows[end] + (1 - share) * rows["predicted"] for end in ("lower", "upper")}
    scores = score(rows.assign(**ends), by)[[*by, *SCORE_COLUMNS]]
    return scores.assign(coverage_as_basin=score(rows, by)["coverage"])


def _stretch_to_hold(totals: pd.DataFrame) -> float:
    error = totals["observed"] - totals["predicted"]
    reach = totals["upper"].where(error > 0, totals["lower"]) - totals["predicted"]
    needed = error.abs() / reach.abs().clip(lower=1e-9)
    return round(float(np.clip(needed.quantile(0.9), *_STRETCHES)), 3)
