"""Calibration, validation and estimation together, on records in memory."""

import numpy as np
import pandas as pd
import pytest

from hydro_est.config.station_rain import FilterModel
from hydro_est.core.station.aggregate_filter import Noise, aggregate_filter
from hydro_est.core.station.cloud_dynamics import Coefficients
from hydro_est.estimate.station_rain import estimate
from hydro_est.fit.station_rain import fit_model
from hydro_est.fit.station_rain.model import StationFit
from hydro_est.simulate.station_rain import simulate_rain
from hydro_est.standardize.station_rain.periods import SCORING
from hydro_est.validate.scores import score
from hydro_est.validate.station_rain.baselines import held_out_baselines
from hydro_est.validate.station_rain.comparison import mean_and_error
from hydro_est.validate.station_rain.held_out import held_out_forecasts, held_out_splits
from tests.stations import START, hourly_rows, rows, series_of, showers

GIVEN = {"f": 1.1, "h": -0.7, "phi": 0.4, "q": 1.3, "r0": 0.05, "cr": 0.2}
PREDICTED = ["predicted", "sd", "lower", "upper"]


def fitted(series, method="aggregate", **parameters):
    fit = fit_model(series, FilterModel(method=method, parameters=parameters))
    return StationFit.from_details(fit.details)


def held_out(rain, method="aggregate", **parameters):
    series = series_of(hourly_rows(rain))
    fit = fitted(series, method, **parameters)
    parts = [
        held_out_forecasts(series, fit.forecasters, method),
        held_out_splits(series, fit.splitter, method),
        held_out_baselines(series),
    ]
    return pd.concat(parts, ignore_index=True)


def wettest_scored_hour(rain):
    scored = series_of(hourly_rows(rain))["period"].values == SCORING
    return int((rain * scored).argmax())


@pytest.mark.parametrize("method", ["instantaneous", "auto"])
def test_a_hidden_total_does_not_move_its_forecast(method):
    rain = showers(1500)
    hour = wettest_scored_hour(rain)
    before = held_out(rain, method)
    rain[hour] += 40.03
    both = before.merge(held_out(rain, method), on=["model", "task", "time"], suffixes=("", "_new"))
    both = both[~both["task"].str.startswith("split")]
    changed = both[both["observed"] != both["observed_new"]]
    assert len(changed) == 9  # three intervals, for the filter and two baselines
    for column in PREDICTED:
        assert changed[column].tolist() == changed[f"{column}_new"].tolist()
    assert (both["predicted"] != both["predicted_new"]).any()


def test_hidden_hours_do_not_move_their_split():
    rain = showers(1500)
    first = wettest_scored_hour(rain) // 3 * 3
    before = held_out(rain).query("task.str.startswith('split')")
    rain[first : first + 3] = np.roll(rain[first : first + 3], 1)
    after = held_out(rain).query("task.str.startswith('split')")
    assert before["observed"].tolist() != after["observed"].tolist()
    np.testing.assert_allclose(before[PREDICTED], after[PREDICTED], atol=1e-9)


def test_given_parameters_are_used_as_they_are():
    rain = showers(600)
    found = held_out(rain, **GIVEN).query("model == 'aggregate' and task == '3h'")
    expected = aggregate_filter(
        rain.reshape(-1, 3).sum(axis=1), Coefficients(1.1, -0.7, 0.4), Noise(1.3, 0.05, 0.2), 3
    )
    at = (found["time"] - START) // pd.Timedelta("3h") - 1
    assert len(at) > 10
    np.testing.assert_allclose(found["predicted"], np.maximum(expected.forecast[at], 0))
    np.testing.assert_allclose(found["sd"] ** 2, expected.forecast_variance[at])


def test_baselines_are_the_last_total_and_the_calibration_storms_mean():
    rain = np.concatenate([np.tile([1.0, 3.0], 24), np.arange(1.0, 49)])
    found = held_out_baselines(series_of(hourly_rows(rain))).groupby(["model", "task"])["predicted"]
    assert found.get_group(("persistence", "1h")).tolist() == rain[47:-1].tolist()
    assert set(found.get_group(("climatology", "6h"))) == {12.0}


def test_known_constants_are_recovered():
    random = np.random.default_rng(5)
    rain, _ = simulate_rain(Coefficients(3.0, -0.4, 0.4), 2.0, 8000, random)
    series = series_of(hourly_rows(rain + random.normal(0, 0.1, 8000)), intervals=["1h"])
    values = fitted(series, r0=0.1, cr=0).forecasters["1h"].values
    expected = {"f": 3.0, "h": -0.4, "phi": 0.4, "q": 2.0, "r0": 0.1, "cr": 0}
    assert values == pytest.approx(expected, rel=0.15)


def test_intervals_hold_on_skewed_rain_and_the_baselines_are_beaten():
    scores = score(held_out(showers(12_000))).set_index(["model", "task"])
    own = scores.loc["aggregate"]
    assert own["coverage"].between(0.86, 0.96).all()
    for baseline, task in [
        ("persistence", "3h"),
        ("climatology", "1h"),
        ("even_split", "split_6h"),
    ]:
        assert own["rmse"][task] < 0.95 * scores["rmse"][baseline, task]


def test_estimates_keep_readings_and_gaps_and_split_the_rest():
    readings = rows([1, 2, 8, 32, 33, 106], [1, 0, 6, 0, np.nan, 20], start=[0, 1, 2, 8, 32, 34])
    series = series_of(readings)
    found = estimate(series, fitted(series)).isel(site=0)
    rain, sd = found["precipitation"].values, found["precipitation_sd"].values
    assert (rain[:2].tolist(), sd[:2].tolist()) == ([1, 0], [0, 0])
    assert (rain[2:8].sum(), rain[34:].sum()) == pytest.approx((6, 20))
    assert not rain[8:32].any()
    assert np.isnan(rain[32:34]).all()
    split = found.isel(time=sd > 0)
    assert split.sizes["time"] == 6 + 72
    assert (split["precipitation_lower"] >= 0).all()
    assert (split["precipitation_lower"] <= split["precipitation"]).all()
    assert (split["precipitation"] <= split["precipitation_upper"]).all()


@pytest.mark.parametrize("rate", [0.0, 2.0])
def test_a_steady_record_forecasts_its_own_rate(rate):
    series = series_of(hourly_rows(np.full(200, rate)), intervals=["1h"])
    np.testing.assert_allclose(estimate(series, fitted(series))["forecast"], rate, atol=0.01)


def test_errors_count_storms_and_not_hours():
    table = pd.DataFrame({"site": "A", "storm": np.repeat([1, 2, 3], 50)})
    mean, error = mean_and_error(table["storm"] * 2.0, table)
    assert (mean, error) == pytest.approx((4, 2 / np.sqrt(3)))
