from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage
from scipy.spatial.distance import cdist

from hydro_est.core.areal.auto.areas import over_areas
from hydro_est.core.areal.auto.estimator import AutoEstimator
from hydro_est.core.areal.auto.fitting import fit_auto_rain
from hydro_est.core.areal.auto.long_totals import LongTotals, split
from hydro_est.core.areal.auto.model import Sources
from hydro_est.core.areal.auto.neighbours import Correlation, Neighbours, weighted
from hydro_est.core.areal.blocks import Areas
from tests.rain import FIELD, showers

HOUR, STEPS = 3600, 1200
EVERY = np.arange(STEPS)


def as_totals(rain, daily, length=12):
    amount, steps = np.full(rain.shape, np.nan), rain.copy()
    amount[length - 1 :: length, daily] = rain[:, daily].reshape(-1, length, len(daily)).sum(axis=1)
    steps[:, daily] = np.nan
    return steps, LongTotals(amount, np.where(np.isnan(steps), length, 0))


@pytest.fixture(scope="module")
def network():
    """Ten gauges, the truth at 100 points of a square, and a model fitted to other rain."""
    rng = np.random.default_rng(0)
    xy, lattice = rng.uniform(0, 40, (10, 2)), np.mgrid[6:35:3, 6:35:3].reshape(2, -1).T + 0.5
    rain = showers(np.vstack([xy, lattice]), STEPS, rng)
    model = fit_auto_rain(Sources(xy, showers(xy, STEPS, rng)), HOUR)
    return model, Sources(xy, rain[:, :10]), lattice, rain[:, 10:]


def test_local_kriging_with_gaps_solves_the_textbook_system():
    rng = np.random.default_rng(1)
    xy, points, rain = rng.uniform(0, 30, (7, 2)), rng.uniform(0, 30, (3, 2)), rng.random((4, 7))
    rain[rng.random(rain.shape) < 0.3] = np.nan
    around = Neighbours.of(points, xy, rain)
    weights, variance = around.kriging(Correlation(12.0, 0.2))
    for step, readings in enumerate(rain):
        known = np.isfinite(readings)
        system = np.pad(np.exp(-cdist(xy[known], xy[known]) / 12), (0, 1), constant_values=1)
        system += np.diag([*[0.2] * known.sum(), -1])
        cross = np.vstack([np.exp(-cdist(xy[known], points) / 12), np.ones(3)])
        solved = np.linalg.solve(system, cross)
        assert_allclose(weighted(weights, around.values(rain))[step], readings[known] @ solved[:-1])
        assert_allclose(variance[step], 1.2 - np.sum(solved * cross, axis=0))


@given(st.integers(0, 10**6), st.sampled_from([2, 3, 12]))
def test_splits_add_up_and_are_never_negative(seed, length):
    rng = np.random.default_rng(seed)
    rain, expected, variance = rng.gamma(0.1, 9.0, (3, 24, 2)).round(1)
    expected[rng.random(expected.shape) < 0.2] = np.nan
    _, totals = as_totals(rain, [0, 1], length)
    parts = split(totals, expected, variance).rain
    assert parts.min() >= 0
    assert_allclose(parts.reshape(-1, length, 2).sum(axis=1), totals.amount[length - 1 :: length])


@pytest.mark.parametrize("depth", [0.0, 0.1, 40.0])
def test_where_all_gauges_agree_so_does_the_estimate(network, depth):
    model, sources, lattice, _ = network
    even = replace(sources, rain=np.full((3, 10), depth))
    assert_allclose(AutoEstimator(model, even).at(lattice, np.arange(3)).mean, depth, atol=1e-5)


def test_a_step_is_the_same_alone_as_among_others(network):
    model, sources, lattice, _ = network
    rain = np.where(np.random.default_rng(2).random((STEPS, 10)) < 0.1, np.nan, sources.rain)
    estimator = AutoEstimator(model, Sources(sources.xy, *as_totals(rain, [7, 8, 9])))
    together = estimator.at(lattice[:3], EVERY)
    for step in range(60):
        alone = estimator.at(lattice[:3], np.array([step]))
        assert_allclose(alone.mean[0], together.mean[step], atol=1e-12)
        assert_allclose(alone.variance[0], together.variance[step], rtol=1e-6)


def test_intervals_hold_the_simulated_truth_at_points_and_over_an_area(network):
    model, sources, lattice, truth = network
    estimator = AutoEstimator(model, sources)
    points = estimator.at(lattice, EVERY)
    lower, upper = model.interval(points)
    assert 0.85 < ((lower <= truth) & (truth <= upper))[points.mean > 1].mean() < 0.95
    area, mean = (
        over_areas(estimator, Areas([shapely.box(5, 5, 35, 35)]), EVERY),
        truth.mean(axis=1),
    )
    held = (area.lower[:, 0] <= mean) & (mean <= area.upper[:, 0])
    assert 0.83 < held[area.mean[:, 0] > 1].mean() < 0.97
    assert area.mean.sum() == pytest.approx(mean.sum(), rel=0.04)


def test_fewer_gauges_widen_an_areas_interval(network):
    model, sources, _, _ = network
    rain = np.tile(sources.rain[sources.rain.mean(axis=1).argmax()], (2, 1))
    rain[1, 1:] = np.nan
    estimator = AutoEstimator(model, replace(sources, rain=rain))
    area = over_areas(estimator, Areas([shapely.box(5, 5, 35, 35)]), np.arange(2))
    assert (area.sd / area.mean)[1] > 1.5 * (area.sd / area.mean)[0]


def test_longer_totals_lower_the_error_of_each_step(network):
    model, sources, lattice, truth = network
    steps, totals = as_totals(sources.rain, np.arange(3, 10))
    without, with_totals = (
        AutoEstimator(model, Sources(sources.xy, steps, given)).at(lattice, EVERY).mean
        for given in (None, totals)
    )
    assert with_totals.min() >= 0
    assert np.std(with_totals - truth) < 0.95 * np.std(without - truth)


def test_two_gauges_keep_the_amount_of_rain_between_them():
    xy = np.array([[10.0, 10.0], [30.0, 25.0]])
    for seed in range(3):
        sources = Sources(xy, showers(xy, STEPS, np.random.default_rng(seed)))
        model = fit_auto_rain(sources, HOUR, field=FIELD)
        midway = AutoEstimator(model, sources).at(xy.mean(axis=0)[None], EVERY).mean
        assert midway.mean() == pytest.approx(sources.rain.mean(), rel=0.06)


@pytest.mark.parametrize("silent", [3, 6, 12])
def test_steps_that_only_totals_cover_are_not_taken_for_dry(network, silent):
    model, sources, _, truth = network
    steps, totals = as_totals(sources.rain, np.arange(3, 10))
    out, truth = silent > EVERY % 12, truth.mean(axis=1)
    steps[out] = np.nan
    estimator = AutoEstimator(model, Sources(sources.xy, steps, totals))
    area = over_areas(estimator, Areas([shapely.box(5, 5, 35, 35)]), EVERY)
    held = (area.lower[:, 0] <= truth) & (truth <= area.upper[:, 0])
    assert held[out & (truth > 1)].mean() > 0.85
    assert area.mean[out].sum() == pytest.approx(truth[out].sum(), rel=0.3)


def test_later_gauges_do_not_narrow_an_earlier_interval(network):
    model, sources, _, _ = network
    rain = np.zeros((2, 10))
    rain[0, 1:] = np.nan
    first, both = (
        over_areas(
            AutoEstimator(model, Sources(sources.xy, rain[:count])),
            Areas([shapely.box(5, 5, 35, 35)]),
            np.arange(count),
        ).sd[0]
        for count in (1, 2)
    )
    assert_allclose(first, both, rtol=0.01)  # their lattices differ


class Grids:
    """A radar of one frame a step, on cells of 1 km."""

    frame_seconds, delay_seconds = HOUR, 0.0

    def __init__(self, grids):
        self.grids, self.x_km, self.y_km = grids, np.arange(60.0), np.arange(60.0)

    def covers(self, steps):
        return np.ones(len(steps), bool)

    def totals(self, steps, lead_seconds=0.0):
        return self.grids[steps]


@pytest.fixture(scope="module")
def under_radar():
    """The radar sees half the rain, 3 km east and 2 km south of where it lands."""
    rng = np.random.default_rng(3)
    truth = np.maximum(
        10 * ndimage.gaussian_filter(rng.normal(size=(30, 60, 60)), (0, 3, 3)) + 1, 0
    )
    cells = rng.integers(10, 50, (40, 2))
    radar = Grids(np.roll(truth**2, (-2, 3), (1, 2)) * rng.lognormal(-0.7, 0.2, truth.shape))
    rain = truth[:, cells[:, 1], cells[:, 0]] ** 2
    sources = Sources(cells[:15].astype(float), rain[:, :15], radar=radar)
    return (
        fit_auto_rain(sources, HOUR, field=FIELD),
        sources,
        cells[15:].astype(float),
        rain[:, 15:],
    )


def test_the_radars_shift_and_scale_are_found_and_halve_the_error(under_radar):
    model, sources, points, truth = under_radar
    assert model.radar.view.shift_km == pytest.approx((3, -2), abs=0.3)
    assert model.radar.scale == pytest.approx(2, rel=0.1)
    merged, alone = (
        AutoEstimator(model, given).at(points, np.arange(30)).mean
        for given in (sources, replace(sources, radar=None))
    )
    assert np.std(merged - truth) < 0.5 * np.std(alone - truth)


def test_a_gap_in_the_radar_falls_back_on_the_gauges(under_radar):
    model, sources, points, _ = under_radar
    grids = sources.radar.grids.copy()
    grids[4] = np.nan
    gappy, alone = (
        AutoEstimator(model, replace(sources, radar=radar)).at(points, np.arange(6))
        for radar in (Grids(grids), None)
    )
    assert gappy.by_radar.all(axis=1).tolist() == [True] * 4 + [False, True]
    assert_allclose([gappy.mean[4], gappy.variance[4]], [alone.mean[4], alone.variance[4]])


def test_an_outage_written_as_zeros_falls_back_on_the_gauges(under_radar):
    model, sources, points, truth = under_radar
    dead = replace(sources, radar=Grids(0 * sources.radar.grids))
    lower, upper = model.interval(AutoEstimator(model, dead).at(points, np.arange(30)))
    assert ((lower <= truth) & (truth <= upper)).mean() > 0.85
    assert fit_auto_rain(dead, HOUR, field=FIELD).radar is None


def test_a_radar_in_metres_is_scaled_like_any_other(under_radar):
    _, sources, _, _ = under_radar
    metres = replace(sources, radar=Grids(sources.radar.grids / 1000))
    assert fit_auto_rain(metres, HOUR, field=FIELD).radar.scale == pytest.approx(2000, rel=0.1)
