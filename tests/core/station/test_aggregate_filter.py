import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from hydro_est.core.station.aggregate_filter import (
    Noise,
    ObservedSystem,
    aggregate_filter,
    instantaneous_filter,
)
from hydro_est.core.station.cloud_dynamics import Coefficients
from hydro_est.errors import InputError

NOISE = Noise(q=1.3, r0=0.05, cr=0.2)
CONSTANTS = Coefficients(f=1.1, h=-0.7, phi=0.4)


def integral(function, end, h):
    """Told where the thin layers of a fast decay are, or it would step over them."""
    layers = [x for k in (1, 5, 30) if -h * end > 2 * k for x in (-k / h, end + k / h)]
    return quad(function, 0, end, points=layers or None, epsabs=0, epsrel=1e-12, limit=200)[0]


@pytest.mark.parametrize(
    "h_dt", [0, -1e-14, -3e-7, -1e-4, -0.01, -0.499, -0.501, -2.1, -30, -354, -710, -1000]
)
def test_forecast_variance_and_gain_agree_with_quadrature(h_dt):
    f, phi, dt, mean, variance, total = 1.1, 0.4, 3.0, 2.0, 0.6, 2.5
    h = h_dt / dt

    def decayed(rate, t):
        return np.expm1(rate * t) / rate if rate else t

    def state_variance(t):  # (27)
        return np.exp(2 * h * t) * variance + NOISE.q * decayed(2 * h, t)

    def to_end(t):  # (29)
        return np.exp(h * (dt - t)) * state_variance(t)

    def with_later_rain(t):
        return state_variance(t) * integral(lambda lag: np.exp(h * lag), dt - t, h)

    forecast = phi * integral(lambda t: np.exp(h * t) * mean + f * decayed(h, t), dt, h)  # (7)
    covariance = phi * integral(to_end, dt, h)  # (9)
    rain_variance = 2 * phi**2 * integral(with_later_rain, dt, h)  # (12)
    gain = covariance / (rain_variance + (0.05 + 0.2 * total) ** 2)
    state = np.exp(h_dt) * mean + f * decayed(h, dt) + gain * (total - forecast)

    found = aggregate_filter([total], Coefficients(f, h, phi), NOISE, dt=dt, start=(mean, variance))
    np.testing.assert_allclose(
        [found.forecast, found.rain_variance, found.gain, found.state, found.state_variance],
        np.c_[[forecast, rain_variance, gain, state, state_variance(dt) - gain * covariance]],
        rtol=1e-10,
    )


def joint_gaussian(f, h, phi, dt, start, slices=60):
    """The mean and covariance of each step's rain and of the last state, by thin slices."""
    f, h, phi, width = (np.repeat(x, slices) for x in (f, h, phi, dt / slices))
    size = len(f)
    loading, mean = np.append(np.sqrt(start[1]), np.zeros(size)), start[0]
    rain, rain_mean = np.zeros((size, size + 1)), np.zeros(size)
    for i in range(size):
        before, mean_before, half = loading, mean, np.exp(h[i] * width[i] / 2)
        loading, mean = half**2 * loading, half**2 * mean + half * f[i] * width[i]
        loading[i + 1] = half * np.sqrt(NOISE.q * width[i])
        rain[i] = phi[i] * width[i] * (before + loading) / 2
        rain_mean[i] = phi[i] * width[i] * (mean_before + mean) / 2
    loadings = np.vstack([rain.reshape(-1, slices, size + 1).sum(axis=1), loading])
    return np.append(rain_mean.reshape(-1, slices).sum(axis=1), mean), loadings @ loadings.T


@pytest.mark.parametrize("noise", [NOISE, Noise(NOISE.q)], ids=["noisy", "exact totals"])
def test_mixed_intervals_and_changing_coefficients_match_gaussian_conditioning(noise):
    random = np.random.default_rng(3)
    steps, totals = np.array([1, 3, 2, 6, 1, 4]), np.array([0.4, 2.0, np.nan, 7.0, 0.0, 1.5])
    f, phi, dt = random.uniform(0.3, 1.5, (3, steps.sum()))
    h = -random.uniform(0, 1, steps.sum()) * (random.random(steps.sum()) > 0.2)
    mean, covariance = joint_gaussian(f, h, phi, dt, (2.0, 0.6))
    sums = np.c_[np.repeat(np.eye(len(steps)), steps, axis=1), np.zeros(len(steps))]

    def given_first(count):
        seen = np.flatnonzero(np.isfinite(totals[:count]))
        cross = covariance @ sums[seen].T
        errors = np.diag((noise.r0 + noise.cr * totals[seen]) ** 2)
        gain = np.linalg.solve(sums[seen] @ cross + errors, cross.T).T
        return mean + gain @ (totals[seen] - sums[seen] @ mean), covariance - gain @ cross.T

    system = ObservedSystem(totals, Coefficients(f, h, phi), steps, dt, (2.0, 0.6))
    filtered, smoothed = system.filter(noise), system.smooth(noise)
    close = {"rel": 1e-3, "abs": 1e-4}
    for k, row in enumerate(sums):
        expected, spread = given_first(k)
        assert filtered.forecast[k] == pytest.approx(row @ expected, **close)
        assert filtered.rain_variance[k] == pytest.approx(row @ spread @ row, **close)
    expected, spread = given_first(len(steps))
    assert np.append(smoothed.rain, filtered.state[-1]) == pytest.approx(expected, **close)
    variances = np.append(smoothed.variance, filtered.state_variance[-1])
    assert variances == pytest.approx(np.diag(spread), **close)


def test_ordinary_filter_follows_36_to_38():
    state = np.exp(-2.1) * 2 + 1.1 * np.expm1(-2.1) / -0.7
    variance = np.exp(-4.2) * 0.6 + 1.3 * np.expm1(-4.2) / -1.4
    gain = 1.2 * variance / (1.2**2 * variance + 0.55**2)
    found = instantaneous_filter([2.5], CONSTANTS, NOISE, steps=3, start=(2, 0.6))
    assert found.forecast[0] == pytest.approx(1.2 * state)
    assert found.state[0] == pytest.approx(state + gain * (2.5 - 1.2 * state))
    assert found.state_variance[0] == pytest.approx((1 - 1.2 * gain) * variance)


def test_the_exact_filter_has_white_innovations_of_unit_variance():
    # Euler steps, so that the simulation shares no formula with the filter.
    random, count, hours, slices = np.random.default_rng(1), 4000, 6, 40
    f, h, phi = random.uniform([[0.5], [-0.9], [0.3]], [[2], [-0.1], [0.5]], (3, count * hours))
    state, rain = 2.0, np.zeros(count * hours)
    for t, kicks in enumerate(random.normal(0, np.sqrt(1.3 / slices), (len(f), slices)).tolist()):
        inflow, decay, fallen = float(f[t] / slices), float(h[t] / slices), 0.0
        for kick in kicks:
            change = inflow + decay * state + kick
            fallen, state = fallen + state + change / 2, state + change
        rain[t] = phi[t] * fallen / slices
    totals = rain.reshape(count, hours).sum(axis=1) + random.normal(0, 0.3, count)
    arguments = totals, Coefficients(f, h, phi), Noise(1.3, r0=0.3), hours

    innovations = aggregate_filter(*arguments).normalized_innovation
    limit = 3 / np.sqrt(count)
    assert abs(innovations.mean()) < limit
    assert abs(innovations.var() - 1) < np.sqrt(2) * limit
    for lag in range(1, 6):
        assert abs(np.corrcoef(innovations[lag:], innovations[:-lag])[0, 1]) < limit
    exact, ordinary = (run(*arguments) for run in (aggregate_filter, instantaneous_filter))
    assert exact.innovation.var() < 0.8 * ordinary.innovation.var()


@pytest.mark.parametrize("run", [aggregate_filter, instantaneous_filter])
def test_a_total_moves_neither_its_forecast_nor_its_variance(run):
    low, high = (run([1.0, 2.0, total], CONSTANTS, NOISE, steps=3) for total in (0.0, 50.0))
    assert low.forecast.tolist() == high.forecast.tolist()
    assert low.forecast_variance.tolist() == high.forecast_variance.tolist()
    assert low.innovation_variance[-1] < high.innovation_variance[-1]


@given(st.floats(-400, 0), st.floats(0, 2), st.integers(1, 30))
def test_cutting_an_interval_into_steps_changes_nothing(h, phi, steps):
    common = [1.0, np.nan, 0.0, 4.0], Coefficients(1.1, h, phi), NOISE
    whole = aggregate_filter(*common, dt=3.0, start=(1, 1))
    cut = aggregate_filter(*common, steps=steps, dt=3.0 / steps, start=(1, 1))
    for name in ("forecast", "rain_variance", "state", "state_variance"):
        np.testing.assert_allclose(getattr(cut, name), getattr(whole, name), rtol=1e-8, atol=1e-10)


def test_a_record_long_enough_to_be_compiled_begins_as_a_short_one_does():
    totals = np.tile([1.0, np.nan, 0.0, 4.0], 10_000)
    short, long = (ObservedSystem(own, CONSTANTS, steps=3) for own in (totals[:40], totals))
    np.testing.assert_allclose(long.smooth(NOISE).rain[:30], short.smooth(NOISE).rain[:30])


def test_the_default_start_is_the_steady_state():
    found = aggregate_filter([np.nan], CONSTANTS, NOISE)
    assert (found.state[0], found.state_variance[0]) == pytest.approx((1.1 / 0.7, 1.3 / 1.4))


def test_a_system_without_noise_ignores_its_readings():
    system = ObservedSystem([5.0, 0.0], CONSTANTS, steps=2)
    assert system.filter(Noise(0)).gain.tolist() == [0, 0]
    assert system.smooth(Noise(0)).rain == pytest.approx([0.4 * 1.1 / 0.7] * 4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"coefficients": Coefficients([1, 2, 3], -1, 1)}, "f has shape"),
        ({"steps": 1.5}, "whole numbers"),
        ({"dt": 0}, "dt must be positive"),
        ({"totals": []}, "one or more"),
        ({"start": (0, -1)}, "start must be"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        aggregate_filter(**{"totals": [1, 2], "coefficients": CONSTANTS, "noise": NOISE} | change)


def test_negative_errors_are_no_codes_however_small_the_noise_that_is_tried():
    totals = np.random.default_rng(0).normal(0.3, 0.5, 500)
    cloud, noise = Coefficients(0.3, -1, 1), Noise(1e-4, 1e-2)
    filtered = aggregate_filter(totals, cloud, noise)
    np.testing.assert_allclose(filtered.forecast + filtered.innovation, totals)
    totals[7] = -99
    with pytest.raises(InputError, match=r"-99 at \[7\]"):
        aggregate_filter(totals, cloud, noise)
