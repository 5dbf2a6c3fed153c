import pandas as pd
import pytest

from tests.read.reading import read

HEADER = "site,lat,lon,elevation,date,value\n"


def rows(place, *days):
    return "".join(f"A,{place},2020-01-0{d},5\nB,47,9,900,2020-01-0{d},6\n" for d in days)


@pytest.mark.parametrize("files", [1, 2])
def test_a_move_is_dated_and_measured(write, files):
    early, late = rows("46,8,1000", 1, 2), rows("46.1,8,1400", 3, 4)
    for number, text in enumerate([early, late] if files == 2 else [early + late]):
        path = write(HEADER + text, f"swe_{number}.csv")
    readings = read(path.parent / "swe_*.csv", "swe", units="mm")
    ((*fault, detail),) = readings.faults.to_numpy().tolist()
    assert fault == ["A", "swe", *pd.date_range("2020-01-01", periods=2), "moved", 2, "kept"]
    assert "11.1 km" in detail
    assert "400 m" in detail
    assert any(detail in note for note in readings.notes)


@pytest.mark.parametrize("early", ["46.12,8.46,1000", "46.1239,8.4551,1004", ",,"])
def test_rounding_or_a_blank_is_no_move(write, early):
    path = write(HEADER + rows(early, 1, 2) + rows("46.1243,8.4556,1003", 3))
    assert read(path, "swe", units="mm").faults.empty
