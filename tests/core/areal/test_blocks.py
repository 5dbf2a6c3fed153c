import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hydro_est.core.areal.blocks import Areas
from hydro_est.core.covariance import Covariance
from hydro_est.errors import InputError

LINEAR = Covariance("linear")
RING_AND_ISLAND = shapely.union(
    shapely.box(0, 0, 6, 4).difference(shapely.box(1, 1, 3, 3)), shapely.box(8, 0, 9, 2)
)


def test_the_unit_square_has_its_known_mean_distances():
    square, root = Areas([shapely.box(0, 0, 1, 1)]), np.sqrt(2)
    from_corner = (root + np.arcsinh(1)) / 3
    assert_allclose(square.variance(LINEAR), -(2 + root + 5 * np.arcsinh(1)) / 15, atol=1e-7)
    cross = square.cross_covariance(LINEAR, np.array([[0, 0], [0.5, 0.5]]))
    assert_allclose(cross, [[-from_corner, -from_corner / 2]], atol=1e-7)


def test_a_finely_traced_disc_has_its_known_mean_distance():
    disc = Areas([shapely.Point(600, 5500).buffer(10, quad_segs=5000)])
    assert_allclose(disc.variance(LINEAR), -1280 / (45 * np.pi), rtol=1e-3)


@pytest.mark.parametrize("model", ["exponential", "spherical", "gaussian", "matern", "linear"])
def test_holes_and_several_parts_agree_with_a_fine_grid(model):
    covariance, sites = Covariance(model, 2.0, 3.0), np.array([[2, 2], [5, 1], [6, 4], [30, 9.0]])
    grid = np.mgrid[0.06:9:0.125, 0.06:4:0.125].reshape(2, -1).T + 0.0025
    grid = grid[shapely.contains_xy(RING_AND_ISLAND, *grid.T)]
    areas = Areas([shapely.box(-9, 0, 1, 1), RING_AND_ISLAND])
    assert_allclose(areas.variance(covariance)[1], covariance.among(grid).mean(), rtol=2e-3)
    expected = covariance.between(grid, sites).mean(axis=0)
    assert_allclose(areas.cross_covariance(covariance, sites)[1], expected, rtol=2e-3, atol=1e-5)


def test_a_range_far_shorter_than_the_basin_needs_no_fine_grid():
    basin, covariance = Areas([shapely.box(0, 0, 200, 200)]), Covariance(range=2.0)
    whole_plane = 2 * np.pi * 2.0**2 / 200**2
    assert_allclose(basin.cross_covariance(covariance, np.array([[90, 90]])), whole_plane, 1e-5)
    # Pairs lost over the edges, to second order in range / side.
    expected = whole_plane * (1 - 8 / np.pi * 0.01 + 6 / np.pi * 0.01**2)
    assert_allclose(basin.variance(covariance), expected, rtol=1e-3)


@given(st.floats(0.001, 50), st.floats(0, 180), st.floats(-5000, 5000))
def test_integrals_do_not_depend_on_where_a_shape_lies(width, angle, offset):
    strip = shapely.box(0, 0, 20, width)
    moved = shapely.affinity.translate(shapely.affinity.rotate(strip, angle), offset, offset)
    here, there = Areas([strip, moved]).variance(Covariance(range=10.0))
    assert 0 < here < 1
    assert_allclose(there, here, rtol=2e-3)


def test_samples_stand_for_every_part_by_its_area():
    ((points, shares),) = Areas([RING_AND_ISLAND]).samples(2000)
    assert shapely.contains_xy(RING_AND_ISLAND, *points.T).all()
    assert_allclose(shares @ points, RING_AND_ISLAND.centroid.coords[0], atol=0.01)


@pytest.mark.parametrize("shape", [shapely.Point(0, 0), shapely.Polygon(), [(0, 0), (1, 1)]])
def test_a_shape_without_area_is_refused(shape):
    with pytest.raises(InputError, match="Area 0"):
        Areas([shape])
