"""Whatever a reading covers, the rain in the file is the rain kept plus the rain reported lost."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hydro_est.store.netcdf import notes_of
from tests.standardize.gauge_files import (
    BEGINS,
    HOURS,
    KINDS,
    TIP,
    fallen,
    lost,
    rows,
    series_of,
    tips,
)

HOUR, END = 3600, 3600 * HOURS
GAUGES, SEEDS = 3, 2

# Each writer gives a gauge's rows and the mm that they hold. `share` of the readings go astray.


def kept(stamps, share, rng):
    return stamps[np.r_[True, rng.random(len(stamps) - 2) >= share, True]]


def over_steps(tipped, share, rng):
    step = rng.choice([600, 900, HOUR])
    ends = kept(np.arange(step, END + 1, step), share / 4, rng)
    values = np.where(rng.random(len(ends)) < share / 4, np.nan, fallen(tipped, ends - step, ends))
    return rows(ends, values), np.nansum(values)


def since_last(tipped, share, rng):
    ends = kept(np.arange(HOUR, END + 1, HOUR), share, rng)
    return rows(ends, fallen(tipped, np.r_[0, ends[:-1]], ends)), TIP * len(tipped)


def over_periods(tipped, share, rng):
    """Some totals reach back over the one before."""
    ends = kept(np.arange(HOUR, END + 1, HOUR), share, rng)
    starts = np.r_[0, ends[:-1]] - HOUR * (rng.random(len(ends)) < share / 2)
    values = fallen(tipped, starts, ends)
    return rows(ends, values, span=(ends - starts) // HOUR), values.sum()


def from_starts(tipped, share, rng):
    starts = kept(np.arange(0, END, HOUR), share, rng)
    values = fallen(tipped, starts, starts + HOUR)
    return rows(starts, values), values.sum()


def hour_so_far(tipped, share, rng):
    routine = kept(np.arange(HOUR, END + 1, HOUR), share, rng)
    times = np.union1d(routine, 60 * (rng.choice(tipped, 25) // 60 + 1))
    hours = (times - 1) // HOUR
    values = fallen(tipped, HOUR * hours, times)
    return rows(times, values), pd.Series(values).groupby(hours).max().sum()


def each_tip(tipped, share, rng):
    """Stamped to the minute, so that some share a stamp."""
    times = 60 * -(-tipped[rng.random(len(tipped)) >= share] // 60)
    return rows(times, TIP), TIP * len(times)


def events(tipped, share, rng):
    times = kept(np.union1d(tipped, np.arange(0, END + 1, 12 * HOUR)), 2 * share, rng)
    return rows(times, 100 + fallen(tipped, 0, times)), TIP * len(tipped)


def counted(tipped, share, rng):
    times = kept(np.arange(0, END + 1, 900), share, rng)
    return rows(times, 100 + fallen(tipped, 0, times)), TIP * len(tipped)


COVERS = {
    "step": (over_steps, {"covers": "step"}),
    "unstated": (over_steps, {}),
    "since_last": (since_last, {"covers": "since_last"}),
    "period": (over_periods, {"columns": {"period": "span"}, "period_units": "hours"}),
    "start": (from_starts, {"columns": {"start": "time"}}),
    "hour_so_far": (hour_so_far, {"covers": "hour_so_far"}),
    "tip": (each_tip, {"covers": "tip"}),
    "evident tip": (each_tip, {}),
    "event": (events, {"covers": "event"}),
    "evident event": (events, {"cumulative": True}),
    "counter": (counted, {"cumulative": True}),
}


def network(write, share, rng):
    """Each gauge's tips, its rows by its name, and the mm in those."""
    tipped = [tips(rng) for _ in range(GAUGES)]
    tables, held = zip(*(write(own, share, rng) for own in tipped), strict=True)
    return tipped, {f"g{number}": table for number, table in enumerate(tables)}, held


def assert_conserved(series, held):
    assert_allclose(series["rain_read"], held)
    assert_allclose(series["precipitation"].sum("time") + lost(series), held)
    if total := float(lost(series).sum()):
        assert any(f"{total:,.1f} mm lost" in note for note in notes_of(series))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("covers", COVERS)
def test_a_whole_record_gives_each_hour_its_own_rain(kind, covers, tmp_path):
    write, keys = COVERS[covers]
    tipped, gauges, _ = network(write, 0, np.random.default_rng(0))
    series = series_of(kind, tmp_path, gauges, "1h", **keys)
    ends = (series.indexes["time"] - BEGINS).total_seconds().to_numpy()
    expected = [fallen(own, ends - HOUR, ends) for own in tipped]
    assert_allclose(series["precipitation"].fillna(0), expected, atol=1e-9)
    assert_conserved(series, [TIP * len(own) for own in tipped])
    assert not series["precipitation"].sel(time="2022-06-02").isnull().all("time").any()


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("covers", COVERS)
def test_a_broken_record_accounts_for_all_its_rain(kind, covers, seed, tmp_path):
    rng, (write, keys) = np.random.default_rng([seed, len(covers)]), COVERS[covers]
    _, gauges, held = network(write, rng.uniform(0.05, 0.3), rng)
    step = str(rng.choice(["1h", "2h", "3h"]))
    assert_conserved(
        series_of(kind, tmp_path, gauges, step, [] if seed % 2 else "all", **keys), held
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("key", "days_before"), [("day_ends", 1), ("day_starts", 0)])
def test_an_observers_days_beside_hourly_gauges(kind, key, days_before, tmp_path):
    """Each block has its own rule, and a total dated D ends or starts at 07:00 on D."""
    rng = np.random.default_rng(2)
    _, hourly, held = network(since_last, 0.1, rng)
    tipped, dates = tips(rng), 24 * HOUR * np.arange(-1, 6)
    starts = dates + HOUR * (7 - 24 * days_before)
    daily = rows(dates, fallen(tipped, starts, starts + 24 * HOUR))
    blocks = [(hourly, {"covers": "since_last"}), ({"observer": daily}, {key: "07:00"})]
    series = series_of(kind, tmp_path, blocks, "1h")
    assert_conserved(series, [*held, TIP * len(tipped)])
    alone = series_of(kind, tmp_path, blocks[1:])["precipitation"][0].to_series().dropna()
    assert alone.index.tolist() == list(BEGINS + pd.to_timedelta(starts + 24 * HOUR, unit="s"))
    assert_allclose(alone, daily["value"])


@pytest.mark.parametrize("kind", KINDS)
def test_rain_that_screening_sets_aside_is_in_the_account(kind, tmp_path):
    _, gauges, held = network(since_last, 0, np.random.default_rng(3))
    gauges["g1"].loc[0, "value"] = 900.0
    series = series_of(kind, tmp_path, gauges, skip=[])
    assert series["lost_set_aside"].sel(site="g1") == 900
    assert_conserved(series, np.add(held, 900 * (np.arange(GAUGES) == 1)))
