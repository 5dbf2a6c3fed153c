"""A site that two networks list counts once; two instruments side by side count twice."""

import numpy as np
import pandas as pd
import pytest

from tests.read.reading import read_blocks, series
from tests.studies import shared_settings

DAYS = pd.date_range("2019-11-01", periods=200)


def winter(seed=0):
    random = np.random.default_rng(seed)
    return pd.Series(40 + random.exponential(6, len(DAYS)).cumsum(), DAYS).round(1)


def in_tenths_of_an_inch(swe):
    return (swe / 2.54).round() * 2.54


@pytest.fixture
def join(write):
    """Read one site from each of two networks, the second some km to the north."""

    def read(first, second, km=1.0, ids=("A", "B"), kind="swe"):
        blocks = []
        for number, (site, values, north) in enumerate(
            zip(ids, (first, second), (0, km), strict=True)
        ):
            table = values.rename("value").rename_axis("time").reset_index()
            text = table.assign(site=site, lat=46 + north / 111.2, lon=10).to_csv(index=False)
            blocks.append({"path": write(text, f"{number}.csv"), "units": "mm"})
        return read_blocks(blocks, kind=kind)

    return read


@pytest.mark.parametrize("lag", [0, 1, -1])
def test_a_twin_fills_gaps_on_the_earlier_networks_dates(join, lag):
    swe = winter()
    gappy = swe.drop(DAYS[50:60]).mask(lambda values: values.index == DAYS[90])[:-20]
    readings = join(gappy, in_tenths_of_an_inch(swe).shift(lag, freq="D"))
    assert readings.sites["source"].to_dict() == {"A": "observations[0], observations[1]"}
    joined = series(readings)["value"]
    assert joined.to_numpy() == pytest.approx(swe.to_numpy(), abs=1.28)
    assert (joined[gappy.dropna().index] == gappy.dropna()).all()
    assert "31 more" in readings.notes[0]
    assert "B is A (1.0 km apart" in readings.notes[0]
    assert ("a day apart" in readings.notes[0]) == bool(lag)


def test_a_twin_fills_no_gap_at_a_time_when_it_disagrees(join):
    swe = winter()
    drifting = swe.where(DAYS[90] > DAYS, swe * 1.2)
    readings = join(swe.drop(DAYS[[20, 150]]), drifting)
    assert list(DAYS.difference(series(readings).index)) == [DAYS[150]]


@pytest.mark.parametrize(
    ("other", "km"),
    [
        (winter() * 1.04, 0.3),
        (winter(seed=1), 0.0),
        (winter()[::30] * np.random.default_rng(2).normal(1, 0.03, 7), 0.0),
        (winter(), 5.0),
        (winter().shift(365, freq="D"), 0.1),
    ],
    ids=["a second pillow", "other snow", "a course", "far", "no shared day"],
)
def test_other_measurements_stay_their_own_sites(join, other, km):
    assert list(join(winter(), other, km).sites.index) == ["A", "B"]


def test_bare_ground_makes_no_twins(join):
    assert len(join(winter() * 0, winter() * 0).sites) == 2


def test_the_same_id_and_position_is_one_site_and_differences_are_counted(join):
    readings = join(winter()[:100], winter()[70:] + 50, km=0, ids="AA")
    assert series(readings)["value"].tolist() == pytest.approx(
        [*winter()[:100], *winter()[100:] + 50]
    )
    assert "at A (30 readings)" in readings.notes[1]
    assert len(join(winter(), winter() + 50, km=0.3, ids="AA").sites) == 2


def test_daily_sums_of_an_hourly_gauge_are_its_twin_but_a_second_gauge_is_not(join):
    random = np.random.default_rng(3)
    hours = pd.date_range("2020-01-01 01:00", periods=24 * 90, freq="h")
    rain = pd.Series(random.exponential(1, len(hours)) * (random.random(len(hours)) < 0.1), hours)
    days = rain.round(1).shift(-1, freq="h").resample("D").sum()
    assert len(join(rain.round(1), days, kind="rain").sites) == 1
    beside = rain * random.normal(1, 0.15, len(hours))
    assert len(join(rain.round(1), beside.round(1), km=0.01, kind="rain").sites) == 2


def test_cdec_repeats_36_snotel_sites(shared):
    study = shared_settings(shared, "lidar", "tuolumne")
    sites = [{"path": block["path"], "bbox": [-125, 32, -118, 43]} for block in study["sites"]]
    readings = read_blocks(study["observations"], sites)
    assert readings.sites["source"].str.contains(",").sum() == 36
    assert "LVT is 574:CA:SNTL" in " ".join(readings.notes)
    assert "SPS is 771:CA:SNTL" in " ".join(readings.notes)


def test_no_course_of_british_columbia_is_taken_for_its_pillow(shared):
    folder, keys = shared / "data/snow", {"columns": {"value": "swe_mm"}, "units": "mm"}
    readings = read_blocks(
        [{"path": folder / name, **keys} for name in ("bc_swe.parquet", "bc_course_swe.csv.gz")],
        [{"path": folder / name} for name in ("bc_sites.csv", "bc_course_sites.csv")],
    )
    assert len(readings.sites) == 130 + 383
