"""Simulated studies with faults planted, from their files to the report."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hydro_est.cli.check import check
from hydro_est.errors import InputError
from hydro_est.store.faults import FAULT_TYPES, read_faults
from hydro_est.store.flags import Flag
from hydro_est.store.tables import read_parquet
from tests.rain import rain_study
from tests.studies import run_study

PLACES = np.random.default_rng(1).uniform(0, 12, (6, 2))
SLIP = 1000


def hourly_rain():
    random = np.random.default_rng(0)
    wet = np.repeat(random.random(240) < 0.15, 6)[:, None]
    rain = (wet * random.gamma(1, 1.2, (1440, 1)) * random.lognormal(0, 0.2, (1440, 6))).round(2)
    rain[SLIP] = [2.4, 254.0, 2.6, 2.2, 2.9, 2.5]
    return rain


def rain_with(folder, rain=None, periods=None, until="standardize", **screening):
    if periods:
        (folder / "periods.csv").write_text(f"site,start,end,action\n{periods}\n")
        screening["periods"] = str(folder / "periods.csv")
    rain = hourly_rain() if rain is None else rain
    keys = {"screening": screening, "models": {"idw": {"method": "inverse_distance"}}}
    settings = rain_study(folder, rain, PLACES, "2019-05-01 01:00", "h", **keys)
    return run_study(settings, folder / "study", until)


def faults_of(paths):
    return read_faults(paths.faults).table


def test_a_wrong_reading_is_set_aside_listed_and_still_scored_apart(tmp_path):
    paths = rain_with(tmp_path, until="report")
    faults = pd.read_csv(paths.tables / "faults.csv")
    assert list(faults) == list(FAULT_TYPES)
    assert faults.iloc[:, :-1].to_numpy().tolist() == [
        ["g1", "precipitation", *["2019-06-11 17:00:00"] * 2, "false_rain", 1, "set aside"]
    ]
    reading = xr.load_dataset(paths.series).sel(site="g1").isel(time=SLIP)
    assert (reading["as_read"], reading["precipitation"].isnull()) == (254, True)
    assert reading["flag"] & Flag.SET_ASIDE.value
    without, with_it = (
        pd.read_csv(paths.tables / f"{name}.csv").iloc[0]
        for name in ("scores", "scores_with_faults")
    )
    assert (
        with_it["n"] == without["n"] + 1 == len(read_parquet(paths.tables / "held_out.parquet")) + 1
    )
    squares = with_it["n"] * with_it["rmse"] ** 2 - without["n"] * without["rmse"] ** 2
    assert np.sqrt(squares) == pytest.approx(254 - 2.5, abs=0.5)
    page = paths.report.read_text()
    assert page.index("Screening set aside 1 reading at g1") < page.index("<img")


@pytest.mark.parametrize(
    "keys",
    [{"skip": "all"}, {"skip": ["false_rain"]}, {"periods": "g1,2019-06-11,2019-06-11,trust"}],
)
def test_a_user_can_keep_it(tmp_path, keys):
    paths = rain_with(tmp_path, **keys)
    assert xr.load_dataset(paths.series)["precipitation"].max() == 254
    assert faults_of(paths).empty


def test_rejected_periods_include_their_ends_and_the_later_row_wins(tmp_path):
    periods = "G2,2019-05-02 03:00,2019-05-03,reject\n,2019-05-03 12:00,2019-05-03 12:00,trust"
    rows = faults_of(rain_with(tmp_path, periods=periods)).query("kind == 'rejected'")
    assert list(rows["readings"]) == [33, 11]
    assert [f"{time:%d %H}" for time in [*rows["start"], *rows["end"]]] == [
        "02 03",
        "03 13",
        "03 11",
        "03 23",
    ]


def test_trusting_a_reading_trusts_the_longer_step_that_it_lies_in(tmp_path):
    (tmp_path / "periods.csv").write_text("site,start,end,action\ng1,2019-06-11,2019-06-11,trust\n")
    settings = rain_study(tmp_path, hourly_rain(), PLACES, "2019-05-01 01:00", "h") | {"step": "1d"}
    trusting = settings | {"screening": {"periods": str(tmp_path / "periods.csv")}}
    counts = [
        len(faults_of(run_study(s, tmp_path / "s", "standardize"))) for s in (settings, trusting)
    ]
    assert counts == [1, 0]


def test_an_unchanged_copy_of_the_faults_changes_nothing(tmp_path):
    faults = faults_of(rain_with(tmp_path))
    faults.to_csv(tmp_path / "copy.csv", index=False)
    settings = rain_study(tmp_path, hourly_rain(), PLACES, "2019-05-01 01:00", "h")
    settings["screening"] = {"periods": str(tmp_path / "copy.csv")}
    pd.testing.assert_frame_equal(
        faults_of(run_study(settings, tmp_path / "s", "standardize")), faults
    )


def test_no_rule_lets_negative_rain_through(tmp_path):
    rain = hourly_rain()
    rain[5, 0] = -50
    paths = rain_with(tmp_path, rain, periods=",,,trust", skip="all")
    assert xr.load_dataset(paths.series)["precipitation"].min() == 0


def test_a_users_limit_replaces_ours(tmp_path):
    rain = hourly_rain()
    faults = faults_of(rain_with(tmp_path, rain, limits={"precipitation": [None, 5]}))
    assert faults.query("kind == 'out_of_range'")["readings"].sum() == (rain > 5).sum()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"periods": "g1,2019-06-11,2019-06-12,drop"}, r"periods\.csv, line 2.*reject or trust"),
        ({"periods": "g1,2019-06-11,2019-06-01,trust"}, r"periods\.csv, line 2.*before the start"),
        ({"periods": ",,,reject"}, "screening set aside all 8,640 readings"),
        ({"limits": {"precipitaton": [0, 5]}}, "Did you mean 'precipitation'"),
    ],
)
def test_mistakes_in_the_rules_are_named(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        rain_with(tmp_path, **keys)


def test_a_period_for_an_unknown_site_is_a_caution(tmp_path):
    notes = read_faults(rain_with(tmp_path, periods="g9,,,reject").faults).notes
    assert "no reading of the study lies in the period at" in notes[0]
    assert "periods.csv, line 2" in notes[0]


def test_negative_and_impossible_readings_are_not_hidden_in_a_sum(tmp_path):
    rain = hourly_rain()
    rain[30, 0], rain[60, 2] = -0.1, 500
    keys = {"screening": {"skip": "false_rain"}}
    settings = rain_study(tmp_path, rain, PLACES, "2019-05-01 01:00", "h", **keys) | {"step": "6h"}
    series = xr.load_dataset(run_study(settings, tmp_path / "study", "standardize").series)
    assert np.argwhere(series["precipitation"].isnull().to_numpy()).tolist() == [[0, 5], [2, 10]]
    assert series["flag"][0, 5] & Flag.NEGATIVE.value
    assert series["flag"][2, 10] & Flag.IMPOSSIBLE.value
    assert series["as_read"][2, 10] == pytest.approx(rain[60:66, 2].sum())


def sensor_study(folder, values, times=None, **keys):
    times = (
        pd.date_range("2024-05-01", periods=len(values), freq="15min") if times is None else times
    )
    pd.DataFrame({"time": times, "ph": values}).to_csv(folder / "sonde.csv", index=False)
    observations = {"path": str(folder / "sonde.csv"), "variables": {"ph": "1"}}
    return {"kind": "water_quality", "observations": observations, **keys}


def ph(count=1500):
    noise = np.random.default_rng(2).normal(0, 0.02, count)
    return (8 + 0.2 * np.sin(np.arange(count) * np.pi / 48) + noise).round(3)


def test_a_sensors_faults_are_no_changes_and_check_names_them(tmp_path, capsys):
    values = ph()
    values[300], values[1100:] = 15.0, values[1100]
    settings = sensor_study(tmp_path, values)
    paths = run_study(settings, tmp_path / "study", "tables")
    assert list(faults_of(paths)["kind"]) == ["out_of_range", "flat_line"]
    assert (pd.read_csv(paths.tables / "changes.csv")["onset"] < "2024-05-12 11:00").all()
    (tmp_path / "study.yaml").write_text(json.dumps({"studies": {"s": settings}}))
    assert check([tmp_path / "study.yaml"]) == 0
    assert "to 2024-05-16 14:45: set aside. The sensor seems stuck" in capsys.readouterr().out


def test_a_later_reading_cannot_reach_a_prediction_through_a_spike(tmp_path):
    spike, step = ph(), ph()
    spike[1400], step[1400:] = 4.5, step[1400:] - 3.5
    step[1400] = 4.5
    model = {
        "threshold": 50,
        "periods": [],
        "parameters": dict.fromkeys(("noise_variance", "level_variance"), 0.01)
        | {"drift_variance": 0, "noise_rate": 0},
    }
    predictions = []
    for name, values in (("spike", spike), ("step", step)):
        (folder := tmp_path / name).mkdir()
        paths = run_study(sensor_study(folder, values, models={"a": model}), folder, "validate")
        assert len(faults_of(paths)) == (name == "spike")
        predictions.append(read_parquet(paths.held_out("a"))["predicted"][1399:1401].to_numpy())
    np.testing.assert_allclose(*predictions, rtol=1e-6)


def test_a_mistyped_year_does_not_stretch_the_record(tmp_path):
    times = pd.date_range("2024-05-01", periods=1500, freq="15min").to_numpy().copy()
    times[700] = np.datetime64("2094-05-08")
    paths = run_study(sensor_study(tmp_path, ph(), times), tmp_path / "study", "standardize")
    assert xr.load_dataset(paths.series).sizes["time"] == 1499
    assert list(faults_of(paths)["kind"]) == ["stray_date"]


def test_an_undeclared_counter_at_a_station_is_refused_with_its_key(tmp_path):
    times = pd.date_range("2022-06-01", periods=200, freq="h")
    pd.DataFrame({"time": times, "value": 80 + hourly_rain()[:200, 0].cumsum()}).to_csv(
        tmp_path / "a.csv"
    )
    settings = {
        "kind": "station_rain",
        "observations": {"path": str(tmp_path / "a.csv"), "units": "mm"},
    }
    with pytest.raises(InputError, match="cumulative: true"):
        run_study(settings, tmp_path / "study", "standardize")
