"""Rain reports of a single step or with daily gauges, and what an update prints of them."""

import html
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from hydro_est.present.areal_rain.caught import caught_in, in_usable_long_totals
from hydro_est.present.news import news
from hydro_est.store.layout import Layout
from tests.rain import rain_study
from tests.studies import run_study

PLACES = np.array([[0, 0], [20, 1], [1, 18], [22, 21]])
THIESSEN = {"t": {"method": "thiessen"}}


def test_a_single_step_is_told_once_and_has_no_chart_of_time(tmp_path):
    settings = rain_study(tmp_path, [[4.0, 6.0, 5.0, 9.0]], PLACES, step="D", models=THIESSEN)
    paths = run_study(settings | {"step": "1h"}, tmp_path / "study")
    page = html.unescape(paths.report.read_text())
    first, *rest = re.findall(r'<p class="answer">(.*?)</p>', page)
    said = re.match(
        r"In the hour to 1 January 2020, 01:00 UTC, the gauged area had (\S+) mm", first
    )
    assert said and said[1] not in " ".join(rest)
    assert not re.search(r"\b1 (hour|steps)|every hour", page)
    assert {file.stem for file in paths.figures.iterdir()} <= {"storm_totals", "design", "coverage"}


def test_an_update_tells_the_latest_rain_and_a_shortfall_is_shown(tmp_path):
    hours = np.zeros(72)
    hours[5:9], hours[-3:] = 10.0, 1.0
    settings = rain_study(tmp_path, np.tile(hours[:, None], 4), PLACES, models=THIESSEN)
    times = pd.date_range("2020-01-01 01:00", periods=72, freq="h")
    pd.DataFrame({"time": times, "value": hours / 0.8}).to_csv(tmp_path / "radar.csv", index=False)
    settings["reference"] = {"path": str(tmp_path / "radar.csv")}
    paths = run_study(settings, tmp_path / "study")
    assert ">80%<" in paths.report.read_text()
    _, said = news(None, Layout(tmp_path / "nothing"), paths, None)
    assert said.startswith("The record ends on 4 January 2020, 00:00 UTC.")
    assert "had 3.0 mm" in said


def mixed_network(timed, totals):
    """A gauge that is read at every step, and one whose totals are of four."""
    long = np.full((2, 8), np.nan)
    long[1, [3, 7]] = totals
    values = {
        "precipitation": [timed, np.full(8, np.nan)],
        "long_total": long,
        "long_total_steps": [[0] * 8, [4] * 8],
        "flag": np.zeros((2, 8), int),
    }
    places = {"x_km": ("site", [0.0, 5.0]), "y_km": ("site", [0.0, 0.0])}
    return xr.Dataset(
        {name: (("site", "time"), np.array(rows)) for name, rows in values.items()},
        {"time": pd.date_range("2020-01-01", periods=8, freq="h"), **places},
    )


@pytest.mark.parametrize(
    "timed, totals, expected",
    [
        ([1, 0, 0, 3, 1, 0, 1, 0], [8, 6], [4, 6 + 3]),
        ([0] * 8, [8, 6], [0, 4 + 3]),
        ([1, 0, 0, 3, 1, 0, 1, 0], [8, np.nan], [4, np.nan]),
    ],
)
def test_a_long_total_is_cut_to_a_storm_by_its_neighbours_timing(timed, totals, expected):
    series = mixed_network(timed, totals)
    caught, is_long = caught_in(series, slice(*series.indexes["time"][[2, 5]]))
    assert_allclose(caught, expected)
    assert is_long.tolist() == [False, True]


def test_a_long_total_is_available_unless_it_is_set_aside():
    usable = in_usable_long_totals(mixed_network([0] * 8, [8, np.nan]))
    assert usable.tolist() == [[False] * 8, [True] * 4 + [False] * 4]
