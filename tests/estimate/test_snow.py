import numpy as np
import pytest
from scipy import sparse

from hydro_est.core.covariance import Covariance
from hydro_est.core.kriging import Prediction, krige, krige_block, krige_leave_one_out
from hydro_est.core.snow.areas import area_means, elevation_bands, network_worth
from hydro_est.core.snow.field import Estimate, Field, Response
from hydro_est.core.snow.heights import Heights
from hydro_est.core.snow.record import Record
from hydro_est.core.snow.site_map import POWER, from_root, site_field
from hydro_est.core.space_time import SpaceTimeModel, space_time_filter
from hydro_est.core.surface import Layer, Planar, Surface, elevation_drift, unknown_mean
from hydro_est.fit.snow import fit_model
from hydro_est.standardize.winters import winters_of
from tests.snow_cubes import MODELS, WEEKS, cube_of, fitted, snowpack

RANDOM = np.random.default_rng(3)
SITES, CELLS = RANDOM.uniform(0, 50, (10, 3)), RANDOM.uniform(0, 50, (200, 3))
VALUES = RANDOM.normal(20, 1, 10)
COVARIANCE = Covariance(sill=2.0, range=20.0)


def plain_field(sites=SITES, values=VALUES):
    surface = Surface(Planar(COVARIANCE), unknown_mean, sites)
    layer = Layer(surface, [surface.complete(values)], np.ones(1))
    return Field(
        [layer], lambda found, _: Response(Estimate.of(found[0]), [np.ones(found[0].mean.shape)])
    )


def test_settling_the_sites_first_equals_kriging_from_those_that_report():
    values = np.where(np.arange(10) < 3, np.nan, VALUES)
    surface = Surface(Planar(COVARIANCE), elevation_drift, SITES, noise=0.3)
    ours = Layer(surface, [surface.complete(values)], np.ones(1)).at(CELLS)
    options = {"noise_variance": 0.3, "drift": (SITES[:, 2], CELLS[:, 2])}
    direct = krige(COVARIANCE, SITES[:, :2], values, CELLS[:, :2], **options)
    np.testing.assert_allclose([ours.mean[0], ours.variance[0]], [direct.mean, direct.variance])
    ours = surface.leave_one_out(values)
    direct = krige_leave_one_out(
        COVARIANCE, SITES[:, :2], values, **options | {"drift": SITES[:, 2]}
    )
    np.testing.assert_allclose([ours.mean, ours.variance], [direct.mean, direct.variance])


def test_an_area_mean_is_block_kriging():
    values = np.where(np.arange(10) < 3, np.nan, VALUES)
    ours = area_means(plain_field(values=values), CELLS, sparse.csr_array(np.ones((1, 200))))
    block = krige_block(COVARIANCE, SITES[:, :2], values, CELLS[:, :2])
    np.testing.assert_allclose(
        [ours.mean.item(), ours.variance.item()], [block.mean, block.variance]
    )


def test_a_sites_worth_is_what_removing_or_adding_it_does():
    def block_sd(sites):
        return krige_block(COVARIANCE, sites[:, :2], np.zeros(len(sites)), CELLS[:, :2]).sd

    worth, now = network_worth(plain_field(), CELLS, np.ones(200)), block_sd(SITES)
    without = [block_sd(np.delete(SITES, site, axis=0)) / now - 1 for site in range(10)]
    np.testing.assert_allclose(worth.rise_without, without, atol=1e-8)
    with_one = [block_sd(np.vstack([SITES, cell])) for cell in CELLS]
    assert worth.new_cells[0] == np.argmin(with_one)
    with_all = block_sd(np.vstack([SITES, CELLS[worth.new_cells]]))
    assert worth.fall_with[-1] == pytest.approx(1 - with_all / now)


def test_bands_share_out_each_basin():
    cover = sparse.csr_array([[1.0, 0.5, 0.0], [0.0, 0.5, 2.0]])
    bands, basin, bottom = elevation_bands(cover, np.array([1010.0, 1260.0, 1499.0]))
    assert list(zip(basin, bottom, bands.sum(axis=1), strict=True)) == [
        (0, 1000, 1.0),
        (0, 1250, 0.5),
        (1, 1250, 2.5),
    ]


def test_the_kalman_map_is_the_filter_at_ungauged_places():
    swe, xy, elevation = snowpack(gaps=0.15)
    swe[:2, :, -1] = np.nan
    cube = cube_of(swe, xy, elevation)
    winters = winters_of(cube).in_years([-1])
    details = fit_model(MODELS["case2"], winters_of(cube, cube["is_fit"])).details
    model = SpaceTimeModel(details["alpha"], Covariance(**details["covariance"]), 0.01)
    readings = cube["standardized"].isel(year=-1).T
    direct = space_time_filter(model, winters.xy, readings, CELLS[:, :2]).filtered
    field = fitted("case2", cube).site_map(winters, winters.season, Heights(winters.xy, None))
    ours = field.layers[1].at(CELLS)
    np.testing.assert_allclose(
        [ours.mean, ours.variance], [direct.mean, direct.variance], atol=1e-8
    )


def test_the_moments_of_a_root_agree_with_sampling():
    roots = np.array([-1.0, 0.5, 6.0])
    draws = np.maximum(roots + 1.5 * RANDOM.normal(size=(10**6, 1)), 0) ** (1 / POWER)
    found = from_root([Prediction(roots, np.full(3, 1.5**2))], CELLS).estimate
    median, lower, upper = np.quantile(draws, [0.5, 0.05, 0.95], axis=0)
    expected = [median, np.sqrt(np.mean((draws - median) ** 2, axis=0)), lower, upper]
    np.testing.assert_allclose(
        [found.mean, found.sd, found.lower, found.upper], expected, rtol=0.02
    )


@pytest.mark.parametrize("name", ["case1", "auto"])
def test_maps_are_thin_on_valley_floors_and_level_off_on_summits(name):
    cube = cube_of(*snowpack(sites=12))
    winters = winters_of(cube).in_years([-1])
    heights = Heights(winters.xy, winters.elevation)
    places = heights.places(np.full((4, 2), 30.0), np.array([500.0, 2500.0, 3600.0, 5000.0]))
    found = fitted(name, cube).site_map(winters, [winters.last_week], heights).at(places)
    valley, middle, ridge, summit = found.mean[0]
    assert 0 <= valley < 0.1 * middle < middle < ridge
    assert summit < 1.02 * ridge < 2 * winters.in_season[0, -1].max()
    assert (found.lower >= 0).all()


def test_monthly_readings_give_auto_honest_errors_or_no_forecast():
    swe, xy, elevation = snowpack(years=40)
    swe[:, WEEKS % 4 != 2] = np.nan
    cube = cube_of(swe, xy, elevation, test_years=20)
    model, test = fitted("auto", cube), winters_of(cube, cube["is_test"])
    for found in (model.hide_each_site(test, 2), model.forecast(test, test.last_week - 1)):
        assert 0.5 < np.std((test.in_season[:, -1] - found.mean) / found.sd) < 1.5
    assert np.isnan(model.forecast(test, test.last_week).mean).all()


def test_a_lone_known_site_does_not_make_a_map_certain():
    heights = Heights(SITES[:2, :2], None)
    field = site_field(np.array([[300.0, np.nan]]), np.array([[0.0, np.nan]]), heights)
    assert (field.at(heights.places(CELLS[:, :2], None)).sd > 30).all()


@pytest.mark.parametrize("name", ["case2", "auto"])
def test_later_readings_improve_a_filled_gap(name):
    swe, xy, elevation = snowpack(years=40)
    truth = swe[0, WEEKS == 4].ravel()
    swe[0, (WEEKS >= 2) & (WEEKS <= 4), 20:] = np.nan
    cube = cube_of(swe, xy, elevation, test_years=20)
    model, test = fitted(name, cube), winters_of(cube, cube["is_test"])
    causal, smoothed = (model.at_sites(test, smooth=smooth) for smooth in (False, True))
    errors = [np.linalg.norm(found.mean[:, 3, 0] - truth[20:]) for found in (causal, smoothed)]
    assert errors[1] < 0.8 * errors[0]
    assert (smoothed.sd[:, 3, 0] < causal.sd[:, 3, 0]).all()


def with_courses(years=30):
    """Twelve simulated sites, of which the last four are read every fourth week."""
    swe, xy, elevation = snowpack(sites=12, years=years)
    read = swe.copy()
    read[8:, WEEKS % 4 != 2] = np.nan
    return cube_of(read, xy, elevation, test_years=10), swe[8:, (WEEKS >= 1) & (WEEKS <= 6), -10:].T


def test_a_course_is_carried_between_its_readings_by_the_pillows():
    cube, truth = with_courses()
    found = fitted("auto", cube).at_sites(winters_of(cube, cube["is_test"]), smooth=False)
    error, sd = (found.mean[..., 8:] - truth)[:, 2:5], found.sd[:, 2:5, 8:]
    assert np.linalg.norm(error) < 0.25 * np.linalg.norm(truth[:, 2:5] - truth[:, [1]])
    assert 0.5 < np.sqrt(np.mean((error / sd) ** 2)) < 1.5


def test_courses_do_not_spoil_the_pillows_own_predictions():
    cube, _ = with_courses()

    def error(cube):
        test = winters_of(cube, cube["is_test"])
        found = fitted("auto", cube).hide_each_site(test, 2)
        return np.linalg.norm((found.mean - test.in_season[:, -1])[:, :8])

    assert error(cube) < 1.05 * error(cube.isel(site=slice(8)))


def test_a_course_melts_steadily_after_the_pillows_are_bare():
    swe, xy, elevation = snowpack(sites=4)
    swe[:3] = np.interp(WEEKS, [-7, 0, 4], [50, 400, 0])[:, None]
    swe[3] = np.where(WEEKS % 4 == 0, np.interp(WEEKS, [-7, 0, 8], [80, 700, 300]), np.nan)[:, None]
    winters = winters_of(cube_of(swe, xy, elevation))
    normal = Record(winters).normal[winters.season.start - 1 :, 3][:9]
    np.testing.assert_allclose(normal, np.linspace(700, 300, 9), atol=1)


def test_a_lone_pillow_is_every_courses_neighbour():
    neighbours = Record(winters_of(with_courses()[0].isel(site=slice(7, None)))).neighbours
    assert (neighbours[1:, 1] == 0).all()
    assert (np.sort(neighbours) == np.arange(5)).all()
