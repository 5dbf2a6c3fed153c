from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hydro_est.read.difference import Difference
from hydro_est.store.readings import Readings

SHOWERS = np.tile([0.0, 0, 0, 0, 2], 100)


def readings(**values):
    table = pd.concat(
        pd.DataFrame({"time": pd.date_range("2020", periods=len(own)), "value": own, "site": site})
        for site, own in values.items()
    ).assign(variable="rain")
    sites = pd.DataFrame({"lon": 7.0, "lat": 50.0, "elevation": np.nan}, list(values))
    return Readings(table, sites, {"rain": "mm"}, None, True, [])


def test_each_reading_is_counted_once():
    then = readings(a=[1, np.nan, 3, 4, 5], b=[np.nan])
    now = readings(a=[1, 2, 30, np.nan, 50, 6], b=[1], c=[np.nan])
    assert Difference.between(then, now) == Difference(3, 2, 1, ["rain at b"], "")


@pytest.mark.parametrize(
    "now",
    [readings(a=SHOWERS * 25.4, b=[1]), readings(a=SHOWERS[:3], b=[1]), readings(b=[1])],
    ids=["rescaled", "cut", "gone"],
)
def test_a_rewritten_series_tells_against_the_fit(now):
    reason = Difference.between(readings(a=SHOWERS, b=[1]), now).against_fit
    assert reason == "most readings of rain at a were revised or withdrawn"


def test_other_units_or_places_tell_against_the_fit():
    then = readings(a=SHOWERS)
    inches = replace(then, units={"rain": "in"})
    assert Difference.between(then, inches).against_fit == "the units of rain changed"
    for change in ({"lat": 50.1}, {"elevation": 300.0}):
        moved = replace(then, sites=then.sites.assign(**change))
        assert "elevation of a changed" in Difference.between(then, moved).against_fit


def test_a_short_series_or_a_small_part_may_be_revised():
    then = readings(a=np.ones(30), b=np.ones(1000))
    now = readings(a=np.full(30, 2.0), b=np.repeat([1.0, 2], [600, 400]))
    assert not Difference.between(then, now).against_fit
