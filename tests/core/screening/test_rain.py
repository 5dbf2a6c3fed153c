"""Faults planted in simulated networks."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from hydro_est.core.areal.blocks import Areas, Points
from hydro_est.core.areal.interpolation import Interpolator
from hydro_est.core.areal.rain_model import RainEstimator, RainModel
from hydro_est.core.screening.rain import KINDS, screen_rain
from hydro_est.core.screening.rain_amounts import beyond_envelope
from hydro_est.core.screening.verdicts import DOUBTFUL, WRONG, set_aside
from hydro_est.errors import InputError
from tests.rain import FIELD, showers

HOUR, STEPS = 3600, 2400
SPELL = slice(800, 1600)


def network(gauges=8, seed=0, km=20):
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, km, (gauges, 2))
    wet = np.repeat(rng.random(STEPS // 8) < 0.25, 8)
    return showers(xy, STEPS, rng).T * wet, xy


def found(rain, xy, seconds=HOUR, **options):
    return {finding.kind: finding for finding in screen_rain(rain, xy, seconds, **options)}


def dry_step(rain):
    return 20 + np.convolve(rain.sum(axis=0), np.ones(41), "valid").argmin()


FAULTS = [
    ("factor", lambda rain: 10 * rain, 10),
    ("factor", lambda rain: 25.4 * rain, 25.4),
    ("factor", lambda rain: rain / 10, 0.1),
    ("factor", lambda rain: rain / 25.4, 1 / 25.4),
    ("counter", np.cumsum, None),
    ("counter", lambda rain: rain.reshape(-1, 40).cumsum(axis=1).ravel(), None),
    ("clock", lambda rain: np.roll(rain, 5), 5),
    ("clock", lambda rain: np.roll(rain, -8), -8),
    ("false_zero", np.zeros_like, None),
    ("flat_line", lambda rain: np.full_like(rain, 0.7), None),
    ("flat_line", lambda rain: np.where(np.arange(len(rain)) % 50, rain, 99.9), None),
]


@pytest.mark.parametrize("seed", range(3))
def test_a_sound_network_loses_nothing(seed):
    rain, xy = network(seed=seed)
    assert not set_aside(screen_rain(rain, xy, HOUR), rain.shape).any()


@pytest.mark.parametrize("span", [SPELL, slice(None)])
@pytest.mark.parametrize(("kind", "fault", "size"), FAULTS)
def test_a_fault_is_named_at_its_gauge_alone(kind, fault, size, span):
    clean, xy = network()
    rain = clean.copy()
    rain[2, span] = fault(clean[2, span])
    findings = found(rain, xy)
    error = np.abs(rain - clean)
    assert error[findings[kind].verdicts == WRONG].sum() > 0.8 * error.sum()
    assert dict(findings[kind].sizes) == ({2: pytest.approx(size)} if size else {})
    wrong = set_aside(findings.values(), rain.shape)
    assert not np.delete(wrong, 2, axis=0).any()
    wrong[2, span] = False
    assert clean[wrong].sum() < 0.1 * clean[2].sum()
    assert kind not in found(rain, xy, skip=[kind])
    assert not found(rain, xy, trusted=np.ones(rain.shape, bool))


def test_a_gauge_that_catches_three_times_as_much_is_only_doubted():
    rain, xy = network()
    rain[2] *= 3
    finding = found(rain, xy)["factor"]
    assert finding.verdicts.max() == DOUBTFUL
    assert finding.sizes == {2: pytest.approx(3, rel=0.25)}


def one_storm(steps, gauges=8):
    rng = np.random.default_rng(0)
    rain = np.zeros((gauges, 3 * steps))
    rain[:, steps : 2 * steps] = rng.gamma(4, 1, steps) * rng.lognormal(0, 0.2, (gauges, steps))
    return rain * 12 / steps, rng.uniform(0, 30, (gauges, 2))


def test_two_wrong_units_are_found_in_a_record_of_one_storm():
    rain, xy = one_storm(12)
    rain[0] *= 10
    rain[1] *= 25.4
    wrong = found(rain, xy)["factor"].verdicts == WRONG
    assert wrong[:2, 12:24].all()
    assert not wrong[2:].any()


def test_a_dead_gauge_is_found_among_minutes_that_are_mostly_dry():
    rain, xy = one_storm(720)
    tips = np.diff(np.floor(rain.cumsum(axis=1) / 0.5), prepend=0) * 0.5
    tips[0] = 0
    wrong = found(tips, xy / 5, 60)["false_zero"].verdicts == WRONG
    assert np.flatnonzero(wrong.any(axis=1)).tolist() == [0]


def test_a_lone_shower_is_judged_by_how_near_the_dry_gauges_are():
    xy = np.array([[0, 0], [1, 0], [0, 1], [-1, 0]], float)
    rain = np.array([[35.0], [0], [0], [0]])
    assert found(rain, 2 * xy)["false_rain"].verdicts[0, 0] == WRONG
    assert found(rain, 13 * xy)["false_rain"].verdicts[0, 0] == DOUBTFUL
    assert not found(rain, 25 * xy)


def test_a_cloudburst_that_reaches_a_neighbour_an_hour_later_is_kept():
    rain, xy = network()
    step = dry_step(rain)
    rain[0, step], rain[1, step + 1] = 90, 25
    assert not found(rain, xy)


def test_rain_held_back_by_an_outage_is_false():
    rain, xy = network()
    step = 400 + dry_step(rain[:, 400:])
    rain[0, step] = 6
    assert not found(rain, xy)
    rain[0, step - 300 : step] = np.nan
    assert np.argwhere(found(rain, xy)["false_rain"].verdicts).tolist() == [[0, step]]


def test_a_sum_beyond_the_envelope_needs_no_witness():
    rain = np.zeros(100)
    rain[40:64] = np.linspace(150, 130, 24)
    assert_array_equal(beyond_envelope(rain, HOUR), rain > 0)
    assert not beyond_envelope(rain / 2, HOUR).any()


def test_a_counter_does_not_vouch_for_false_rain_beside_it():
    rain, xy = network()
    step = 400 + dry_step(rain[:, 400:])
    rain[1], rain[0, step] = rain[1].cumsum(), 150
    assert found(rain, xy)["false_rain"].verdicts[0, step] == WRONG


def test_expected_is_the_inverse_distance_model_of_the_vetted_gauges():
    rain, xy = network()
    rain[0] *= 10
    model = Interpolator(FIELD, Points(xy[2:]), Points(xy[[1]]), 2.0)
    expected = found(rain, xy)["factor"].expected[1]
    assert_allclose(expected, model.run(rain[2:].T).mean[:, 0], rtol=1e-5)


def test_a_daily_gauge_among_hourly_ones_is_not_stuck():
    rain, xy = network()
    rain[:, ::24] += 0.5 * (np.arange(STEPS // 24) % 2)  # drizzle that the daily gauge misses
    rain[0] = np.repeat(np.where(rain[0].reshape(-1, 24).sum(axis=1) > 1, np.nan, 0), 24)
    assert not found(rain, xy)


@pytest.mark.parametrize("seed", range(5))
def test_a_gauge_that_is_no_witness_bears_on_no_other(seed):
    rain, xy = network(gauges=16, seed=seed)
    rng = np.random.default_rng(seed)
    for gauge in range(1, 6):
        rain[gauge, SPELL] = FAULTS[rng.integers(len(FAULTS))][1](rain[gauge, SPELL])
    rain[rng.random(rain.shape) < 0.03] = np.nan
    absent = found(rain[1:], xy[1:])
    rain[0] = np.where(rng.random(STEPS) < 0.3, np.nan, rng.gamma(0.2, 50, STEPS))
    trusted = np.zeros(rain.shape, bool)
    trusted[0] = seed % 2
    hidden = found(rain, xy, witnesses=np.arange(16) > 0, trusted=trusted)
    assert absent.keys() == {kind for kind in hidden if hidden[kind].verdicts[1:].any()} != set()
    for kind, finding in absent.items():
        assert_array_equal(hidden[kind].verdicts[1:], finding.verdicts)
        assert_array_equal(hidden[kind].expected[1:], finding.expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seconds", [60, 900, HOUR, 86_400])
@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (2, 2), (3, 50), (20, 1), (15, 400)])
def test_any_network_gets_one_verdict_a_reading_and_none_a_gap(shape, seconds):
    rng = np.random.default_rng(0)
    rain = rng.choice([0, 0, 0, 0.1, 3, 50, np.nan], shape) * rng.choice([0, 1, 9], (shape[0], 1))
    rain[1:2] = np.nan
    before = rain.copy()
    findings = found(rain, rng.integers(0, 4, (shape[0], 2)) * 3.0, seconds)
    assert set(findings) <= set(KINDS)
    assert (sum(finding.verdicts > 0 for finding in findings.values()) <= np.isfinite(rain)).all()
    assert_array_equal(rain, before)


def estimator(xy, **options):
    area = Areas([shapely.box(0, 0, 20, 20)])
    return RainEstimator(RainModel(FIELD), Points(xy), area, **options)


def test_in_real_time_a_wrong_reading_is_a_gap_in_pieces_as_in_the_whole():
    rain, xy = network()
    readings = rain.T[dry_step(rain) - 20 :][:60].copy()
    readings[[5, 20, 40], [0, 1, 2]] = -1, 200, 500
    screening = estimator(xy, step_seconds=HOUR)
    whole = screening.run(readings)
    assert np.argwhere(whole.set_aside).tolist() == [[5, 0], [20, 1], [40, 2]]
    plain = estimator(xy, screen=False)
    assert_allclose(whole.mean, plain.run(np.where(whole.set_aside, np.nan, readings)).mean)
    assert not plain.run(readings).set_aside.any()
    later = screening.run(readings[20:], screening.run(readings[:20]).state)
    assert_allclose(later.mean, whole.mean[20:], atol=1e-9)


def test_a_step_must_have_a_length():
    with pytest.raises(InputError, match="step_seconds"):
        estimator(network()[1], step_seconds=0)
