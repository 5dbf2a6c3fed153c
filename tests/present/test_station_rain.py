"""Whole studies, from files to the report."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from hydro_est.config.station_rain import StationRainStudy
from hydro_est.simulate.station_rain import TRUTH
from hydro_est.store.netcdf import read_dataset
from tests.stations import daily_rows, hourly_rows, rows, shared_showers, showers
from tests.studies import example_settings, run_study, shared_settings


def table(paths, name, *index):
    return pd.read_csv(paths.tables / f"{name}.csv").set_index(list(index)).sort_index()


def run_on(readings, folder, **settings):
    readings[["site", "time", "value"]].to_csv(folder / "rain.csv", index=False)
    observations = {"path": str(folder / "rain.csv"), "units": "mm"}
    base = {"kind": "station_rain", "models": {"exact": {"method": "aggregate"}}}
    return run_study(base | {"observations": observations} | settings, folder / "study")


def test_the_example_finds_its_truth(tmp_path):
    paths = run_study(example_settings("station_rain", tmp_path), tmp_path / "study")
    parameters = table(paths, "parameters", "model", "parameter")["value"]
    assert parameters["exact", "q_1h"] == pytest.approx(TRUTH["q"], rel=0.25)
    rmse = table(paths, "scores", "task", "model")["rmse"]
    assert rmse["6h", "exact"] < 0.6 * rmse["6h", "ordinary"]

    hourly = read_dataset(paths.estimate("exact")).isel(site=0).to_dataframe()
    truth = pd.read_csv(tmp_path / "truth.csv")["precipitation"].to_numpy()
    even = read_dataset(paths.estimate("ordinary"))["precipitation"].values[0]
    split = (hourly["precipitation_sd"] > 0).to_numpy()
    assert np.std((hourly["precipitation"] - truth)[split]) < 0.6 * np.std((even - truth)[split])
    reading = truth.round(1)
    inside = (hourly["precipitation_lower"] <= reading) & (reading <= hourly["precipitation_upper"])
    assert 0.85 < inside[split].mean() < 0.99
    assert "Simulated data" in paths.report.read_text()
    assert "second-hand" in paths.report.read_text()


def test_boston_beats_persistence_and_an_even_split(shared, tmp_path):
    paths = run_study(shared_settings(shared, "boston"), tmp_path, "tables", skip=["estimate"])
    assert read_dataset(paths.series)["precipitation"].sum() / 25.4 == pytest.approx(23.08)
    scores = table(paths, "scores", "model", "task")
    assert scores.index.levels[1].tolist() == ["1h", "3h", "6h"]
    assert scores["n"]["persistence"].tolist() == scores["n"]["exact"].tolist()
    assert (scores["rmse"]["exact"] < 0.85 * scores["rmse"]["persistence"]).all()
    assert scores["coverage"]["exact"].between(0.85, 0.97).all()
    splits = table(paths, "split_scores", "model", "task")["rmse"]
    assert (splits["exact"] < 0.92 * splits["even_split"]).all()


def test_several_sites_in_inches(tmp_path):
    readings = pd.concat(
        [
            hourly_rows(showers(600), site="<b>hourly"),
            rows(6 * np.arange(1, 101), showers(600, 1).reshape(-1, 6).sum(axis=1), site="six"),
            hourly_rows([np.nan] * 5, site="silent"),
        ]
    )
    paths = run_on(readings, tmp_path, output_units="in", intervals=["6h"])
    held_out = pd.read_parquet(paths.tables / "held_out.parquet").query("site == 'six'")
    matched = held_out.astype({"time": readings["time"].dtype}).merge(readings, on=["site", "time"])
    assert len(matched) == len(held_out) > 0
    np.testing.assert_allclose(matched["observed"] * 25.4, matched["value"])
    assert "<b>hourly" not in paths.report.read_text()


def test_the_report_says_which_splits_used_neighbours(tmp_path):
    rain = shared_showers(480, 4)
    hourly = [hourly_rows(rain[row], site=site) for row, site in enumerate("AB")]
    readings = pd.concat([*hourly, daily_rows(rain[2], "near"), daily_rows(rain[3], "far")])
    sites = tmp_path / "sites.csv"
    sites.write_text("site,lat,lon\nA,50,11\nB,50.1,11\nnear,50.05,11.1\nfar,51,11\n")
    paths = run_on(readings, tmp_path, sites={"path": str(sites)}, intervals=["1h"])
    wet_days = np.count_nonzero(rain[2].reshape(-1, 24).sum(axis=1))
    page = paths.report.read_text()
    assert f"hours guide {wet_days} of them" in page
    assert "100% of the hours were split with neighbours" in page
    splits = pd.read_parquet(paths.tables / "split_held_out.parquet")
    assert splits["by_neighbours"].tolist() == (splits["model"] == "exact").tolist()
    assert "by_neighbours" not in pd.read_parquet(paths.tables / "held_out.parquet")


@pytest.mark.parametrize(
    ("readings", "sentence"),
    [
        (hourly_rows(np.zeros(100)), "no storm"),
        (hourly_rows([3.0]), "In 1 storm"),
        (rows(7 + 24 * np.arange(90), showers(90)), "could not be tested"),
    ],
    ids=["dry", "one reading", "daily"],
)
def test_thin_records_get_a_report(readings, sentence, tmp_path):
    page = run_on(readings, tmp_path).report.read_text()
    assert sentence in page
    assert "nan%" not in page


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"intervals": ["30min"]}, "whole number of hours"),
        ({"intervals": ["24h", "1d"]}, "twice"),
        ({"years": {"fit": [2010, 2012], "test": 2012}}, "overlap"),
        ({"models": {"persistence": {"method": "aggregate"}}}, "name of a baseline"),
        (
            {"models": {"m": {"method": "aggregate", "parameters": {"h": 0.7}}}},
            "less than or equal",
        ),
    ],
)
def test_wrong_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        StationRainStudy(kind="station_rain", observations={"path": "rain.csv"}, **settings)
