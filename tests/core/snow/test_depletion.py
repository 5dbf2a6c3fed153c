import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.integrate import quad
from scipy.stats import lognorm, norm

from hydro_est.core.snow.depletion import peak_and_melt, positive_part, remaining, sunshine_so_far

MIDSUMMER = 212.625


def split(swe, days, summer_melt=30.0):
    swe = np.array(swe, float)[None, :, None]
    return np.squeeze(peak_and_melt(swe, swe == 0, np.array(days, float), summer_melt))


@pytest.mark.parametrize("melt", [0.0, 300.0, 800.0, 2000.0])
def test_the_depletion_curve_is_the_mean_over_lognormal_drifts(melt):
    spread = np.sqrt(np.log(1 + 0.4**2))
    drifts = lognorm(spread, scale=800 * np.exp(-(spread**2) / 2))
    assert (drifts.mean(), drifts.std()) == pytest.approx((800, 320))
    expected = quad(lambda depth: (depth - melt) * drifts.pdf(depth), melt, 20_000)[0]
    assert remaining(np.array(800.0), np.array(melt), 0.4) == pytest.approx(expected, rel=1e-6)


def test_the_positive_part_has_the_moments_of_its_integral():
    found = positive_part(np.array(-1.0), np.array(2.0))
    expected = [quad(lambda u, n=n: u**n * norm.pdf(u, -1, 2), 0, 40)[0] for n in range(3)]
    np.testing.assert_allclose(found, expected)


def test_melt_goes_on_after_the_pillow_is_bare():
    days = MIDSUMMER + np.arange(-4, 1) / 1000
    peak, melt = split([100, 400, 250, 0, 0], days, summer_melt=50_000.0)
    assert list(peak) == [100, 400, 400, 400, 400]
    np.testing.assert_allclose(melt, [0, 0, 150, 400, 450])


def test_a_bare_autumn_is_no_debt_on_the_winters_snow():
    assert split([0, 0, 0, 80, 60], [-70, -63, -56, -49, -42])[1, -2:].tolist() == [0, 20]


def test_a_late_flurry_does_not_bring_the_drifts_back():
    melt = split([500, 0, 0, 0, 10], 140 + 7 * np.arange(5))[1]
    assert melt[-1] == pytest.approx(melt[-2] - 10)


def test_last_winters_peak_ends_with_its_water_year():
    peak, melt = split([900, 0, 0, 40], [120, -170, -60, 0])
    assert (peak[1], peak[-1], melt[-1]) == (900, 40, 0)


def test_daily_and_weekly_readings_give_nearly_the_same_melt():
    days = np.arange(0, 183)
    swe = np.interp(days, [0, 98, 140], [200, 800, 0])
    assert split(swe[::7], days[::7])[1, -1] == pytest.approx(split(swe, days)[1, -1], rel=0.04)


def test_sunshine_is_the_integral_of_the_melt_season():
    expected = quad(lambda day: np.sin(np.pi * day / 365.25) ** 2, 0, 215.25)[0]
    np.testing.assert_allclose(sunshine_so_far(np.array([-30.0, -150.0])), [0, expected])


@given(arrays(float, 12, elements=st.sampled_from([np.nan, 0.0, 3.0, 90.0, 700.0])))
def test_no_week_depends_on_a_later_one_and_melt_is_never_negative(swe):
    days = 14 * np.arange(12)
    whole = split(swe, days)
    np.testing.assert_array_equal(split(swe[:7], days[:7]), whole[:, :7])
    np.testing.assert_array_equal(np.isnan(whole), np.isnan([swe, swe]))
    assert not (whole[1] < 0).any()
    assert not (whole[0] - whole[1] > swe).any()
