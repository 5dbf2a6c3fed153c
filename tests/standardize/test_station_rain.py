import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydro_est.core.station.station_model import station_model
from hydro_est.errors import InputError
from hydro_est.standardize.station_rain.periods import CALIBRATION, SCORING
from hydro_est.standardize.station_rain.record import records, tasks
from hydro_est.store.flags import Flag
from hydro_est.store.netcdf import notes_of
from tests.stations import START, hourly_rows, rows, series_of, showers

NAN = np.nan


def pieces(series):
    """The first site's (total, hours) in order, with None for a missing hour."""
    totals = next(records(series)).totals
    pairs = zip(totals.values.round(6).tolist(), totals.lengths.tolist(), strict=True)
    return [None if np.isnan(value) else (value, length) for value, length in pairs]


def test_a_changing_minute_loses_no_hour_and_counts_none_twice():
    ends = np.arange(7) + np.array([54, 54, 54, 54, 51, 51, 56]) / 60
    series = series_of(rows(ends, range(7), start=ends - 1))
    assert pieces(series) == [(value, 1) for value in range(7)]
    assert series.indexes["time"][0] == START + pd.Timedelta("54min")


def test_short_readings_are_summed_only_where_they_fill_the_hour():
    quarters = np.delete(np.arange(1, 17), 6) / 4
    series = series_of(rows(quarters, np.where(quarters == 2.25, NAN, 0.5)))
    assert pieces(series) == [(2, 1), None, None, (2, 1)]
    assert series["flag"][0].values.tolist() == [0, Flag.INCOMPLETE, Flag.INCOMPLETE, 0]


@given(st.lists(st.integers(1, 400), min_size=1, max_size=30))
def test_irregular_readings_with_no_gap_keep_all_their_rain(minutes):
    edges = np.cumsum([0, 120, *minutes, 120]) / 60
    found = pieces(series_of(rows(edges[1:], np.ones(len(edges) - 1), start=edges[:-1])))
    assert sum(total for total, _ in found) == len(edges) - 1


def test_the_step_may_change_within_a_record():
    series = series_of(rows([1, 2, 3, 4, 5, 6, 12, 18, 24, 48, 72, 97, 121, 145, 169], [1] * 15))
    lengths = [length for _, length in pieces(series)]
    assert lengths == [1] * 6 + [6] * 3 + [24, 24, 25, 24, 24, 24]


def test_empty_cells_between_regular_totals_are_not_gaps():
    values = np.where(np.arange(1, 25) % 6 == 0, 3.0, NAN)
    assert pieces(series_of(hourly_rows(values))) == [(3, 6)] * 4


def test_skipped_readings_are_missing_unless_said_to_accumulate():
    readings = rows([1, 2, 3, 4, 6, 7], [1, 1, 1, NAN, 5, 1])
    series = series_of(readings)
    assert pieces(series)[3:] == [None, None, (5, 1), (1, 1)]
    assert any("covers: since_last" in note for note in notes_of(series))
    series = series_of(readings, gaps="accumulated")
    assert pieces(series)[3:] == [(5, 3), (1, 1)]
    assert (series["flag"][0, 3:6] == Flag.ACCUMULATED).all()


def test_a_daily_total_fills_its_own_date():
    series = series_of(rows([0, 24, 48], [1, 2, 3]), daily=True)
    assert pieces(series) == [(1, 24), (2, 24), (3, 24)]
    assert series.indexes["time"][0] == START + pd.Timedelta("1h")
    assert tasks(series) == {"24h": 24}


def test_rain_under_two_totals_counts_once():
    series = series_of(rows([1, 2, 3, 4], [1, 1, 1, 5], start=[0, 1, 2, 1]))
    assert pieces(series) == [(1, 1), (5, 3)]


def test_impossible_totals_become_flagged_gaps():
    series = series_of(hourly_rows([1, -1, 700, 1]))
    assert pieces(series) == [(1, 1), None, None, (1, 1)]
    assert series["flag"][0].values.tolist() == [
        0,
        Flag.NEGATIVE | Flag.SET_ASIDE,
        Flag.IMPOSSIBLE | Flag.SET_ASIDE,
        0,
    ]


def test_blocks_keep_step_with_totals_read_on_a_local_clock():
    record = next(records(series_of(rows(5 + 3 * np.arange(9), np.ones(9)))))
    assert record.blocks(6).values.tolist() == [2, 2, 2, 2, 1]


def test_weather_bridges_short_gaps_only_and_needs_no_pressure():
    hours = [1, 2, 3, 5, 6, 30]
    series = series_of(
        hourly_rows(np.zeros(30)),
        rows(hours, [288, 288, 288, 290, 15, 288], "temperature"),
        rows(hours, [287] * 6, "dew_point"),
    )
    assert series["phi"][0, 3] == pytest.approx(3600 * station_model(289, 287, 101_325).phi)
    assert series["phi"][0, 8:27].isnull().all()


def test_own_coefficients_hold_over_the_interval_that_they_end():
    series = series_of(hourly_rows(np.zeros(7)), rows([3, 6], [1, 2], "f"))
    np.testing.assert_equal(series["f"][0].values, [1, 1, 1, 2, 2, 2, NAN])
    with pytest.raises(InputError, match=r"h is 0\.7 at site A"):
        series_of(hourly_rows([0, 0]), hourly_rows([0.7, 0.7], variable="h"))


def test_no_storm_lies_in_both_periods():
    series = series_of(hourly_rows(np.ones(24 * 70)))
    by_storm = series["period"].to_series().groupby(series["storm"][0].values)
    assert (by_storm.nunique() == 1).all()
    assert by_storm.size().iloc[1:-1].tolist() == [14 * 24] * 4


def test_totals_too_long_for_fortnights_halve_the_record():
    series = series_of(rows(24 * 30 * np.arange(12), np.full(12, 50)), daily=True)
    assert series["period"].values[series["storm"][0] > 0].tolist() == [1] * 4320 + [2] * 4320


def test_years_are_honoured():
    rain = hourly_rows(showers(24 * 800))
    period = series_of(rain, years={"fit": 2021, "test": 2020})["period"].to_series()
    assert (period[:"2021-01-01 00:00"] == SCORING).all()
    assert (period["2021-01-01 01:00":"2022-01-01 00:00"] == CALIBRATION).all()
    assert (period["2022-01-01 01:00":] == 0).all()
    assert series_of(rain, years={"test": 2021})["period"][[0, -1]].values.tolist() == [1, 1]
    with pytest.raises(InputError, match=r"years\.fit is 1999, but the record runs from 2020"):
        series_of(rain, years={"fit": 1999})


def test_a_record_with_no_rain_reading_is_refused():
    with pytest.raises(InputError, match=r"gauge\.csv: holds no usable total"):
        series_of(hourly_rows([NAN, NAN]))
