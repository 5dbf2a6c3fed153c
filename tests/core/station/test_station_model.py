import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from hydro_est.core.station.station_model import station_model, through_base, through_top, to_ground
from hydro_est.errors import InputError


def test_check_values():
    cloud = station_model([288.15, 278.15, 298.15], [287.15, 277.65, 288.15], [101e3, 1e5, 101.3e3])
    expected = {
        "top_pressure": [46934, 47207, 47078],
        "updraft": [0.11382, 0.10264, 0.10793],
        "depth": [5902.7, 5590.0, 4866.8],
        "evaporated_diameter": [1.7755e-4, 1.0160e-4, 8.5022e-4],
        "f": [9.8051e-4, 5.8351e-4, 7.7956e-4],
        "h": [-1.1119e-4, -1.1940e-4, -1.3607e-4],
        "phi": [6.3323e-5, 1.0282e-4, 1.7707e-8],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(getattr(cloud, name), values, rtol=5e-5, err_msg=name)


@pytest.mark.parametrize(("lifted", "evaporated"), [(0, 0), (0.6, 0.2), (0.6, 3), (4, 1)])
def test_outflows_are_integrals_over_the_drops(lifted, evaporated):
    def falling(x, lost=0):
        return (x - lifted) * (x**3 - lost**3) * np.exp(-x) / 24

    top = quad(lambda x: (lifted - x) * x**3 * np.exp(-1.7 * x) / 24, 0, lifted)[0]
    ground = quad(falling, max(lifted, evaporated), np.inf, args=(evaporated,))[0]
    assert through_base(lifted) == pytest.approx(quad(falling, lifted, np.inf)[0])
    assert through_top(lifted, 1.7) == pytest.approx(top)
    assert to_ground(lifted, evaporated) == pytest.approx(ground)


def test_any_weather_gives_a_cloud_that_rains_no_more_than_it_loses():
    temperature, dew_point, pressure = np.ix_(
        np.linspace(170, 335, 34), np.linspace(170, 335, 34), np.linspace(3e4, 1.1e5, 9)
    )
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        cloud = station_model(temperature, dew_point, pressure)
    assert (cloud.f >= 0).all()
    assert ((cloud.phi >= 0) & (cloud.phi <= -cloud.h * (1 + 1e-12))).all()


@given(st.floats(240, 310), st.floats(0, 20))
def test_an_hour_does_not_depend_on_its_company(temperature, dryness):
    alone = station_model(temperature, temperature - dryness, 1e5)
    among = station_model([temperature, np.nan, 300], [temperature - dryness, 280, 260], 1e5)
    assert among.phi[0] == pytest.approx(alone.phi, rel=1e-5)
    assert np.isnan([among.f[1], among.h[1], among.phi[1]]).all()


def test_snow_leaves_the_cloud_more_slowly():
    snow, rain = station_model([274.4, 274.6], [274.4, 274.6], 1e5).h
    assert rain < 2 * snow < 0


def test_wrong_units_are_caught():
    with pytest.raises(InputError, match=r"temperature is 15.*in K"):
        station_model(15, 285, 1e5)
