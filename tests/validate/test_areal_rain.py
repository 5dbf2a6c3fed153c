import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hydro_est.store.fits import read_fit
from hydro_est.store.flags import Flag
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.tables import read_parquet
from hydro_est.validate.areal_rain.by_intensity import (
    intensity_edges,
    rainy_steps,
    score_by_intensity,
)
from tests.rain import rain_study, showers
from tests.studies import run_study, shared_settings

METHODS = ["auto", "thiessen", "inverse_distance", "ordinary_kriging", "kalman", "unknown_input"]
MODELS = {method: {"method": method} for method in METHODS}
MODELS["weekly"] = {"method": "weekly", "model": {"method": "kalman"}}
PLACES = np.array([[0, 0], [9, 1], [1, 8], [10, 11]])
FIRST_TEST_DAY = 3 * 365


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    """Two studies that differ only in what g0 read in the test year."""
    rain = showers(PLACES, FIRST_TEST_DAY + 365, np.random.default_rng(0))
    for spell in (slice(FIRST_TEST_DAY - 3, FIRST_TEST_DAY + 30), slice(-20, None)):
        # g0 has the casting vote on whether g1 is stuck.
        rain[spell] = np.outer(
            np.random.default_rng(1).uniform(1, 2, len(rain[spell])), [1.2, 0, 1, 0]
        )
        rain[spell, 3] = 0.6 * (np.arange(len(rain[spell])) % 2)
    changed = rain.copy()
    changed[FIRST_TEST_DAY:, 0] = 0.1 * (np.arange(365) % 2)
    keys = {"models": MODELS, "years": {"test": 2004}, "season": {"weeks": 4, "ends": "12-30"}}
    studies = []
    for values in (rain, changed):
        folder = tmp_path_factory.mktemp("twin")
        settings = rain_study(folder, values, PLACES, "2001-01-01", "D", **keys)
        studies.append(run_study(settings, folder, until="validate", skip=["domain", "estimate"]))
    return studies


def test_the_twins_do_differ_in_another_gauges_flags(twins):
    flags = [read_dataset(paths.series)["flag"].sel(site="g1") for paths in twins]
    for day in (FIRST_TEST_DAY - 1, -1):
        assert [int(flag[day]) & Flag.STUCK for flag in flags] == [Flag.STUCK, 0]


@pytest.mark.parametrize("model", MODELS)
def test_test_years_reach_no_fit(twins, model):
    assert read_fit(twins[0].fit(model)) == read_fit(twins[1].fit(model))


@pytest.mark.parametrize("model", MODELS)
def test_a_hidden_gauge_reaches_its_prediction_by_no_route(twins, model):
    hidden = "site == 'g0' and task in ['left_out_gauge', 'missing_season']"
    first, second = (read_parquet(paths.held_out(model)).query(hidden) for paths in twins)
    assert len(first) == (1 if model == "weekly" else 365)
    assert first["observed"].sum() != second["observed"].sum()
    columns = ["predicted", "sd", "lower", "upper"]
    assert_allclose(first[columns], second[columns], rtol=1e-10, equal_nan=False)


def test_classes_go_by_the_prediction():
    rows = {"model": "a", "observed": [9, 9, 0], "predicted": [0.5, 3.0, 4], "sd": 1.0}
    table = pd.DataFrame(rows).assign(lower=0.0, upper=5.0)
    scores = score_by_intensity(table, intensity_edges(3600), "mm").set_index("intensity")
    expected = {"all": 1 / 3, "0.1 to 1 mm": 0, "1 to 3 mm": 0, "over 3 mm": 1}
    assert scores["coverage"].to_dict() == expected


def test_the_upper_main_is_predicted_closely_with_intervals_that_hold(shared, tmp_path):
    settings = shared_settings(shared, "upper_main")
    settings["models"] = {"kitanidis": settings["models"]["kitanidis"]}
    paths = run_study(settings, tmp_path, until="validate", skip=["domain", "estimate"])
    held_out = read_parquet(paths.held_out("kitanidis"))
    in_rain = held_out[held_out["time"].isin(rainy_steps(read_dataset(paths.series)).times)]
    assert (in_rain.groupby("time").size() == 15).all()
    scores = score_by_intensity(in_rain, intensity_edges(3600), "mm").set_index("intensity")
    assert scores.loc["all", "rmse"] <= 0.663
    assert scores["coverage"].min() >= 0.85
    assert scores.loc[["1 to 3 mm", "over 3 mm"], "coverage"].max() <= 0.95
