"""What the reports of rain and water quality say happened last."""

import html
import re

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from hydro_est.core.station.totals import Totals
from hydro_est.present.latest_rain import rain_between
from tests import rain, stations
from tests.sensors import sensor
from tests.studies import run_study


def top(settings, folder):
    page = run_study(settings, folder / "study").report.read_text()
    return html.unescape(re.search(r"The record ends on [^<]*", page)[0])


@given(
    st.lists(st.tuples(st.sampled_from([0, 0, 1.5, np.nan]), st.integers(1, 4)), min_size=1),
    st.integers(1, 30),
)
def test_a_window_has_the_rain_that_surely_fell_in_it(totals, steps):
    values, lengths = map(np.array, zip(*totals, strict=True))
    stop, sure, known = lengths.sum(), 0, 0
    for value, length, end in zip(values, lengths, lengths.cumsum(), strict=True):
        inside = len(set(range(end - length, end)) & set(range(stop - steps, stop)))
        if value == 0 or (value > 0 and inside == length):
            sure, known = sure + value, known + inside
    found = rain_between(Totals(values, lengths), stop - steps, stop)
    assert (found.mm, found.unknown) == (sure, steps - known)


def test_a_gap_in_a_basins_rain_is_not_dry(tmp_path):
    hours = np.zeros(24 * 8)
    hours[50:54], hours[-30:-2] = 2.0, np.nan
    amounts = np.tile(hours[:, None], 3)
    amounts[-1, 0] = np.nan
    settings = rain.rain_study(tmp_path, amounts, np.array([[0, 0], [20, 1], [1, 18]]))
    said = top(settings | {"models": {"t": {"method": "thiessen"}}}, tmp_path)
    assert said.startswith("The record ends on 9 January 2020, 00:00 UTC.")
    assert "no known rain in the last 24 hours (22 hours unknown)" in said
    assert "at least 8.0 mm in the last 7 days (28 hours unknown)" in said
    assert "30 days" not in said
    assert "last known storm brought 8.0 mm" in said
    assert "in the 4 hours to 3 January 2020, 06:00 UTC" in said
    assert said.endswith("The last hour rests on 2 of 3 gauges.")


def test_a_gauge_that_fell_silent_and_a_record_that_ends_early(tmp_path):
    hours = stations.showers(24 * 31)
    hours[-12:] = [0] * 9 + [1, 2, 3]
    table = pd.concat([stations.hourly_rows(hours), stations.hourly_rows(hours[:480], site="B")])
    table[["site", "time", "value"]].to_csv(tmp_path / "rain.csv", index=False)
    observations = {"path": str(tmp_path / "rain.csv"), "units": "mm"}
    settings = {"kind": "station_rain", "observations": observations, "as_of": "2020-02-10"}
    said = top(settings | {"models": {"p": {"method": "persistence"}}}, tmp_path)
    assert "1 February 2020, 00:00 UTC, 10 days before the study's date" in said
    assert f"{hours[-720:].sum():.0f} mm in the last 30 days" in said
    assert "6.0 mm in the 3 hours to 1 February 2020, 00:00 UTC, and may not be over" in said
    assert "Nothing is known of B since 21 January 2020, 00:00 UTC." in said


def test_each_series_of_a_sonde_has_its_own_standing(tmp_path):
    names = ["calm", "stepped", "jumped", "dead", "back"]
    table = pd.DataFrame({name: sensor(10, "1h", seed=n) for n, name in enumerate(names)})
    table.iloc[-6:, 1] += 2
    table.iloc[-1:, 2] += 2
    table.iloc[-72:, 3] = table.iloc[-12:-2, 4] = np.nan
    table.rename_axis("time").to_csv(tmp_path / "sonde.csv")
    observations = {"path": str(tmp_path / "sonde.csv"), "variables": dict.fromkeys(names, "1")}
    settings = {"kind": "water_quality", "observations": observations}
    said = top(settings | {"models": {"m": {"threshold": 9, "periods": ["24h"]}}}, tmp_path)
    assert "A change is under way in stepped (" in said
    assert "may be a change or a spike, in jumped (" in said
    assert "Nothing recent is known of dead (last read 2021-03-07)." in said
    assert "A recent gap may hide a change in back (" in said
    assert said.endswith(f"No change is under way in calm (last {table['calm'].iloc[-1]:.4g}).")
