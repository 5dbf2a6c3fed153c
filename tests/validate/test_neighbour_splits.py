"""Long totals split with the neighbours' hours, on simulated records in memory."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from hydro_est.config.station_rain import FilterModel
from hydro_est.estimate.station_rain import estimate
from hydro_est.fit.station_rain import fit_model
from hydro_est.fit.station_rain.model import StationFit
from hydro_est.validate.scores import score
from hydro_est.validate.station_rain.held_out import held_out_splits
from tests.stations import daily_rows, hourly_rows, rows, series_of, shared_showers

HOURS = 960
KM = {"A": (0, 0), "B": (8, 0), "C": (0, 9), "D": (5, 5)}
PREDICTED = ["predicted", "sd", "lower", "upper"]
MODEL = FilterModel(
    method="aggregate", parameters={"f": 1.1, "h": -0.7, "phi": 0.4, "q": 1.3, "r0": 0.1, "cr": 0.2}
)
RAIN = shared_showers(HOURS, 4)


def network(rain=RAIN, *more, km=KM):
    """A, B and C are read by the hour, and D by the day."""
    hourly = [hourly_rows(rain[row], site=site) for row, site in enumerate("ABC")]
    return series_of(*hourly, daily_rows(rain[3], "D"), *more, km=km, intervals=["1h"])


def details(series):
    return json.loads(json.dumps(fit_model(series, MODEL).details))


def splits(series, fit):
    return held_out_splits(series, fit.splitter, "model", fit.neighbours)


def error_at_d(series, fit):
    return np.std(estimate(series, fit)["precipitation"].sel(site="D").values - RAIN[3])


@pytest.fixture(scope="module")
def fit():
    return StationFit.from_details(details(network()))


def test_neighbours_find_the_hours_of_real_and_hidden_totals(fit):
    series, alone = network(), replace(fit, neighbours=None)
    assert error_at_d(series, fit) < 0.5 * error_at_d(series, alone)
    found = splits(series, fit)
    assert (score(found)["rmse"] < 0.8 * score(splits(series, alone))["rmse"]).all()


def test_intervals_hold_in_wet_hours():
    series = network(shared_showers(3 * HOURS, 4))  # or too few hours are wet to tell
    found = splits(series, StationFit.from_details(details(series)))
    assert score(found[found["predicted"] > 1])["coverage"].between(0.85, 0.96).all()


@pytest.mark.parametrize("km", [6, 0], ids=["apart", "at one place"])
def test_one_hourly_gauge_is_enough(km):
    parts = hourly_rows(RAIN[0]), daily_rows(RAIN[3], "D")
    series = series_of(*parts, km={"A": (0, 0), "D": (km, 0)}, intervals=["1h"])
    fitted = fit_model(series, MODEL)
    assert "Upper Main's rules" in fitted.checks[-1].detail
    fit = StationFit.from_details(fitted.details)
    assert error_at_d(series, fit) < 0.6 * error_at_d(series, replace(fit, neighbours=None))


@pytest.mark.parametrize(
    ("km", "factor"), [(0.6, 1.3), (3, 1)], ids=["a gauge beside it", "a misplaced copy"]
)
def test_hidden_hours_reach_their_split_by_no_route(km, factor, fit):
    def with_repeat(rain):
        return network(rain, hourly_rows(factor * rain[0], site="R"), km=KM | {"R": (km, 0)})

    moved = RAIN.copy()
    moved[0, HOURS // 2 :] = np.roll(RAIN[0, HOURS // 2 :].reshape(-1, 3), 1, axis=1).ravel()
    before, after = (splits(with_repeat(rain), fit).groupby("site") for rain in (RAIN, moved))
    own, own_after = before.get_group("A"), after.get_group("A")
    assert own["by_neighbours"].all()
    assert own["observed"].tolist() != own_after["observed"].tolist()
    np.testing.assert_allclose(own[PREDICTED], own_after[PREDICTED], atol=1e-9)
    assert not np.allclose(before.get_group("B")["predicted"], after.get_group("B")["predicted"])


def test_the_scored_period_does_not_move_the_fit(fit):
    rain = RAIN.copy()
    rain[:, HOURS // 2 :] = shared_showers(HOURS // 2, 4, seed=1)
    assert StationFit.from_details(details(network(rain))).neighbours == fit.neighbours


def test_a_total_with_no_reporting_neighbour_is_split_alone(fit):
    rain = RAIN.copy()
    rain[:3, 230:480] = np.nan
    series = network(rain)
    found, alone = (
        estimate(series, one).sel(site="D") for one in (fit, replace(fit, neighbours=None))
    )
    helped = found["by_neighbours"].values == 1
    wet = np.repeat(RAIN[3].reshape(-1, 24).sum(axis=1) > 0, 24)
    assert helped.tolist() == (wet & ~np.isin(np.arange(HOURS), range(216, 480))).tolist()
    same = found.drop_vars("by_neighbours").isel(time=~helped)
    xr.testing.assert_identical(same, alone.isel(time=~helped))


@pytest.mark.parametrize("km", [{}, {"A": (0, 0), "D": (60, 0)}], ids=["no positions", "too far"])
def test_without_neighbours_only_the_neighbours_part_is_lacking(km, fit):
    series = network(km=km)
    stored = details(series)
    assert list(stored) == ["forecasters", "splitter"]
    plain = StationFit.from_details(stored)
    assert plain == replace(fit, neighbours=None)
    assert "by_neighbours" not in {*estimate(series, plain), *splits(series, plain)}


def test_a_site_with_no_position_is_split_alone(fit):
    series = network(km={site: KM[site] for site in "BC"})
    assert not estimate(series, fit)["by_neighbours"].any()
    helped = splits(series, fit).groupby("site")["by_neighbours"].mean()
    pd.testing.assert_series_equal(helped, pd.Series({"A": 0.0, "B": 1, "C": 1}), check_names=False)


@settings(max_examples=15, deadline=None)
@given(
    totals=st.lists(
        st.tuples(st.integers(1, 100), st.sampled_from([0.0, 0.01, 0.1, 7.3, 150.0])),
        min_size=1,
        max_size=6,
    ),
    km=st.floats(0, 55),
    wetness=st.sampled_from([0.0, 0.01, 1.0, 5.0]),
    missing=st.sampled_from([0.0, 0.05, 0.5]),
)
def test_splits_add_up_and_are_never_negative(fit, totals, km, wetness, missing):
    lengths, amounts = np.transpose(totals)
    ends = np.cumsum(lengths).astype(int)
    rain = wetness * RAIN[:2, : ends[-1]]
    rain[np.random.default_rng(0).random(rain.shape) < missing] = np.nan
    hourly = [hourly_rows(rain[row], site=site) for row, site in enumerate("AB")]
    own = rows(ends, amounts, site="D", start=ends - lengths)
    series = series_of(*hourly, own, km={"A": (0, 0), "B": (8, 0), "D": (0, km)}, intervals=["1h"])
    found = estimate(series, fit).sel(site="D")
    assert found.attrs["clipped"] == estimate(series, replace(fit, neighbours=None)).clipped
    mean, sd, lower, upper = (
        found[f"precipitation{name}"].values for name in ("", "_sd", "_lower", "_upper")
    )
    np.testing.assert_allclose(np.add.reduceat(mean, ends - lengths.astype(int)), amounts)
    assert ((lower >= 0) & (lower <= mean) & (mean <= upper) & (sd >= 0)).all()
