"""Test the intervals of an area's daily totals, in the thinned squares of `areal_rain`.

Five gauges for eight days teach nothing about totals, so this tests the usual values.
"""

import argparse

import numpy as np
import pandas as pd

from benchmarks.accuracy.areal_rain import DRAWS, KEPT, densest_squares
from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.core.areal.auto.areas import over_areas
from hydro_est.core.areal.auto.estimator import AutoEstimator
from hydro_est.core.areal.auto.fitting import fit_auto_rain
from hydro_est.core.areal.auto.model import Sources
from hydro_est.core.areal.blocks import Areas
from hydro_est.core.areal.ensemble import RainEnsemble
from hydro_est.core.areal.interpolation import THIESSEN, Interpolator
from hydro_est.core.arrays import Indices
from hydro_est.read.study import read_study
from hydro_est.standardize.areal_rain.calendar import Calendar
from hydro_est.standardize.areal_rain.record import GaugeRecord
from hydro_est.standardize.areal_rain.series import build_series
from hydro_est.validate.areal_rain.totals import WET_MM, TotalsLaw


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", default="../shared/data/rain/emilia_romagna_8_days.nc")
    study = ArealRainStudy.model_validate(
        {"kind": "areal_rain", "observations": {"path": parser.parse_args().file}}
    )
    series = build_series(read_study(study), seconds=3600).isel(time=slice(1, -1))
    record, spans = GaugeRecord.of(series), list(Calendar.of(series).periods("D").values())
    rng = np.random.default_rng(0)
    days = pd.concat(
        trial(record, square, spans, *np.split(rng.permutation(inside), [KEPT]))
        for square, inside in densest_squares(record)
        for _ in range(DRAWS)
    ).query(f"predicted >= {WET_MM}")
    for share in (1.0, 0.8):
        held = days["error"].between(share * days["below"], share * days["above"]).mean()
        print(f"{len(days)} wet days, intervals at {share:.0%} of their width: {held:.1%} held")


def trial(
    record: GaugeRecord, square: Areas, spans: list[slice], kept: Indices, others: Indices
) -> pd.DataFrame:
    sources = Sources(record.gauges.coordinates[kept], record.readings[:, kept])
    model = fit_auto_rain(sources, 3600)
    rain = over_areas(AutoEstimator(model, sources), square, np.arange(len(sources.rain)))
    persistence = TotalsLaw.usual(model.field.rho).persistence
    totals = RainEnsemble(rain.mean.T, rain.sd.T, np.eye(1), persistence, 200, 0).totals(spans)
    dense = Interpolator(model.field, record.gauges[others], square, THIESSEN)
    reference = dense.run(record.readings[:, others]).mean
    mean = totals.mean[:, 0]
    return pd.DataFrame(
        {
            "predicted": mean,
            "error": [reference[span].sum() for span in spans] - mean,
            "below": totals.lower[:, 0] - mean,
            "above": totals.upper[:, 0] - mean,
        }
    )


if __name__ == "__main__":
    main()
