import numpy as np
import pytest
from scipy import special
from scipy.integrate import quad

from hydro_est.core.station.rain_distributions import Gamma, Part, gauge_resolution, interval_90

CASES = [
    (Gamma(np.array(2.0), np.array(4.0)), lambda x: special.gammainc(0.25, x / 8), 400),
    (Part(*np.array([8.0, 0.2, 3.0])), lambda x: special.betainc(0.6, 2.4, x / 8), 8),
]


@pytest.mark.parametrize("observed", [0.0, 0.3, 8.0])
@pytest.mark.parametrize(("amount", "cdf", "end"), CASES)
def test_crps_is_its_integral(amount, cdf, end, observed):
    below = quad(lambda x: cdf(x) ** 2, 0, observed)[0]
    above = quad(lambda x: (1 - cdf(x)) ** 2, observed, end)[0]
    assert amount.crps(np.array(observed)) == pytest.approx(below + above, rel=1e-6)


@pytest.mark.parametrize("sd", [0.8, 6.0], ids=["steady", "often dry"])
def test_intervals_hold_nine_readings_in_ten(sd):
    readings = np.random.default_rng(0).gamma(9 / sd**2, sd**2 / 3, 40_000).round(2)
    lower, upper = interval_90(Gamma(np.array(3.0), np.array(sd)), 0.01)
    assert np.mean((lower <= readings) & (readings <= upper)) == pytest.approx(0.9, abs=0.01)


@pytest.mark.parametrize("resolution", [0.1, 0.2, 0.254])
def test_a_gauge_shows_its_resolution(resolution):
    assert gauge_resolution(np.append(resolution * np.arange(30), [np.nan, 1.234])) == resolution
