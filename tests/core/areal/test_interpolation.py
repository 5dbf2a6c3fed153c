import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from hydro_est.core.areal.blocks import Areas, Points
from hydro_est.core.areal.interpolation import THIESSEN, Interpolator
from tests.rain import FIELD, gaussian_field

PLACES = np.array([[3, 4], [20, 9], [11, 25], [28, 30.0]])


def test_thiessen_weights_are_the_areas_of_the_polygons_of_those_who_report():
    basin = shapely.Point(15, 15).buffer(14).difference(shapely.Point(12, 12).buffer(4))
    readings = np.array([[1, 2, 4, 8], [1, np.nan, 4, 8], [np.nan] * 4])
    result = Interpolator(FIELD, Points(PLACES), Areas([basin]), THIESSEN).run(readings)
    for step, row in enumerate(readings[:2]):
        sites = shapely.multipoints(PLACES[np.isfinite(row)])
        cells = shapely.voronoi_polygons(sites, extend_to=basin, ordered=True).geoms
        shares = shapely.area(shapely.intersection(list(cells), basin)) / basin.area
        assert_allclose(result.mean[step, 0], shares @ row[np.isfinite(row)], rtol=3e-3)
    assert np.isnan(result.mean[2, 0])


def test_inverse_distance_by_hand_and_on_a_gauge():
    gauges, targets = Points([[0, 0], [3, 0]]), Points([[1, 0], [3, 0]])
    result = Interpolator(FIELD, gauges, targets, 2).run([[10, 20], [10, np.nan]])
    assert_allclose(result.mean, [[12, 20], [10, 10]])


@pytest.mark.parametrize("power", [2, THIESSEN])
def test_the_variance_is_that_of_simulated_errors_and_totals_add_up(power):
    rng, target = np.random.default_rng(0), Points([[12, 12]])
    field = gaussian_field(FIELD, np.vstack([PLACES, target.coordinates]), 20_000, rng)
    readings = field[:, :4] + rng.normal(0, np.sqrt(FIELD.noise_variance), (20_000, 4))
    readings[-3, 1] = np.nan
    method = Interpolator(FIELD, Points(PLACES), target, power)
    result = method.run(readings)
    assert_allclose(np.var(result.mean[:, 0] - field[:, 4]), result.variance[0, 0], rtol=0.04)
    assert_allclose(method.total(readings, -9, target), result.mean[-9:].sum())
