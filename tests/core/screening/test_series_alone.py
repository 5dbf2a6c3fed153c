import numpy as np
import pytest

from hydro_est.core.screening.series import (
    drop_outs,
    flat_lines,
    looks_like_a_counter,
    out_of_range,
    repeated_codes,
    spikes,
    stray_dates,
)
from hydro_est.core.screening.verdicts import DOUBTFUL, SOUND, WRONG

STEPS = np.arange(3000)
SECONDS = 1.6e9 + 900.0 * STEPS
YEAR = 365.25 * 86400


def sensor():
    noise = np.random.default_rng(0).normal(0, 0.5, len(STEPS))
    return (400 + 10 * np.sin(2 * np.pi * STEPS / 96) + noise).round(1)


def rain(seed=0):
    random = np.random.default_rng(seed)
    wet = np.repeat(random.random(500) < 0.15, 6)
    return (wet * random.gamma(1, 1 + seed, 3000) / 0.2).round() * 0.2


def wrong(verdicts):
    return np.flatnonzero(verdicts == WRONG).tolist()


def test_ranges():
    verdicts = out_of_range(np.array([-1, 1, 7, 14, 15]), 0, 14, 2, 12)
    assert verdicts.tolist() == [WRONG, DOUBTFUL, SOUND, DOUBTFUL, WRONG]


@pytest.mark.parametrize(
    ("at", "value"),
    [
        ([50], 900),
        ([50, 51, 52], 90),
        ([50, 52], 900),
        ([1], 900),
        ([0], 0),
        ([2999], 1e6),
        (list(range(50, 70)), 0),
    ],
)
def test_spikes_and_drop_outs(at, value):
    values = sensor()
    values[at] = value
    assert wrong(np.maximum(spikes(values, SECONDS), drop_outs(values, SECONDS))) == at


@pytest.mark.parametrize("at", [1, 2, 1500, 2998, 2999])
@pytest.mark.parametrize("fading", [np.inf, 3])
def test_steps_and_pulses_stay(at, fading):
    values = sensor()
    values[at:] += 2000 * np.exp(-STEPS[: 3000 - at] / fading)
    assert not wrong(spikes(values, SECONDS))


def test_a_pulse_in_daily_readings_is_only_doubted():
    values = sensor()
    values[50] = 900
    assert spikes(values, STEPS * 86400.0).max() == DOUBTFUL


def test_a_flood_s_dilution_in_daily_readings_is_only_doubted():
    values = sensor()
    values[50:52] = 30, 280
    assert drop_outs(values, STEPS * 86400.0).max() == DOUBTFUL
    assert wrong(drop_outs(values, SECONDS)) == [50]


def test_a_pump_that_stops_each_night_is_only_doubted():
    assert drop_outs(sensor() - 385 * (STEPS % 96 < 8), SECONDS).max() == DOUBTFUL


@pytest.mark.parametrize("mean, first", [(4, 750), (12, 2250)])
def test_zeros_drop_out_of_a_river_that_freezes_and_of_a_cold_season(mean, first):
    degrees = np.maximum(mean + 9 * np.sin(2 * np.pi * STEPS / 3000), 0.05)
    degrees[first : first + 10] = 0
    assert wrong(drop_outs(degrees, SECONDS)) == list(range(first, first + 10))


def test_flat_lines():
    values = sensor()
    assert not flat_lines((values / 15).round(), SECONDS).any()
    values[2500:] = 0.1
    assert wrong(flat_lines(values, SECONDS)) == list(range(2500, 3000))
    assert wrong(flat_lines(values, SECONDS, resting=(0, 0.5))) == list(range(2500, 3000))
    values[2000:2500] = np.linspace(400, 0.6, 500)
    assert not flat_lines(values, SECONDS, resting=(0, 0.5)).any()
    for simulated in (np.ones(3000), STEPS // 1000, np.minimum(STEPS, 500)):
        assert not wrong(flat_lines(simulated, SECONDS))


@pytest.mark.parametrize("code", [-9999, -99, 99.99, np.float32(999.9), 7999, 99.99 * 25.4])
def test_codes_among_rain(code):
    values = rain()
    values[[5, 900, 901]] = code
    assert wrong(repeated_codes(values)) == [5, 900, 901]


def test_real_values_that_look_like_codes_stay():
    assert not repeated_codes(np.r_[np.zeros(900), 0:999:3, [999] * 5, 995:0:-9]).any()
    assert not wrong(repeated_codes(np.r_[rain(), 99.9]))


@pytest.mark.parametrize(
    ("others", "stray"),
    [
        (SECONDS[:1] + 72 * YEAR, True),
        (SECONDS[:2] - YEAR, True),
        (900.0 * STEPS[:400], True),
        (SECONDS[:500] + 9 * YEAR, False),
        (SECONDS[0] - YEAR * np.arange(1, 8), False),
    ],
    ids=["mistyped", "a year early", "reset", "second stretch", "sparse start"],
)
def test_stray_dates(others, stray):
    seconds = np.union1d(SECONDS, others)
    assert set(seconds[wrong(stray_dates(seconds))]) == (set(others) if stray else set())
    assert not stray_dates(YEAR * np.arange(30)).any()


@pytest.mark.parametrize("seed", range(5))
def test_a_running_total_is_told_from_rain(seed):
    amounts = rain(seed)
    wobble = np.random.default_rng(seed).normal(0, 0.1, 3000)
    assert looks_like_a_counter(300 + amounts.cumsum() + wobble)
    assert looks_like_a_counter(amounts.reshape(10, -1).cumsum(axis=1).ravel())
    for real in (amounts, amounts.repeat(24), amounts.reshape(-1, 24).sum(axis=1), np.full(99, 5)):
        assert not looks_like_a_counter(real)


@pytest.mark.parametrize("count", [0, 1, 2, 12, 13])
def test_very_short_series_pass(count):
    values, seconds = sensor()[:count], SECONDS[:count]
    for verdicts in (
        spikes(values, seconds),
        flat_lines(values, seconds),
        repeated_codes(values),
        stray_dates(seconds),
    ):
        assert verdicts.tolist() == [SOUND] * count
