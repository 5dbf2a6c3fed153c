"""Whole studies of hourly and daily gauges, and of a single storm."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.core.areal.auto.long_totals import LongTotals
from hydro_est.core.screening.rain_totals import screen_long_totals
from hydro_est.errors import InputError
from hydro_est.pipeline.load import load_batch
from hydro_est.pipeline.plan import Plan
from hydro_est.store.faults import read_faults
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.rain_model import read_rain_model
from hydro_est.store.tables import read_parquet
from tests.rain import rain_study, showers
from tests.studies import run_study, shared_settings

HOURLY = np.array([[0, 0], [9, 1], [1, 8], [10, 11], [5, 14]])
PLACES = np.vstack([HOURLY, [[5, 5], [13, 5], [0, 0.01]]])
"""g5 and g6 are daily, and so is g7, which repeats g0."""
DAYS, PREDICTED = 40, ["predicted", "sd", "lower", "upper"]
MODELS = {
    "auto": {"method": "auto"},
    "live": {"method": "auto", "real_time": True},
    "kriging": {"method": "ordinary_kriging"},
}


def simulated():
    rain = showers(PLACES, 24 * DAYS, np.random.default_rng(0))
    rain[:, 7] = rain[:, 0]
    return rain


def mixed_study(folder, rain, until="validate", skip=("domain", "estimate")):
    settings = rain_study(folder, rain, PLACES, models=MODELS, step="h") | {"step": "1h"}
    table = pd.read_csv(folder / "rain.csv", parse_dates=["time"])
    daily = table["site"].isin(["g5", "g6", "g7"])
    ends = table["time"].dt.ceil("D").where(daily, table["time"])
    table = table.groupby(["site", ends])["value"].sum().round(1).reset_index()
    table.to_csv(folder / "rain.csv", index=False, date_format="%Y-%m-%d %H:%M")
    return run_study(settings, folder, until, skip)


def held_out(paths, model, site="g0"):
    return read_parquet(paths.held_out(model)).query("site == @site")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return mixed_study(tmp_path_factory.mktemp("clean"), simulated(), "report", ())


def test_the_series_keeps_each_longer_total_and_no_model_is_scored_on_them(clean):
    series = read_dataset(clean.series).sel(site="g5")
    assert_allclose(series["long_total"][23::24], simulated()[:, 5].reshape(-1, 24).sum(axis=1))
    assert series["long_total"].count() == DAYS
    assert read_faults(clean.faults).table.empty
    for model in MODELS:
        assert set(read_parquet(clean.held_out(model))["site"]) == {f"g{n}" for n in range(5)}


def test_the_report_and_the_estimates_say_what_uses_later_readings(clean):
    later = {m: read_dataset(clean.estimate(m))["uses_later_readings"].to_numpy() for m in MODELS}
    assert later["auto"].tolist() == ([True] * 23 + [False]) * DAYS
    assert not (later["live"] | later["kriging"]).any()
    report = clean.report.read_text(encoding="utf-8")
    assert "from 5 gauges and 3 with longer totals" in report
    assert "At 96% of the steps the estimate uses readings that came later" in report


def test_a_hidden_gauge_does_not_come_back_through_its_daily_repeat(clean, tmp_path):
    rain = simulated()
    rain[12 * DAYS :, [0, 7]] = np.roll(rain[12 * DAYS :, [0]], 30)
    changed = mixed_study(tmp_path, rain)
    for model in MODELS:
        assert_allclose(held_out(changed, model)[PREDICTED], held_out(clean, model)[PREDICTED])


def test_only_the_real_time_estimate_is_deaf_to_the_rest_of_the_day(clean, tmp_path):
    rain = simulated()
    rain[-1, 5] += 2
    changed = mixed_study(tmp_path, rain)
    live, auto = (
        [held_out(paths, model)["predicted"].to_numpy()[:-1] for paths in (changed, clean)]
        for model in ("live", "auto")
    )
    assert_allclose(*live)
    assert auto[0].sum() > auto[1].sum()


def test_a_daily_gauge_in_the_wrong_unit_is_set_aside(tmp_path):
    rain = simulated()
    rain[:, 5] *= 10
    paths = mixed_study(tmp_path, rain, "standardize")
    series = read_dataset(paths.series)
    assert set(read_faults(paths.faults).table["site"]) == {"g5"}
    assert series["long_total"].sel(site="g5").sum() == 0
    assert_allclose(series["lost_set_aside"][5], rain[:, 5].sum())
    assert_allclose(series["lost_too_long"][5], 0, atol=1e-9)


@pytest.mark.parametrize("wrong", [0, 7])
def test_of_two_gauges_at_one_place_the_one_that_the_others_contradict_goes(tmp_path, wrong):
    rain = simulated()
    day = rain.reshape(DAYS, 24, -1).sum(axis=1).min(axis=1).argmax()
    rain[24 * day : 24 * day + 24, wrong] *= 2.5
    faults = read_faults(mixed_study(tmp_path, rain, "standardize").faults).table
    assert faults[["site", "kind", "action"]].to_numpy().tolist() == [
        [f"g{wrong}", "twin", "set aside"]
    ]


def test_a_single_step_is_scored_in_folds_that_no_fit_has_seen(tmp_path):
    rng = np.random.default_rng(1)
    places = rng.uniform(0, 60, (24, 2))
    rain = (3 + np.sin(places[:, 0] / 9) + rng.normal(0, 0.2, 24)).round(1)[None]
    changed = rain + 2 * (np.arange(24) == 0)
    models = {name: MODELS[name] for name in ("auto", "kriging")}
    first, second = (
        run_study(rain_study(folder, values, places, models=models), folder, until)
        for folder, values, until in (
            (tmp_path / "a", rain, "report"),
            (tmp_path / "b", changed, "validate"),
        )
    )
    assert "fitted without it" in first.report.read_text(encoding="utf-8")
    for model in models:
        assert len(read_parquet(first.held_out(model))) == 24
        assert_allclose(held_out(first, model)[PREDICTED], held_out(second, model)[PREDICTED])
        other = [held_out(paths, model, "g1")["predicted"].item() for paths in (first, second)]
        assert other[0] != other[1]


def test_gauges_in_a_huddle_bring_a_caution_for_a_basin_around_them(clean, tmp_path):
    places = HOURLY / 15
    degrees = pyproj.Transformer.from_crs(32632, 4326, always_xy=True)
    basin = shapely.box(*degrees.transform(495e3, 5495e3), *degrees.transform(505e3, 5505e3))
    (tmp_path / "basin.geojson").write_text(shapely.to_geojson(basin), encoding="utf-8")
    keys = {"models": {"auto": MODELS["auto"]}, "basins": {"path": str(tmp_path / "basin.geojson")}}
    rain = showers(places, 200, np.random.default_rng(0))
    paths = run_study(rain_study(tmp_path, rain, places, **keys), tmp_path)
    assert "much too narrow" in paths.report.read_text(encoding="utf-8")
    assert "much too narrow" not in clean.report.read_text(encoding="utf-8")


def test_daily_gauges_read_at_different_hours_share_their_findings():
    rain = simulated()[:, :7] * [1, 1, 1, 1, 1, 10, 10]
    amount, length = np.full(rain.shape, np.nan), np.zeros(rain.shape, int)
    for gauge, first in ((5, 0), (6, 7)):
        days = rain[first : first + 24 * (DAYS - 1), gauge].reshape(-1, 24)
        amount[first + 23 :: 24, gauge][: len(days)] = days.sum(axis=1)
        length[first : first + days.size, gauge], rain[:, gauge] = 24, np.nan
    (found,) = screen_long_totals(
        rain.T, LongTotals(amount, length), PLACES[:7], 3600, trusted=np.zeros(rain.T.shape, bool)
    )
    assert found.sizes == pytest.approx({5: 10, 6: 10}, rel=0.2)
    assert np.flatnonzero(found.verdicts.any(axis=1)).tolist() == [5, 6]


def test_radar_that_no_model_would_use_is_refused():
    settings = {"observations": {"path": "rain.csv"}, "radar": {"path": "radar.nc"}}
    with pytest.raises(ValueError, match="no model would use the radar"):
        ArealRainStudy(kind="areal_rain", models={"k": MODELS["kriging"]}, **settings)


def test_autos_fit_is_not_passed_off_as_a_filter(clean):
    with pytest.raises(InputError, match="a fit of `auto`"):
        read_rain_model(clean.fit("auto"))


def test_gothenburgs_radar_beats_kriging(shared, tmp_path):
    settings = shared_settings(shared, "radar", "gothenburg")
    paths = run_study(settings, tmp_path, until="validate", skip=["estimate"])
    auto, kriging = (
        read_parquet(paths.held_out(model)).eval("(predicted - observed) ** 2").sum()
        for model in ("auto", "kriging")
    )
    assert auto < 0.93**2 * kriging


def test_a_study_without_its_forcing_files_is_not_finished(tmp_path):
    settings = rain_study(tmp_path, np.ones((2, 5)), HOURLY, forcing=["swmm"])
    plan = Plan(load_batch([], {"studies": {"s": settings}}))
    assert plan.paths("s").forcing in plan.outputs("s")
