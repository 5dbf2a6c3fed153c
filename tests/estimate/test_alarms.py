"""What the default detector reports, on simulated records and the Nile."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.datasets import nile

from hydro_est import detect_changes, fit_detector
from hydro_est.config.screening import Periods
from hydro_est.read.periods import read_periods
from tests.studies import run_study

STEPS = np.arange(3000)


def as_series(values, spacing="15min"):
    return pd.Series(values, pd.date_range("1950-01-01", periods=len(values), freq=spacing))


def changes_in(readings, detector=None):
    changes = detect_changes(readings, detector or fit_detector(readings)).changes
    return changes.assign(at=readings.index.get_indexer(changes["onset"]))


def river(seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.2, len(STEPS))
    return 400 + 8 * np.sin(2 * np.pi * STEPS / 96) + noise


@pytest.mark.parametrize("rho, cycle", [(0, 0), (0, 5), (0.95, 0), (0.95, 5)])
def test_noise_raises_no_alarm(rho, cycle):
    noise = lfilter([1], [1, -rho], np.random.default_rng(0).normal(size=10_000))
    assert changes_in(as_series(noise + cycle * np.sin(2 * np.pi * np.arange(10_000) / 96))).empty


def test_a_busy_record_keeps_every_plain_step():
    onsets = np.arange(100, 3000, 120)
    steps = (STEPS[:, None] >= onsets) @ (4.0 * (-1) ** np.arange(len(onsets)))
    assert changes_in(as_series(river() + steps))["at"].tolist() == onsets.tolist()


@pytest.mark.parametrize("wild", [[0], [1], [2], [1, 2], [0, 1, 2, 3], [3, 4, 5, 6, 7]])
def test_no_early_reading_blinds_the_filter(wild):
    values = river() + 5 * (STEPS >= 300)
    values[wild] = 4.0
    changes = changes_in(as_series(values))
    assert changes["at"][changes["at"] > 12].tolist() == [300]


def test_a_filter_that_has_lost_the_cycle_finds_it_again():
    readings = as_series(river() + 3 * (STEPS >= 2000))
    first = detect_changes(readings[:1500], fit_detector(readings, periods=["24h"])).detector
    first.watch.quick.checkpoint.tape.state[:, -2:] += 3000
    alone = replace(first, watch=replace(first.watch, slow=None))
    assert 500 in changes_in(readings[1500:], alone)["at"].tolist()


def test_a_shift_of_3_sd_in_100_samples_is_found():
    rng, found = np.random.default_rng(1), 0
    for onset in rng.integers(25, 75, 20):
        changes = changes_in(as_series(rng.normal(size=100) + 3 * (STEPS[:100] >= onset), "MS"))
        found += ((changes["at"] - onset).abs() <= 3).any()
    assert found >= 19


def test_the_nile_falls_after_1898():
    flows = nile.load_pandas().data
    readings = pd.Series(flows["volume"].to_numpy(), pd.date_range("1871", periods=100, freq="YS"))
    (change,) = changes_in(readings).itertuples()
    assert (change.onset.year, change.kind) == (1899, "step")
    assert change.size == pytest.approx(readings[28:].mean() - readings[:28].mean(), rel=0.2)


def test_a_steady_trend_is_no_change():
    values = np.random.default_rng(2).normal(size=120) + 0.08 * STEPS[:120]
    assert changes_in(as_series(values, "MS")).empty


def test_a_change_of_slope_is_named_and_does_not_depend_on_the_pieces():
    readings = as_series(river() + 0.01 * np.maximum(STEPS - 2000, 0))
    readings.iloc[[500, 1203]] += 1.6
    detector = fit_detector(readings)
    whole = detect_changes(readings, detector)
    (change,) = changes_in(readings, detector).itertuples()
    assert (change.kind, change.at) == ("slope", pytest.approx(2000, abs=30))
    parts = []
    for start in range(0, len(readings), 43):
        parts.append(detect_changes(readings[start : start + 43], detector))
        detector = parts[-1].detector
    for name in ("changes", "spikes"):
        joined = pd.concat([getattr(part, name) for part in parts], ignore_index=True)
        pd.testing.assert_frame_equal(joined, getattr(whole, name))


def test_a_study_tells_faults_from_changes(tmp_path):
    onsets = [600, 1200, 1800, 2400]
    cond = river() + (STEPS[:, None] >= onsets) @ [5.0, 10, 20, 40]
    cond[900:930], cond[1500:1504] = 12.0 + 0.1 * (STEPS[:30] % 3), np.nan
    cond[:2] = 11.0
    table = as_series(cond).to_frame("cond").assign(temp=river(1) / 40)
    table.drop(table.index[1504:1510]).to_csv(tmp_path / "sonde.csv", index_label="time")
    variables = {"cond": "uS/cm", "temp": "degC"}
    settings = {
        "kind": "water_quality",
        "observations": {"path": str(tmp_path / "sonde.csv"), "variables": variables},
        "models": {"all": {}},
    }
    paths = run_study(settings, tmp_path)
    faults, changes, events = (
        pd.read_csv(paths.tables / f"{name}.csv") for name in ("faults", "changes", "events")
    )
    assert faults[["kind", "readings"]].to_numpy().tolist() == [
        ["drop_out", 2],
        ["drop_out", 30],
        ["gap", 4],
    ]
    listed = changes.query("model == 'all'")
    assert pd.to_datetime(listed["onset"]).tolist() == table.index[onsets].tolist()
    assert events.query("model == 'all'")["summary"].iloc[1].startswith("cond rose by 9.9 uS/cm")
    assert read_periods(Periods(path=str(paths.tables / "faults.csv"))).empty  # overrules nothing


def test_the_report_counts_what_a_quota_left_off(tmp_path):
    onsets = np.arange(200, 2900, 225)
    cond = river() + (STEPS[:, None] >= onsets) @ np.linspace(4, 15, 12)
    as_series(cond).to_frame("cond").to_csv(tmp_path / "sonde.csv", index_label="time")
    settings = {
        "kind": "water_quality",
        "observations": {"path": str(tmp_path / "sonde.csv"), "variables": {"cond": "uS/cm"}},
        "models": {"few": {"alarms_per_year": 70}},
    }
    paths = run_study(settings, tmp_path)
    found = pd.to_datetime(pd.read_csv(paths.tables / "changes.csv")["onset"])
    listed = as_series(cond).index[onsets].isin(found).sum()  # a quota may list weak ones too
    assert f"left off {12 - listed} more strong" in paths.report.read_text(encoding="utf-8")


def test_a_tick_of_three_significant_digits_is_no_change():
    cond = 850 + STEPS / 10 + 100 * (STEPS >= 2500)
    rounded = np.where(cond < 1000, cond.round(), cond.round(-1))
    assert changes_in(as_series(rounded)).query("kind == 'step'")["at"].tolist() == [2500]


def test_a_study_reads_a_column_of_years(tmp_path):
    nile.load_pandas().data.astype(int).to_csv(tmp_path / "nile.csv", index=False)
    observations = {"path": str(tmp_path / "nile.csv"), "columns": {"year": "year"}}
    settings = {
        "kind": "water_quality",
        "observations": observations | {"variables": {"volume": "1"}},
    }
    changes = pd.read_csv(run_study(settings, tmp_path, until="tables").tables / "changes.csv")
    assert changes["onset"].str[:4].tolist() == ["1899"]
