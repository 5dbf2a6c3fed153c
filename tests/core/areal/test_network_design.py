from dataclasses import replace

import numpy as np
import shapely
from numpy.testing import assert_allclose

from hydro_est.core.areal.blocks import Areas, Points
from hydro_est.core.areal.gauge_filter import GaugeFilter
from hydro_est.core.areal.network_design import NetworkDesign
from tests.rain import FIELD

AREAS = Areas([shapely.box(0, 0, 10, 20), shapely.box(10, 0, 40, 20)], [300, 800])
RNG = np.random.default_rng(0)
SITES = Points(RNG.uniform(0, 30, (12, 2)), RNG.uniform(200, 900, 12))


def kriged_variance(sites):
    method = GaugeFilter(replace(FIELD, rho=0.0), SITES[sites], AREAS)
    return method.run(np.zeros((1, len(sites)))).variance[0] @ [0.25, 0.75]


def test_a_gauges_worth_is_what_kriging_loses_without_it():
    expected = [kriged_variance(np.delete(range(4), gauge)) for gauge in range(4)]
    assert_allclose(NetworkDesign(FIELD, SITES[:4], AREAS).variance_without_each(), expected, 1e-6)


def test_new_sites_are_those_that_trying_each_in_turn_finds():
    additions, network = NetworkDesign(FIELD, SITES[:4], AREAS).add(SITES[4:], 3), [0, 1, 2, 3]
    assert len(additions.chosen) == 3
    for chosen, variance in zip(additions.chosen + 4, additions.variance, strict=True):
        tries = {new: kriged_variance([*network, new]) for new in {*range(12)} - {*network}}
        assert chosen == min(tries, key=tries.get)
        assert_allclose(variance, tries[chosen], rtol=1e-6)
        network.append(chosen)
