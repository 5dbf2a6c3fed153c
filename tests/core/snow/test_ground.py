import numpy as np
import pytest

from hydro_est.core.snow.heights import poleward_slope
from tests.snow_cubes import DAYS_SINCE_SOLSTICE, simulated_ground

WINTER, MELT, BARE, AUTUMN = np.searchsorted(DAYS_SINCE_SOLSTICE, [60, 140, 195, 275])


def at(elevations, shade=0.0, **options):
    field, heights = simulated_ground(**options)
    elevations = np.array(elevations, float)
    xy, shade = np.full((len(elevations), 2), 20.0), np.broadcast_to(shade, elevations.shape)
    return field.at(heights.places(xy, elevations, shade))


def test_low_ground_is_bare_and_high_ground_holds_more_than_the_sites():
    foothills, low, level, high = at([1000, 1900, 2500, 3200]).mean[WINTER]
    assert foothills < 1 < low < 0.5 * level < 0.5 * high


def test_snow_lingers_above_bare_sites_and_is_gone_by_autumn():
    found = at([2500, 3300])
    assert found.mean[BARE, 0] < 30 < 150 < found.mean[BARE, 1] < found.upper[BARE, 1]
    assert found.mean[AUTUMN].max() < 15


def test_the_ground_never_gains_once_the_sites_are_bare():
    assert (np.diff(at([2500, 3000, 3500]).mean[BARE:], axis=0) < 0).all()


def test_shade_slows_the_melt_and_hardly_matters_before_it():
    sunny, shady = at([2700, 2700], shade=[-0.2, 0.2]).mean.T
    assert shady[MELT] > 1.3 * sunny[MELT]
    assert shady[0] == pytest.approx(sunny[0], rel=0.02)


@pytest.mark.parametrize("cell_km", [0.25, 1.0, 4.0])
@pytest.mark.parametrize("southern", [False, True])
def test_a_plane_that_falls_northwards_faces_the_north_pole(cell_km, southern):
    elevation = np.tile(100.0 * cell_km * np.arange(41)[:, None], 5)
    slope = poleward_slope(elevation, cell_km, southern=southern)
    assert slope[20, 2] == pytest.approx(-0.1 if southern else 0.1)


def test_no_number_of_sites_removes_their_bias_from_a_basins_interval():
    field, heights = simulated_ground(sites=300)
    places = heights.sites[:200]
    assert field.sd_of_mean(places)[WINTER] > 0.06 * field.mean_at(places)[WINTER].mean()


def test_without_terrain_the_interval_allows_for_a_much_lower_basin():
    field, heights = simulated_ground(terrain=False)
    places = heights.places(np.random.default_rng(0).uniform(0, 40, (200, 2)), None)
    lower = field.mean_at(places)[WINTER].mean() - 1.645 * field.sd_of_mean(places)[WINTER]
    assert lower < at([2000]).mean[WINTER, 0]


def test_the_sd_of_one_place_is_about_that_of_its_own_mean():
    field, heights = simulated_ground()
    place = heights.places(np.array([[12.0, 25.0]]), np.array([2800.0]))
    assert field.sd_of_mean(place)[WINTER] == pytest.approx(field.at(place).sd[WINTER, 0], rel=0.05)


def test_a_pillow_that_fails_after_melting_out_changes_nothing():
    np.testing.assert_allclose(at([3200], fails_after=BARE).mean, at([3200]).mean)
