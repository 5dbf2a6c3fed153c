"""Simulated files in the shapes of real gauges' exports, from the study file to the series."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pydantic import ValidationError

from hydro_est.cli.check import check
from hydro_est.config.observations import Observations
from hydro_est.errors import InputError
from hydro_est.store.faults import read_faults
from hydro_est.store.flags import Flag
from hydro_est.store.netcdf import notes_of
from tests.standardize.gauge_files import KINDS, TIP, lost, rows, series_of, sites_of
from tests.studies import run_study

HOUR, DAY = 3600, 86_400


def wet(series, site=0):
    rain = series["precipitation"][site].to_series().round(6)
    return {f"{time:%d %H:%M}": mm for time, mm in rain[rain > 0].items()}


def notes(series):
    return " ".join(notes_of(series))


def checked(settings, folder, capsys):
    """The words that `check` prints."""
    (folder / "study.yaml").write_text(json.dumps({"studies": {"s": settings}}))
    assert check([folder / "study.yaml"]) == 0
    return " ".join(capsys.readouterr().out.split())


def airport(special_hours):
    """Routine reports at :51, and two special ones on the way to 9 mm in some hours."""
    routine = rows(HOUR * np.arange(72) + 51 * 60, 9.0 * np.isin(np.arange(72), special_hours))
    specials = [
        rows(HOUR * np.array(special_hours) + 60 * minute, mm) for minute, mm in ((7, 2), (33, 6))
    ]
    return pd.concat([routine, *specials]).sort_values("time")


@pytest.mark.parametrize("kind", KINDS)
def test_an_airports_special_reports_do_not_count_twice(kind, tmp_path):
    reports = airport([5, 30]).rename(columns={"time": "valid", "value": "p01m"})
    series = series_of(kind, tmp_path, {"a": reports}, columns={"time": "valid", "value": "p01m"})
    assert wet(series) == {"01 05:51": 9, "02 06:51": 9}


def test_a_running_hour_under_another_name_is_doubted_or_refused(tmp_path):
    assert "hour_so_far" in notes(series_of("station_rain", tmp_path, {"a": airport([5, 30])}))
    with pytest.raises(InputError, match="covers to hour_so_far"):
        series_of("station_rain", tmp_path, {"a": airport(list(range(3, 70, 7)))})


def test_check_finds_no_gap_in_a_whole_daily_count(tmp_path, capsys):
    count = pd.DataFrame({"date": pd.date_range("2019-03-01", periods=21), "value": range(40, 61)})
    count.to_csv(tmp_path / "count.csv", index=False)
    block = {"path": str(tmp_path / "count.csv"), "units": "mm", "cumulative": True}
    words = checked({"kind": "station_rain", "observations": block}, tmp_path, capsys)
    assert "1 d 20 0.0% - 1 to 1" in words
    assert "Rain 20.0 mm read, 20.0 mm kept, 0.0 mm lost" in words


@pytest.mark.parametrize("kind", KINDS)
def test_an_event_gauges_first_tip_falls_at_its_stamp(kind, tmp_path):
    tipped = (DAY * np.array([[1], [4]]) + 9 * HOUR + 60 * np.array([4, 11, 25, 52])).ravel()
    times = np.union1d(tipped, np.arange(400, 6 * DAY, 12 * HOUR))
    newest_first = rows(times, 30.0 + np.cumsum(np.isin(times, tipped)))[::-1]
    series = series_of(kind, tmp_path, {"a": newest_first}, "1h", cumulative=True)
    assert wet(series) == {"02 10:00": 4, "05 10:00": 4}
    assert series["precipitation"][0, 1:-1].notnull().all()


def test_tips_that_were_never_received_have_no_hour(tmp_path):
    times = HOUR * np.array([0, 12, 20, 20.5, 21, 33])
    count = rows(times, [10.0, 10, 16, 17, 18, 18])
    series = series_of("areal_rain", tmp_path, {"a": count}, "1h", covers="event")
    assert wet(series) == {"01 21:00": 2}
    assert series["lost_too_long"] == 6


def read_once_in_three_days():
    dates = pd.date_range("2020-02-01", periods=12)
    daily = pd.DataFrame({"Year": 2020, "Month": 2, "Day": dates.day, "value": 0.0})
    daily.loc[4:6, "value"] = 20.0
    period = "Period over which rainfall was measured (days)"
    daily[period] = np.where(daily["value"] > 0, 1, np.nan)
    late = daily.copy()
    late.loc[4:6, ["value", period]] = [[np.nan, np.nan], [np.nan, np.nan], [60, 3]]
    return {"a": daily, "b": late, "c": daily}


def test_a_total_of_three_days_is_on_none_of_them(tmp_path):
    series = series_of("areal_rain", tmp_path, read_once_in_three_days())
    late = series.sel(site="b", time=slice("2020-02-05", "2020-02-07"))
    assert late["precipitation"].isnull().all() and (late["flag"] == Flag.ACCUMULATED).all()
    assert series["precipitation"].sel(site="b").count() == 9
    assert series["lost_too_long"].to_numpy().tolist() == [0, 60, 0]


def test_a_station_keeps_a_total_of_three_days_whole(tmp_path):
    late = series_of("station_rain", tmp_path, read_once_in_three_days()).sel(site="b")
    assert late["hours"][late["precipitation"] == 60].to_numpy().tolist() == [72]


@pytest.mark.parametrize("kind", KINDS)
def test_an_observer_who_keeps_no_exact_time_misses_no_day(kind, tmp_path):
    mornings, rain = DAY * np.arange(20) + 7 * HOUR, 8.0 * (np.arange(20) % 4 == 2)
    late = 60 * np.random.default_rng(0).integers(-50, 125, 20)
    gauges = {
        "a": rows(mornings, rain),
        "b": rows(mornings, rain),
        "c": rows(mornings + late, rain),
    }
    series = series_of(kind, tmp_path, gauges, timezone="America/Chicago")
    assert_allclose(series["precipitation"].sum("time"), 40)
    assert series["precipitation"].count("time").min() >= 19


@pytest.mark.parametrize("kind", KINDS)
def test_equal_gaps_in_a_record_full_of_gaps_are_no_new_step(kind, tmp_path):
    hours = np.setdiff1d(np.arange(1, 100), [5, 11, 19, 30, 42, 61, 62, 64, 65, 67, 68])
    series = series_of(kind, tmp_path, {"a": rows(HOUR * hours, 1.0 * (hours == 66))})
    assert wet(series) == {"03 18:00": 1}
    assert kind == "areal_rain" or series["hours"].max() == 1
    assert series["precipitation"].count() == len(hours)


@pytest.mark.parametrize("kind", KINDS)
def test_a_log_of_tips_is_dry_between_them(kind, tmp_path):
    shower = 14 * HOUR + np.array([301, 452, 1013, 2222, 3100, 4020, 4999])
    log = rows(np.r_[shower, 3 * DAY + shower], TIP)
    twice = pd.concat([log, log[-3:]])  # downloads that overlap, at a whole minute too
    series = series_of(kind, tmp_path, {"a": twice}, "1h")
    assert wet(series) == {"01 15:00": 1.25, "01 16:00": 0.5, "04 15:00": 1.25, "04 16:00": 0.5}
    assert series["precipitation"].notnull().all()


def test_tips_beside_an_unknown_amount_are_reported(tmp_path):
    log = rows([610, 650, 700, 2 * HOUR + 10], [0.5, -1, 0.5, 0.5])
    series = series_of("areal_rain", tmp_path, {"a": log}, "1h", covers="tip")
    assert wet(series) == {"01 03:00": 0.5}
    assert "as an unknown amount are left out (1.0 mm)" in notes(series)


def test_daily_gauges_among_hourly_ones_are_named_with_their_rain(tmp_path, capsys):
    rain = np.random.default_rng(0).integers(1, 9, 240) * (np.arange(240) % 48 < 5)
    hourly = [rows(HOUR * np.arange(1, 241), rain + own * (rain > 0)) for own in range(3)]
    daily = rows(DAY * np.arange(1, 11), rain.reshape(10, 24).sum(axis=1))
    table = pd.concat(dict(zip("abcd", [*hourly, daily], strict=True)), names=["site", None])
    table.reset_index("site").to_csv(tmp_path / "rain.csv", index=False)
    settings = {
        "kind": "areal_rain",
        "observations": {"path": str(tmp_path / "rain.csv"), "units": "mm"},
        "sites": sites_of(tmp_path, list("abcd")),
        "grid": {"cell_km": 3},
        "models": {"idw": {"method": "inverse_distance"}},
    }
    words, paths = checked(settings, tmp_path, capsys), run_study(settings, tmp_path / "study")
    page, mm = paths.report.read_text(), f"{rain.sum():.1f}"
    assert f"site read kept too_long d {mm} 0.0 {mm}" in words
    assert "from 3 gauges" in page and "The gauges that lost rain" in page
    for text in (words, page):
        assert "d: the totals are daily" in text and "With step: 1d" in text
        assert f"{mm} mm lost" in text and "never measured" not in text
    assert lost(xr.load_dataset(paths.series)).sum() == rain.sum()
    tally = read_faults(paths.faults).series.set_index("site")
    assert tally.loc["d", ["read_mm", "kept_mm"]].tolist() == [rain.sum(), 0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_date_beside_the_start_is_no_end(kind, tmp_path):
    days = rows(DAY * np.arange(8) + 9 * HOUR, 7.0 * (np.arange(8) == 2))
    days = days.assign(date=days["time"].dt.date).rename(columns={"time": "dateTime"})
    series = series_of(kind, tmp_path, {"a": days}, columns={"start": "dateTime"})
    assert wet(series) == {"04 09:00": 7}
    assert series["precipitation"].count() == 8
    assert kind == "areal_rain" or series["hours"].sum() == series.sizes["time"] == 8 * 24


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"day_ends": "07:00", "day_starts": "07:00"}, "both say which day"),
        ({"cumulative": True, "covers": "tip"}, "Remove one"),
    ],
)
def test_keys_that_disagree_are_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        Observations(path="rain.csv", **keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"covers": "tip"}, "needs times of day"),
        ({"columns": {"period": "n"}}, "days, hours or minutes"),
        ({"columns": {"period": "n"}, "period_units": "hours"}, "no whole number of days"),
    ],
)
def test_what_dates_cannot_cover_is_refused(keys, words, tmp_path):
    days = rows(DAY * np.arange(5), 1.0, n=2).astype({"time": str})
    with pytest.raises(InputError, match=words):
        series_of("station_rain", tmp_path, {"a": days}, **keys)


@pytest.mark.parametrize("night", ["2022-03-13", "2022-11-06"])
@pytest.mark.parametrize(
    ("minutes", "columns", "zone"),
    [
        (15, {"period": "span"}, {}),
        (360, {"period": "span"}, {}),
        (60, {"start": "time"}, {}),
        (180, {"start": "time", "period": "span"}, {}),
        (60, {"period": "span"}, {"time_zone": "America/Chicago"}),
    ],
)
def test_a_total_keeps_its_length_when_the_clocks_change(night, minutes, columns, zone, tmp_path):
    stamps = pd.date_range(night, periods=1440 // minutes, freq=f"{minutes}min")
    local = stamps.tz_localize("UTC").tz_convert("America/Chicago").tz_localize(None)
    gauge = pd.DataFrame({"time": local, "value": 1.0 + np.arange(len(local)), "span": minutes})
    keys = {"period_units": "minutes"} if "period" in columns else {}
    keys |= {} if zone else {"timezone": "America/Chicago"}
    columns = columns | {"value": "value"}
    series = series_of("areal_rain", tmp_path, {"a": gauge.assign(**zone)}, columns=columns, **keys)
    ends = stamps + pd.Timedelta(minutes=minutes * ("start" in columns))
    assert series.indexes["time"].tolist() == ends.tolist()
    assert_allclose(series["precipitation"][0], gauge["value"])


@pytest.mark.parametrize("timezone", ["+10:00", "Australia/Brisbane"])
def test_a_blank_period_has_no_start_to_move_to_utc(timezone, tmp_path):
    gauge = rows(HOUR * np.array([11, 12, 13, 14, 16]), 1.0, span=[1, np.nan, 1, 1, 2])
    keys = {"columns": {"period": "span"}, "period_units": "hours", "timezone": timezone}
    series = series_of("station_rain", tmp_path, {"a": gauge}, **keys)
    assert wet(series) == {f"01 0{hour}:00": 1 for hour in (1, 2, 3, 4, 6)}


def test_dates_since_the_last_reading_in_one_block_with_hours(tmp_path):
    days = rows(DAY * np.array([0, 1, 2, 5]), [1.0, 2, 3, 4], site="b").astype({"time": str})
    days.to_csv(tmp_path / "rain_by_day.csv", index=False)
    keys = {"path": str(tmp_path / "rain*.csv"), "timezone": "America/Chicago"}
    hours = {"a": rows(HOUR * np.arange(1, 9), 0.0)}
    series = series_of("station_rain", tmp_path, hours, covers="since_last", **keys).sel(site="b")
    assert series["hours"][series["precipitation"] > 0].to_numpy().tolist() == [24, 24, 24, 72]
