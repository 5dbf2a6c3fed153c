import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hydro_est.config.rain_forcing import Ensemble
from hydro_est.validate.areal_rain.totals import TotalsLaw, learn_totals, score_totals

TIMES = pd.date_range("2020-01-01", periods=200)
SERIES = xr.Dataset(coords={"time": TIMES}, attrs={"step_seconds": 86_400, "daily": 1})


def left_out(true_sd, seed):
    """Days that are each said to be 20 mm, give or take 2."""
    rows = pd.MultiIndex.from_product([list("abcdefghij"), TIMES], names=["site", "time"])
    observed = np.random.default_rng(seed).normal(20, true_sd, len(rows))
    return rows.to_frame(index=False).assign(observed=observed, predicted=20, sd=2, set_aside=False)


@pytest.mark.parametrize("true_sd, widening, as_basin", [(1.4, 1, 0.981), (3, 1.5, 0.9)])
def test_days_are_made_to_hold_but_a_basins_are_never_narrowed(true_sd, widening, as_basin):
    law = learn_totals(left_out(true_sd, 0), SERIES, TotalsLaw.usual(0), Ensemble())
    assert law.stretch == pytest.approx(true_sd / 2, rel=0.05)
    assert law.widening == pytest.approx(widening, rel=0.05)
    days = score_totals(left_out(true_sd, 1), SERIES, law, Ensemble()).iloc[0]
    assert days["coverage"] == pytest.approx(0.9, abs=0.02)
    assert days["coverage_as_basin"] == pytest.approx(as_basin, abs=0.02)


@pytest.mark.parametrize("days", [0, 20])
def test_a_few_days_teach_nothing(days):
    usual = TotalsLaw.usual(0)
    assert learn_totals(left_out(1, 0)[:days], SERIES, usual, Ensemble()) == usual
