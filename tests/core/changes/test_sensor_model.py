"""The model of a sensor: its dynamics, its periods and its noise."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hydro_est.core.changes.blocks import Blocks
from hydro_est.core.changes.cycles import CycleModel
from hydro_est.core.changes.noise import Scales, fit_noise
from hydro_est.core.changes.spectrum import find_periods

HOURS = np.arange(1, 8001) / 4


@given(st.floats(0.01, 50), st.floats(0.01, 50))
def test_one_long_step_equals_two_short_ones(first, second):
    model = CycleModel((24, 12), 1, True, 0.3, 2.0, 1.5, 0.01)
    (_, phi_2, phi), (u_1, u_2, u) = dynamics = model.dynamics(
        np.array([first, second, first + second])
    )
    assert_allclose(phi_2 @ dynamics[0][0], phi, atol=1e-12)
    assert_allclose(phi_2 @ u_1 @ phi_2.T + u_2, u, rtol=1e-9)


def test_periods_are_found_through_steps_spikes_and_gaps():
    random = np.random.default_rng(0)
    values = random.normal(0, 0.03, 8000).cumsum() + random.normal(0, 0.05, 8000)
    values += np.sin(2 * np.pi * HOURS / 24) + 0.5 * np.cos(2 * np.pi * HOURS / 12.4206)
    values += 0.4 * np.sin(2 * np.pi * HOURS / 5.3) + 50 * (HOURS > 700)
    values[::777] = 7999
    kept = (random.random(8000) > 0.1) & (abs(HOURS - 400) > 60)
    assert find_periods(HOURS[kept], values[kept]) == pytest.approx((24, 12.4206, 5.3), rel=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_noise_has_no_periods(seed):
    noise = np.random.default_rng(seed).standard_t(3, 8000)
    assert find_periods(HOURS, noise) == find_periods(HOURS, noise.cumsum()) == ()
    assert find_periods(HOURS, np.ones(8000)) == ()


def test_noise_is_recovered_in_spite_of_spikes_and_steps():
    random = np.random.default_rng(1)
    values = random.normal(0, 0.05, 8000).cumsum() + random.normal(0, 0.2, 8000)
    values += 30 * (HOURS // 300) + 500 * (random.random(8000) < 0.003)
    model = fit_noise(HOURS, values, CycleModel((), 1), {"drift_variance": 0, "noise_rate": 0})
    assert model.noise_variance == pytest.approx(0.04, rel=0.2)
    assert model.level_variance == pytest.approx(0.05**2 * 4, rel=0.3)


@pytest.mark.parametrize(("decimals", "resolution"), [(1, 0.1), (2, 0.01), (12, 0)])
def test_rounding_is_recognized(decimals, resolution):
    values = np.random.default_rng(2).normal(8, 0.1, 8000).round(decimals)
    assert Scales.of(HOURS, values).resolution == resolution


def test_blocks_leave_out_the_rough_and_the_unfinished():
    hours, values = np.arange(-1.0, 14), np.arange(-1.0, 14)
    values[7] = 99  # hour 6
    means = Blocks(length=4, shift=0.5, roughest=1).means(hours, values)
    assert means.values.tolist() == [2.5, 10.5]
    assert (hours[means.first].tolist(), hours[means.known].tolist()) == ([1, 9], [5, 13])
