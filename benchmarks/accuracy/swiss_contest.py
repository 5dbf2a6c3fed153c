"""The Swiss interpolation contest (Dubois 1998): one day's rain at 367 gauges, from 100 others.

Rain is in tenths of a mm, as in the contest. Coverage is that of 90% intervals. `left out` scores
each given gauge from the other 99, with the fit to all 100, so it is known without the 367.
"""

import argparse
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

import hydro_est as he
from hydro_est.core.areal.auto.estimator import AutoEstimator
from hydro_est.core.areal.auto.fitting import fit_auto_rain
from hydro_est.core.areal.auto.model import Sources
from hydro_est.core.arrays import Z90, Array
from hydro_est.core.covariance import CovarianceModel
from hydro_est.core.covers.steps import DAY
from hydro_est.core.kriging import Prediction

_TENTHS = 10.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path("../shared"))
    gauges = pd.read_csv(parser.parse_args().shared / "data/rain/sic97/gauges.csv")
    xy, rain = gauges[["x", "y"]].to_numpy() / 1000, gauges["rain_tenth_mm"].to_numpy(float)
    given = gauges["given"].to_numpy()
    contest = xy[given], rain[given], xy[~given], rain[~given]
    lines = {
        (model, method): by_kriging(model, method, *contest)
        for model in get_args(CovarianceModel)
        for method in ("least_squares", "likelihood")
    }
    lines["auto", ""] = by_auto(*contest)
    table = pd.DataFrame(list(lines.values()), pd.MultiIndex.from_tuples(lines))
    print(table.to_string(float_format="{:.2f}".format, na_rep=""))


def by_kriging(
    model: str, method: str, sites: Array, rain: Array, targets: Array, truth: Array
) -> dict[str, float]:
    """Without scores if kriging refuses the fit as ill-conditioned."""
    fitted = he.fit_variogram(he.empirical_variogram(sites, rain), model, method=method).covariance
    line = {"range km": fitted.range, "nugget": fitted.nugget}
    try:
        left_out = _gaussian_scores(he.krige_leave_one_out(fitted, sites, rain), rain)
        line |= _gaussian_scores(he.krige(fitted, sites, rain, targets), truth)
    except he.InputError:
        return line
    return line | {f"left out {name}": score for name, score in left_out.items()}


def by_auto(sites: Array, rain: Array, targets: Array, truth: Array) -> dict[str, float]:
    sources = Sources(sites, rain[None] / _TENTHS, None, None)
    model = fit_auto_rain(sources, DAY, real_time=False)
    found = AutoEstimator(model, sources).at(targets, np.arange(1))
    return _scores(*(_TENTHS * each[0] for each in (found.mean, *model.interval(found))), truth)


def _gaussian_scores(found: Prediction, truth: Array) -> dict[str, float]:
    return _scores(found.mean, found.mean - Z90 * found.sd, found.mean + Z90 * found.sd, truth)


def _scores(mean: Array, lower: Array, upper: Array, truth: Array) -> dict[str, float]:
    return {
        "rmse": np.sqrt(np.mean((mean - truth) ** 2)),
        "coverage": np.mean((lower <= truth) & (truth <= upper)),
    }


if __name__ == "__main__":
    main()
