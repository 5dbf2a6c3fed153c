import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydro_est.core.station.rain_distributions import interval_90
from hydro_est.core.station.rain_signs import shape_signs, weather_signs
from hydro_est.core.station.splitting import SplitRule, fit_rule, split
from hydro_est.core.station.totals import Totals

RULES = {3: SplitRule((1.0, 0.0), (0, 0.2, 0)), 24: SplitRule((2.0, -1.0), (-1, 0.5, -0.5))}


@given(
    st.lists(st.tuples(st.floats(1e-6, 500), st.integers(2, 200)), min_size=1), st.floats(0, 300)
)
def test_parts_are_positive_and_add_up(pieces, extremity):
    totals = Totals(*map(np.array, zip(*pieces, strict=True)))
    signs = extremity * np.random.default_rng(0).normal(size=(totals.lengths.sum(), 2))
    parts = split(totals, signs, RULES)
    np.testing.assert_allclose(totals.sum(parts.mean), totals.values)
    assert (parts.mean > 0).all()
    assert (parts.sd > 0).all()


def test_a_known_rule_is_recovered_and_its_intervals_hold():
    random = np.random.default_rng(2)
    signs = random.normal(size=(900, 6, 2))
    expected = np.exp(signs @ [0.8, -0.3])
    draws = random.gamma(6 * np.e * expected / expected.sum(axis=1, keepdims=True))
    rain = (random.uniform(5, 30, (900, 1)) * draws / draws.sum(axis=1, keepdims=True)).round(2)

    rule = fit_rule(rain, signs, 0.01, SplitRule((0.0, 0.0), (0.0, 0.0, 0.0)))
    assert rule.weights == pytest.approx((0.8, -0.3), abs=0.04)
    parts = split(Totals(rain.sum(axis=1), np.full(900, 6)), signs.reshape(-1, 2), {6: rule})
    assert np.median(parts.concentration) == pytest.approx(6 * np.e, rel=0.1)
    lower, upper = interval_90(parts, 0.01)
    assert np.mean((lower <= rain.ravel()) & (rain.ravel() <= upper)) == pytest.approx(
        0.9, abs=0.02
    )


def test_a_wet_neighbour_shows_on_its_own_side():
    totals = Totals(np.array([9.0, 3.0, 0.0]), np.array([6, 6, 6]))
    assert (np.diff(shape_signs(totals, np.ones(18))[6:12, 1]) < 0).all()


def test_weather_signs_use_no_later_reading():
    weather = np.random.default_rng(0).normal([[290], [285], [1e5]], [[2], [2], [100]], (3, 9))
    np.testing.assert_equal(weather_signs(*weather)[:5], weather_signs(*weather[:, :5]))
