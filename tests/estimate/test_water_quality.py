"""Detectors fitted to simulated records with known changes, and to the real ones."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydro_est.errors import InputError
from hydro_est.estimate.water_quality.detect import detect_changes
from hydro_est.fit.water_quality.detector import Detector
from hydro_est.fit.water_quality.series import fit_detector
from tests.sensors import daily_wave, sensor


def detect(readings, **settings):
    return detect_changes(readings, fit_detector(readings, **settings))


@pytest.fixture(scope="module")
def eventful():
    """A spike, a step and a cycle that doubles with no jump, among gaps and uneven stamps."""
    readings = sensor(days=40)
    readings.iloc[700] += 5
    readings.iloc[1500:] -= 1
    readings.iloc[2880:] += daily_wave(readings.index)[2880:]
    random = np.random.default_rng(0)
    readings.index += pd.to_timedelta(random.integers(0, 60, len(readings)), "s")
    truth = readings.index[[700, 1500, 2880]]
    readings.iloc[random.integers(0, 600, 60)] = readings.iloc[2000:2200] = np.nan
    return readings, fit_detector(readings, threshold=6), truth


def test_each_kind_of_event_is_told_apart(eventful):
    readings, detector, (spike, step, cycle) = eventful
    found = detect_changes(readings, detector)
    assert detector.watch.quick.model.periods == (24,)
    assert found.spikes["time"].tolist() == [spike]
    assert found.changes["kind"].tolist() == ["step", "cycle"]
    first, second = found.changes.to_dict("records")
    assert first["onset"] == first["alarm"] == step
    assert first["size"] == pytest.approx(-1, abs=3 * first["size_sd"])
    assert abs(second["onset"] - cycle) <= pd.Timedelta(hours=3)
    assert second["decided"] - cycle <= pd.Timedelta(hours=12)


@settings(max_examples=4)
@given(
    st.lists(
        st.integers(0, 3840) | st.integers(1495, 1505) | st.integers(2870, 2930),
        min_size=4,
        max_size=8,
    )
)
def test_saved_and_resumed_pieces_equal_the_whole(eventful, tmp_path_factory, cuts):
    readings, detector, _ = eventful
    whole, parts, path = detect_changes(readings, detector), [], tmp_path_factory.mktemp("d") / "d"
    for a, b in pairwise([0, 1, 2, 3, *sorted(max(cut, 3) for cut in cuts), len(readings)]):
        parts.append(detect_changes(readings.iloc[a:b], detector))
        parts[-1].detector.save(path)
        detector = Detector.load(path)
    for name in ("changes", "state_changes", "spikes", "steps"):
        joined = pd.concat([getattr(part, name) for part in parts], ignore_index=name != "steps")
        pd.testing.assert_frame_equal(joined, getattr(whole, name), rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(("step", "days"), [("1min", 8), ("1h", 200), ("6h", 500), ("1D", 1500)])
def test_steps_are_found_at_any_spacing_of_the_readings(step, days):
    readings = sensor(days, step)
    onsets = readings.index[[len(readings) // 3, len(readings) // 2]]
    readings[onsets[0] :] += 2
    readings[onsets[1] :] -= 3
    changes = detect(readings, threshold=6).changes
    assert changes["onset"].tolist() == onsets.tolist()
    assert changes["size"].tolist() == pytest.approx([2, -3], abs=0.4)


def test_the_alarm_rate_holds_in_a_year_not_fitted_on():
    readings = sensor(days=730, step="1h")
    detector = fit_detector(readings.iloc[:8766], alarms_per_year=30)
    found = detect_changes(readings, detector)
    fitted = (found.changes["onset"] < readings.index[8766]).sum()
    assert fitted == pytest.approx(30, abs=5)
    assert len(found.changes) - fitted == pytest.approx(30, abs=14)
    inside = (readings - found.steps["predicted"]).abs() < 1.645 * found.steps["sd"]
    assert inside.mean() == pytest.approx(0.9, abs=0.015)


@pytest.mark.parametrize("value", [0.0, 7.25])
def test_a_constant_record_has_no_change(value):
    found = detect(sensor(days=20) * 0 + value)
    assert found.changes.empty and found.spikes.empty
    assert found.steps["predicted"].to_numpy() == pytest.approx(value)


def test_a_step_in_a_record_with_no_noise_is_the_only_change():
    readings = sensor(days=20) * 0 + 5
    readings.iloc[1000:] = 6
    changes = detect(readings).changes
    assert changes["onset"].tolist() == [readings.index[1000]]
    assert changes["size"].tolist() == pytest.approx([1], abs=0.01)


def test_a_short_record_hides_no_plain_step():
    readings = sensor(days=10)
    onsets = readings.index[[200, 400, 600, 800]]
    for size, onset in enumerate(onsets, 1):
        readings[onset:] += size
    assert detect(readings, alarms_per_year=25).changes["onset"].tolist() == onsets.tolist()


def test_a_smooth_pulse_is_one_change_and_a_spike_is_none():
    readings = sensor(days=20, step="5min", noise=0.01)
    readings -= daily_wave(readings.index)
    hours = np.arange(len(readings)) / 12
    readings += 300 * np.exp(-(((hours - 240) / 4) ** 2))
    readings.iloc[1000] = 7999
    detector = fit_detector(readings, threshold=12)
    found = detect_changes(readings, detector)
    (onset,) = found.changes["onset"]
    assert 225 < hours[readings.index.get_loc(onset)] < 238
    assert found.spikes["time"].tolist() == [readings.index[1000]]
    first = detect_changes(readings.iloc[:2850], detector)
    rest = detect_changes(readings.iloc[2850:], first.detector)
    assert [*first.changes["onset"], *rest.changes["onset"]] == [onset]


def test_coarse_rounding_raises_no_alarm():
    readings = (sensor(days=120, step="1h", noise=0.01) / 20).round(1)
    readings.iloc[1500:] += 0.5
    assert detect(readings).changes["onset"].tolist() == [readings.index[1500]]


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_and_zones_do_not_matter(eventful, factor):
    readings, detector, _ = eventful
    local = readings.tz_localize("UTC").tz_convert("America/Denver") * factor
    ours, usual = detect(local, threshold=6).changes, detect_changes(readings, detector).changes
    assert ours["onset"].tolist() == usual["onset"].tolist()
    assert ours["size"].to_numpy() == pytest.approx(usual["size"].to_numpy() * factor, rel=0.02)


@pytest.mark.parametrize(
    "keys", [{"onset": "paper"}, {"window": 30}, {"window": 8, "robust": False}]
)
def test_the_papers_test_runs_on_a_level_and_a_cycle(keys):
    readings = sensor(days=20)
    readings.iloc[1000:] += 2
    (onset,) = detect(readings, periods=["24h"], threshold=7, **keys).changes["onset"]
    assert abs(readings.index.get_loc(onset) - 1000) <= 1


def test_bad_readings_are_explained(eventful, tmp_path):
    readings, detector, _ = eventful
    fed = detect_changes(readings, detector).detector
    (tmp_path / "other.json").write_text("[1]")
    for call, message in [
        (lambda: detect_changes(readings, fed), "fed earlier"),
        (lambda: detect_changes(readings[::-1], detector), "must rise"),
        (lambda: fit_detector(readings.to_numpy()), "DatetimeIndex"),
        (lambda: fit_detector(readings.iloc[1000:1005]), "20 are needed"),
        (lambda: fit_detector(readings, periods=["20min"]), "cannot be seen"),
        (lambda: fit_detector(readings, perods=["24h"]), "Did you mean 'periods'"),
        (lambda: Detector.load(tmp_path / "other.json"), "not a detector"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_every_large_logged_ph_step_on_the_logan_is_found(shared):
    from benchmarks.accuracy.water_quality import logan, logged_steps

    found, changes = logged_steps(logan(), "ph").split(", among ")
    assert found == "ph: 8 of 8 logged steps"
    assert int(changes.split()[0]) / 2.74 == pytest.approx(25, abs=2)
