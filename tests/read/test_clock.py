"""Across a change of the clocks, no hour is lost or counted twice."""

import numpy as np
import pandas as pd
import pytest

from hydro_est.errors import InputError
from tests.read.reading import read, series, values

ARRANGED = {
    "as logged": lambda rows: rows,
    "newest first": lambda rows: rows[::-1],
    "sorted by the clock": lambda rows: rows.sort_values("time", kind="stable"),
}


@pytest.mark.parametrize("arranged", ARRANGED)
@pytest.mark.parametrize("step", ["1h", "15min"])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("America/Denver", "2021-11-06"),
        ("America/Denver", "2021-03-13"),
        ("Europe/Dublin", "2021-10-30"),
    ],
)
def test_local_times_give_back_the_instants(write, zone, day, step, arranged):
    instants = pd.date_range(
        day, periods=pd.Timedelta("2D") // pd.Timedelta(step), freq=step, tz="UTC"
    )
    one = pd.DataFrame(
        {"time": instants.tz_convert(zone).tz_localize(None), "value": range(len(instants))}
    )
    rows = pd.concat([one.assign(site="a"), one.assign(site="b")]).sort_index(kind="stable")
    readings = read(write(ARRANGED[arranged](rows).to_csv(index=False)), units="mm", timezone=zone)
    for site in "ab":
        found = series(readings, site=site)
        assert list(found.index) == list(instants.tz_localize(None))
        np.testing.assert_array_equal(found["value"], one["value"])


def test_a_reading_in_the_skipped_hour_points_to_standard_time(write):
    text = "time,value\n2021-03-14 01:30,1\n2021-03-14 02:30,{}\n"
    with pytest.raises(InputError, match=r"line 3: 2021-03-14 02:30:00 does not exist.*offset"):
        read(write(text.format(2)), units="mm", timezone="America/Denver")
    blank = read(write(text.format("")), units="mm", timezone="America/Denver")
    assert values(blank) == {"2021-03-14 08:30": 1}


def test_a_repeated_hour_without_a_zone_names_the_key(write):
    path = write("time,value\n2021-11-07 01:00,1\n2021-11-07 01:00,2\n")
    with pytest.raises(InputError, match=r"observations\.timezone"):
        read(path, units="mm")
