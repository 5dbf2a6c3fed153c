"""The latest day of simulated snow in summer, in a dry winter, and in a young network."""

import numpy as np
import pytest

from hydro_est.core.snow.daily import DAYS, EarlierWinters
from hydro_est.store.netcdf import notes_of, read_dataset
from tests.present.test_snow_today import daily_snow, opening, run

AUGUST = 305


@pytest.fixture(scope="module")
def winters():
    """(years, days, sites), which melt at one rate, so that the deepest lasts longest."""
    random, day = np.random.default_rng(0), np.arange(DAYS)[:, None]
    peaks = random.uniform(400, 900, (9, 1, 1)) * random.lognormal(0, 0.25, (9, 1, 5))
    return np.maximum(peaks * np.minimum(day / 183, 1) - 15 * np.maximum(day - 183, 0), 0.0)


@pytest.fixture(scope="module")
def taught(winters):
    past = winters[:-1].copy()
    past[-1, :, 0] *= 2
    past[-1, 183:, 0] = np.nan
    earlier = EarlierWinters(past, np.random.default_rng(1).uniform(0, 40, (5, 2)), None)
    return earlier, earlier.calibrate()


def test_a_site_that_falls_silent_in_spring_is_bare_in_summer(winters, taught):
    earlier, calibration = taught
    swe = winters[-1] * [2, 1, 1, 1, 1]
    swe[183:, 0] = np.nan
    filled = earlier.fill(swe, calibration)
    assert filled.mean[200, 0] > 300
    assert filled.mean[AUGUST:, 0].max() == 0
    assert filled.sd[AUGUST:, 0].max() < 5
    assert earlier.completed(calibration)[-1, AUGUST:, 0].max() == 0


def test_record_snow_does_not_vanish_when_its_site_falls_silent(winters, taught):
    swe = winters[-1].copy()
    swe[:, 0], swe[AUGUST:, 0] = 600, np.nan
    filled = taught[0].fill(swe, taught[1])
    assert filled.mean[AUGUST + 10, 0] + filled.sd[AUGUST + 10, 0] > 450


def test_a_dry_winter_in_a_young_network_is_told_as_it_is(tmp_path):
    swe = daily_snow("2021-01-20", first=2013)
    swe.loc["2020-10-01":] *= 0.75
    swe.loc[:"2017-09-30", "s2":] = swe.loc["2021-01-20":, "s0"] = np.nan
    paths = run(tmp_path, swe, basins=(), tasks=[])
    first, *rest = opening(paths)
    assert "It is less than in" in first
    assert "5 of the 6 sites reported" in first
    assert any("In 4 of the 7 earlier winters, most of today's 6 sites" in text for text in rest)
    assert not any("Set season.ends" in text for text in rest)
    assert any("season.ends" in note for note in notes_of(read_dataset(paths.cube)))
    assert "Million m³" not in paths.report.read_text(encoding="utf-8")


def test_snow_that_outlasts_the_sites_is_told_and_called_inferred(tmp_path):
    swe = (5 * daily_snow("2021-06-07", first=2016)).asfreq("D", fill_value=0)
    first, *rest = opening(run(tmp_path, swe, tasks=[]))
    assert first.startswith("On 1 April 2021")
    [today] = [text for text in rest if "On 7 June 2021" in text]
    assert "No site read any snow" in today
