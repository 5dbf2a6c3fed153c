"""Daily estimates, normals and the outlook, on simulated winters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from hydro_est.core.arrays import Z90
from hydro_est.core.snow import normals
from hydro_est.core.snow.areas import thinned
from hydro_est.core.snow.daily import DAYS, EarlierWinters, over_short_gaps, well_reported
from hydro_est.core.snow.outlook import LEVELS, chance_of_reaching, outlook, peak_outlook

SITES = 8
XY = np.random.default_rng(0).uniform(0, 40, (SITES, 2))


def winters(years, seed=0):
    random = np.random.default_rng(seed)
    storms = random.gamma(0.25, 12, (years, DAYS, 1)) * random.lognormal(0, 0.2, (years, 1, 1))
    local = random.lognormal(0, 0.4, (years, DAYS, SITES)) * np.linspace(0.6, 1.4, SITES)
    return (storms * local).cumsum(axis=1) * np.clip((250 - np.arange(DAYS)) / 60, 0, 1)[:, None]


def test_the_last_day_needs_half_the_sites():
    read = np.ones((400, 8), bool)
    read[-3, 4:] = read[-2, 3:] = read[-1, 1:] = False
    assert_array_equal(well_reported(read)[-4:], [True, True, False, False])


def test_a_network_that_has_shrunk_speaks_again_but_a_lone_site_does_not():
    read = np.ones((400, 8), bool)
    read[300:, 3:] = False
    assert well_reported(read)[-1]
    read[300:, 1:] = False
    assert np.flatnonzero(well_reported(read))[-1] == 299


def test_courses_count_only_without_pillows():
    read = np.zeros((200, 12), bool)
    for course in range(10):
        read[20 + course % 4 :: 30, course] = True
    assert np.flatnonzero(well_reported(read))[-1] == 173
    read[:, 10:] = True
    assert well_reported(read).all()


def test_a_short_gap_follows_the_neighbours_and_meets_its_end():
    swe = np.add.outer([10, 20, 20, 50, 50.0], [0, 100, 200])
    gappy = swe.copy()
    gappy[1:4, 0] = gappy[3:, 1] = np.nan
    found = over_short_gaps(gappy, XY[:3])
    assert_allclose(found.mean, swe)
    assert_array_equal(found.variance > 0, np.isnan(gappy))


def test_weekly_readings_are_joined_by_lines_and_carried_for_six_days():
    swe = np.full((20, 1), np.nan)
    swe[[0, 7], 0] = 0, 70
    expected = [*range(0, 70, 10), *[70] * 7, *[np.nan] * 6]
    assert_allclose(over_short_gaps(swe, XY[:1]).mean[:, 0], expected)


def test_a_lost_site_is_estimated_on_every_day_with_intervals_that_hold():
    swe = winters(30)
    earlier, held, errors = EarlierWinters(swe[:18], XY, None), [], []
    calibration = earlier.calibrate()
    for number, truth in enumerate(swe[18:, :200]):
        lost = np.arange(SITES) % 4 == number % 4
        found = earlier.fill(np.where(lost, np.nan, truth), calibration)
        assert_array_equal(found.mean[:, ~lost], truth[:, ~lost])
        errors.append(np.abs(found.mean - truth)[60:, lost] / truth[60:, lost])
        held.append((np.abs(found.mean - truth) < Z90 * found.sd)[60:, lost])
    assert np.mean(errors) < 0.12
    assert 0.8 < np.mean(held) < 0.98


def test_many_courses_do_not_hide_a_few_pillows_earlier_winters():
    swe, monthly = np.tile(winters(4), 3), np.isin(np.arange(DAYS), [123, 152, 183, 213])
    swe[:, ~monthly, 2:] = np.nan
    completed = EarlierWinters(swe, np.tile(XY, (3, 1)), None).completed(None)
    assert_array_equal(completed[..., :2], swe[..., :2])


def test_a_thinned_basin_keeps_its_mean():
    random = np.random.default_rng(0)
    height = random.uniform(0, 1, 5000)
    cover = sparse.csr_array(np.vstack([random.uniform(0, 1, 5000), np.arange(5000) < 40]))
    few, cells = thinned(cover, height, 100)
    assert len(cells) <= 140
    means = few @ height[cells] ** 2 / few.sum(axis=1)
    assert_allclose(means, cover @ height**2 / cover.sum(axis=1), rtol=0.005)


@pytest.mark.parametrize("level", [0, 0.3, 0.5, 1])
def test_quantiles_are_numpys_where_three_winters_are_known(level):
    random = np.random.default_rng(0)
    values = np.where(random.random((7, 50)) < 0.4, np.nan, random.random((7, 50)))
    values[0] = 0.5
    expected = np.where(np.isfinite(values).sum(0) >= 3, np.nanquantile(values, level, 0), np.nan)
    assert_allclose(normals.quantile_of_known(values, level), expected)


@pytest.mark.parametrize(
    ("years", "span", "expected"),
    [
        ((1980, 2025), None, (1991, 2020)),
        ((2001, 2025), None, (2001, 2020)),
        ((2008, 2025), None, (2008, 2025)),
        ((1950, 2000), None, (1971, 2000)),
        ((1980, 2025), (1981, 2010), (1981, 2010)),
    ],
)
def test_the_winters_of_the_normal(years, span, expected):
    years = np.arange(years[0], years[1] + 1)
    assert tuple(years[normals.normal_winters(years, span)][[0, -1]]) == expected


def test_there_is_no_percentage_of_next_to_nothing():
    found = normals.percent_of(np.full(3, 60.0), np.array([4, 30, 120.0]), np.array(800.0))
    assert_array_equal(found, [np.nan, np.nan, 50])
    earlier = np.array([[0, 10], [0, 20], [0, 30], [5, 40.0]])
    assert_array_equal(normals.percentile_among(np.array([0, 25.0]), earlier), [np.nan, 50])


@pytest.mark.parametrize("count", [8, 30])
def test_in_a_steady_climate_the_outlook_holds_a_little_more_often_than_it_says(count):
    random, held = np.random.default_rng(count), []
    for _ in range(1000):
        then = random.gamma(6, 25, count + 1)
        outcomes = then + random.gamma(6, 40, count + 1)
        lower, upper = outlook(then[-1], then[:-1], outcomes[:-1])[[9, 89]]
        held.append(lower < outcomes[-1] < upper)
    assert 0.8 < np.mean(held) < 0.9


def test_the_outlook_learns_that_early_snow_does_not_last():
    random = np.random.default_rng(0)
    then, outcomes = random.gamma(2, 60, 40), random.gamma(4, 10, 40)
    assert np.median(outlook(300.0, then, outcomes)) < 80


def test_snow_on_a_day_that_was_always_bare_has_an_uncertain_outlook():
    lower, upper = outlook(200.0, np.zeros(10), np.zeros(10))[[9, 89]]
    assert upper - lower > 100


def test_a_peak_is_never_less_than_the_peak_so_far():
    swe = winters(21)[..., 0]
    assert_array_equal(peak_outlook(swe[-1, :240], swe[:-1]), swe[-1].max())
    assert np.all(np.diff(peak_outlook(swe[-1, :100], swe[:-1])[1:]) > 0)


def test_four_winters_give_no_outlook():
    quantiles = outlook(1.0, np.arange(4.0), np.arange(4.0))
    assert np.isnan(quantiles).all()
    assert np.isnan(chance_of_reaching(1.0, quantiles))
    assert chance_of_reaching(0.7, LEVELS) == pytest.approx(0.3, abs=0.011)
