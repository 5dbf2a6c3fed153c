import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from hydro_est.errors import InputError
from hydro_est.store.atomic import atomic, atomic_folder
from hydro_est.store.json_file import read_json, write_json
from hydro_est.store.netcdf import read_dataset, write_dataset
from hydro_est.store.tables import read_about, write_csv, write_parquet
from hydro_est.store.version import FORMAT_VERSION


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(OSError, match="full"), atomic(path) as partial:
        partial.write_text("half of the ne")
        raise OSError("full")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("table.csv", "old")]


def test_a_folder_is_replaced_whole(tmp_path):
    for name in ("first", "second"):
        with atomic_folder(tmp_path / "figures") as folder:
            (folder / name).touch()
    assert [file.name for file in (tmp_path / "figures").iterdir()] == ["second"]


def test_every_stored_file_carries_the_format_version(tmp_path):
    write_json({}, tmp_path / "a.json")
    write_parquet(pd.DataFrame({"a": [1]}), tmp_path / "a.parquet")
    write_dataset(xr.Dataset(), tmp_path / "a.nc", {})
    found = (
        read_json(tmp_path / "a.json"),
        read_about(tmp_path / "a.parquet"),
        read_dataset(tmp_path / "a.nc").attrs,
    )
    assert [record["format_version"] for record in found] == [FORMAT_VERSION] * 3


def test_a_file_from_a_later_release_is_refused(tmp_path):
    write_json({"format_version": FORMAT_VERSION + 1}, tmp_path / "a.json")
    with pytest.raises(InputError, match="Upgrade hydro_est"):
        read_json(tmp_path / "a.json")


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    names = ["=1+1", "@SUM(A1)", "-2", 'say "hi", twice', "two\nlines", "0123", "a;=b"]
    write_csv(pd.DataFrame({"site": names, "value": -1.5}), tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv", dtype={"site": str})
    assert list(table["site"]) == ["'=1+1", "'@SUM(A1)", "'-2", *names[3:]]
    assert list(table["value"]) == [-1.5] * len(names)


def test_csv_cells_are_plain(tmp_path):
    table = {
        "day": pd.to_datetime(["2020-04-01", None]),
        "hour": pd.to_datetime(["2020-04-01 00:00", "2020-04-01 01:00"]),
        "n": [1, 2],
        "value": [0.1 + 0.2, np.nan],
        "kind": pd.Categorical(["a", None]),
    }
    write_csv(pd.DataFrame(table), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == (
        "day,hour,n,value,kind\n2020-04-01,2020-04-01 00:00:00,1,0.3,a\n,2020-04-01 01:00:00,2,,\n"
    )


@given(st.lists(st.floats(-1e15, 1e15), max_size=20))
def test_csv_keeps_eight_digits(tmp_path_factory, values):
    path = tmp_path_factory.mktemp("csv") / "a.csv"
    write_csv(pd.DataFrame({"value": values}, dtype=float), path)
    found = [float(line) for line in path.read_text().splitlines()[1:]]
    np.testing.assert_allclose(found, values, rtol=1e-7, atol=1e-21)
