"""Screening of pillows, on simulated winters with faults planted in them."""

import numpy as np
import pytest

from hydro_est.core.screening.snow import KINDS, screen_snow
from hydro_est.core.screening.verdicts import set_aside

SITES, YEARS = 9, 10
WATER_DAY = np.tile(np.arange(365), YEARS)
YEAR = np.repeat(np.arange(YEARS), 365)
REFERENCE = (YEAR >= 1) & (YEAR <= 7)
XY = np.random.default_rng(0).uniform(0, 40, (SITES, 2))


def simulated(seed=0):
    """About 600 mm by day 190, and gone by day 250."""
    random = np.random.default_rng(seed)
    storms = random.gamma(0.25, 14, (YEARS, 365)) * random.uniform(0.8, 1.2, (YEARS, 1))
    fall = storms * random.lognormal(0, 0.25, (SITES, YEARS, 365))
    fall *= random.uniform(0.7, 1.3, (SITES, 1, 1)) * (np.arange(365) > 15)
    return (fall.cumsum(axis=2) * np.clip((250 - np.arange(365)) / 60, 0, 1)).reshape(SITES, -1)


def spoilt(seed):
    """With gaps, and a fault in a third of the sites' winters."""
    random, swe = np.random.default_rng(seed), simulated(seed)
    for site, year in np.argwhere(random.random((SITES, YEARS)) < 1 / 3):
        start = random.choice([0, random.integers(60, 180)])
        part = swe[site, 365 * year + start : 365 * year + start + random.choice([2, 40, 180])]
        creeping = part + 4 * np.arange(len(part))
        part[:] = [0 * part, part[0], 10 * part, part / 10, creeping, np.nan][random.integers(6)]
    return np.where(random.random(swe.shape) < 0.03, np.nan, swe)


def days(first, last, year=9):
    return (year == YEAR) & (first <= WATER_DAY) & (last >= WATER_DAY)


def screen(swe, reference=REFERENCE, **options):
    sites, length = swe.shape
    findings = screen_snow(
        swe, WATER_DAY[:length], XY[:sites], None, reference=reference[:length], **options
    )
    return {finding.kind: finding for finding in findings}


def aside(swe, **options):
    return set_aside(screen(swe, **options).values(), swe.shape)


def assert_same(one, other, where):
    assert any(one[kind].verdicts[where].any() for kind in KINDS)
    for kind in KINDS:
        np.testing.assert_array_equal(one[kind].verdicts[where], other[kind].verdicts[where])
    np.testing.assert_array_equal(one["spike"].expected[where], other["spike"].expected[where])


@pytest.mark.parametrize("seed", range(4))
def test_sound_records_are_kept_with_a_record_winter_and_a_drought(seed):
    swe = simulated(seed)
    swe[:, YEAR == 8] *= 3
    swe[:, YEAR == 9] *= 0.1
    assert not aside(swe).any()


@pytest.mark.parametrize("hindsight", [True, False])
@pytest.mark.parametrize("sites", [1, 2, SITES])
@pytest.mark.parametrize("slip", [10, 0.1])
def test_a_slipped_decimal_on_the_last_day(hindsight, sites, slip):
    swe = simulated()[:sites, : 9 * 365 + 183]
    truth = swe[0, -1]
    swe[0, -1] *= slip
    spike = screen(swe, hindsight=hindsight)["spike"]
    assert np.argwhere(spike.verdicts).tolist() == [[0, swe.shape[1] - 1]]
    assert sites == 1 or spike.expected[0, -1] == pytest.approx(truth, rel=0.05)


@pytest.mark.parametrize(
    ("kind", "first", "last", "fault"),
    [
        ("spike", 120, 122, lambda swe: swe + 400),
        ("false_zero", 120, 364, lambda swe: 0 * swe),
        ("false_zero", 0, 364, lambda swe: 0 * swe),
        ("flat_line", 90, 180, lambda swe: swe[0]),
        ("drift", 60, 190, lambda swe: swe + 4 * np.arange(len(swe))),
        ("factor", 100, 160, lambda swe: 2.54 * swe),
        ("factor", 0, 364, lambda swe: swe / 10),
    ],
)
def test_three_bad_sites_do_not_vouch_for_each_other(kind, first, last, fault):
    truth, swe, when = simulated(), simulated(), days(first, last)
    for site in range(3):
        swe[site, when] = fault(swe[site, when])
    found = screen(swe)
    assert found[kind].verdicts[np.abs(swe - truth) > 150].mean() > 1.8
    assert not set_aside(found.values(), swe.shape)[3:].any()


@pytest.mark.parametrize("factor", [10, 0.1, 1 / 25.4])
def test_a_wrong_unit_throughout_is_named(factor):
    swe = simulated()
    swe[4] *= factor
    found = screen(swe)["factor"]
    assert found.sizes == {4: factor}
    assert found.verdicts[4, WATER_DAY == 182].all()


def test_tenths_are_found_at_a_site_with_less_snow_than_its_neighbours():
    swe = simulated()
    swe[4] *= 10 * 0.4 * swe.max(axis=1).mean() / swe[4].max()
    assert screen(swe)["factor"].sizes == {4: 10}


def test_a_high_site_may_keep_its_snow_after_an_early_melt_below():
    swe = simulated()
    swe[0] *= 2.5
    swe[1:, days(130, 364)] *= np.clip(1 - np.arange(235) / 30, 0, 1)
    assert not aside(swe)[0].any()


def test_snow_that_stays_through_the_summer_at_a_lone_site():
    swe = simulated()[:1]
    swe[0, days(240, 364)] = 90 + 4 * (np.arange(125) % 2)
    assert screen(swe)["flat_line"].verdicts[0, days(300, 364)].all()


def test_a_monthly_course_is_judged_by_the_pillows():
    swe = simulated()
    swe[0, ~np.isin(WATER_DAY, [92, 123, 151, 182, 212])] = np.nan
    swe[0, days(151, 151)] *= 10
    assert np.argwhere(aside(swe)).tolist() == [[0, 9 * 365 + 151]]


def test_without_a_reference_a_spike_is_still_found():
    swe = simulated()
    swe[0, 150] *= 10
    assert np.argwhere(aside(swe, reference=YEAR < 0)).tolist() == [[0, 150]]


def test_trusted_readings_and_skipped_kinds_get_no_verdict():
    swe = simulated()
    swe[:2, days(120, 200)] = 0
    trusted = np.zeros(swe.shape, bool)
    trusted[0, days(120, 200)] = True
    assert aside(swe, trusted=trusted)[:2, days(120, 190)].mean(axis=1).tolist() == [0, 1]
    assert "false_zero" not in screen(swe, skip=["false_zero"])
    assert not aside(swe, skip=["false_zero"])[:, days(120, 200)].any()


@pytest.mark.parametrize("seed", range(8))
def test_without_hindsight_no_later_reading_matters(seed):
    swe = spoilt(seed)
    swe[0, WATER_DAY == 60] += 2000
    earlier = np.arange(len(YEAR)) <= 365 * (8 * (seed % 2)) + 70 + 20 * seed
    other = np.where(earlier | REFERENCE, swe, spoilt(seed + 100))
    assert_same(screen(swe, hindsight=False), screen(other, hindsight=False), np.s_[:, earlier])


@pytest.mark.parametrize("hindsight", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_a_winter_depends_only_on_itself_and_the_reference(seed, hindsight):
    reference = REFERENCE & ~days(140, 364, year=7)
    swe, kept = spoilt(seed), reference | (YEAR == 9)
    other = np.where(kept, swe, spoilt(seed + 100))
    found = [screen(values, reference, hindsight=hindsight) for values in (swe, other)]
    assert_same(*found, np.s_[:, kept])


@pytest.mark.parametrize("seed", range(6))
def test_a_site_that_is_no_witness_bears_on_no_other(seed):
    swe, witnesses = spoilt(seed), np.arange(SITES) > 2
    other = swe.copy()
    other[1], other[2] = np.nan, spoilt(seed + 100)[2]
    trusted = np.zeros(swe.shape, bool)
    trusted[2] = True
    found = [screen(values, witnesses=witnesses, trusted=trusted) for values in (swe, other)]
    assert_same(*found, np.r_[0, 3:SITES])
