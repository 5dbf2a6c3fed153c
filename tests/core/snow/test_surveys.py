import numpy as np
import pytest

from hydro_est.core.snow.field import Interpolated
from hydro_est.core.snow.surveys import (
    Departures,
    Persistence,
    Surveyed,
    Surveys,
    follow_departures,
)
from tests.snow_cubes import DAYS_SINCE_SOLSTICE, simulated_ground

RANDOM = np.random.default_rng(5)
DAYS = DAYS_SINCE_SOLSTICE + 81.0
FLOWN, LATER = 8, 12


@pytest.mark.parametrize("seed", range(3))
def test_the_filter_equals_gaussian_conditioning(seed):
    random, made_of = np.random.default_rng(seed), Persistence(0.3, 0.5, 0.1, 90.0, 2.0)
    surveyed, days = np.array([150.0, 200, 230, 540, 950]), np.array([100.0, 210, 260, 600, 1400])
    departures, spots = random.normal(size=(5, 4)), random.choice([0.0, 0.5, 30.0], (5, 4))
    known = np.searchsorted(surveyed, days)
    found = follow_departures(made_of, surveyed, departures, spots, days, known)

    def covariance(a, b):
        same_winter = a[:, None] // 365.25 == b // 365.25
        return 0.3 + 0.5 * same_winter * np.exp(-np.abs(a[:, None] - b) / 90)

    for row, place in np.ndindex(5, 4):
        used = (surveyed < days[row]) & (spots[:, place] > 0)
        noise = np.diag(0.1 * (1 + 2 / spots[used, place]))
        cross = covariance(days[[row]], surveyed[used])[0]
        weights = np.linalg.solve(covariance(surveyed[used], surveyed[used]) + noise, cross)
        assert found.mean[row, place] == pytest.approx(weights @ departures[used, place])
        assert found.variance[row, place] == pytest.approx(0.9 - weights @ cross)


def surveyed_once(factor, days=DAYS, flown=slice(None)):
    """A simulated basin whose snow is `factor` times the map's, and one flight over it."""
    field, heights = simulated_ground()
    xy = np.stack(np.meshgrid(*[np.arange(10.0, 30.0)] * 2), axis=-1).reshape(-1, 2)
    places = heights.places(xy, 2200 + 25 * xy[:, 0])
    truth = factor * field.mean_at(places)
    spots = np.arange(len(places[flown]))
    surveys = Surveys(DAYS[[FLOWN]], places[flown], 0 * spots, spots, truth[FLOWN, flown])
    departures = Departures(surveys, Interpolated(field, np.array([float(FLOWN)])), 1.0)
    return field, Surveyed(field, departures, days), places, truth


def rmse(snow, places, truth, week=LATER):
    return np.sqrt(np.mean((snow.mean_at(places)[week] - truth[week]) ** 2))


def test_a_survey_changes_nothing_up_to_its_own_date():
    field, snow, places, _ = surveyed_once(0.6)
    np.testing.assert_allclose(
        snow.at(places).mean[: FLOWN + 1], field.at(places).mean[: FLOWN + 1]
    )
    np.testing.assert_allclose(
        snow.sd_of_mean(places)[: FLOWN + 1], field.sd_of_mean(places)[: FLOWN + 1]
    )


@pytest.mark.parametrize("flown", [slice(None), slice(0, 200)])
def test_one_flight_mends_a_biased_total_and_narrows_its_interval(flown):
    field, snow, places, truth = surveyed_once(0.7, flown=flown)
    before, after = (
        abs(m.mean_at(places)[LATER].mean() - truth[LATER].mean()) for m in (field, snow)
    )
    assert after < 0.45 * before
    assert snow.sd_of_mean(places)[LATER] < 0.85 * field.sd_of_mean(places)[LATER]


def test_a_pattern_of_drifts_returns_the_next_winter():
    field, snow, places, truth = surveyed_once(RANDOM.lognormal(0, 0.3, 400), DAYS + 365)
    assert rmse(snow, places, truth) < 0.65 * rmse(field, places, truth)


def test_a_survey_says_nothing_of_ground_far_away():
    field, snow, places, _ = surveyed_once(0.5)
    far = places + np.array([300, 0, 0, 0, 0])
    np.testing.assert_allclose(snow.at(far).mean, field.at(far).mean)
    np.testing.assert_allclose(snow.at(far).sd, field.at(far).sd)


def test_a_survey_of_one_point_is_usable():
    field, snow, places, _ = surveyed_once(0.5, flown=slice(0, 1))
    ratio = snow.mean_at(places)[LATER] / field.mean_at(places)[LATER]
    assert ratio[0] < 0.75 < 0.9 < ratio[-1] <= 1
