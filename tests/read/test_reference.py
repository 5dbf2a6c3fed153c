import gzip

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from hydro_est.config.surveys import Reference
from hydro_est.errors import InputError
from hydro_est.read.reference import read_reference

PLAIN = "basin,time,value\nHöll,2021-04-13,25.4\nb,2021-04-01,0\n"
TRUTH = [("Höll", pd.Timestamp("2021-04-13"), 25.4), ("b", pd.Timestamp("2021-04-01"), 0.0)]


def read(folder, content, lenient=False, **keys):
    path = folder / "means.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_reference(Reference(path=str(path), **keys), lenient=lenient)


def rows(table):
    return list(table.itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (PLAIN, {}),
        (gzip.compress(PLAIN.encode("utf-16")), {}),
        ("\ufeffLidar\n\nBasin;Date;SWE (cm)\r\nHöll;13.04.2021;2,54\r\nb;01.04.2021;0\r\n", {}),
        (PLAIN.replace("25.4", "1"), {"units": "in"}),
        (
            PLAIN.replace("basin,time,value", "a,b,c"),
            {"columns": {"basin": "a", "time": "b", "value": "c"}},
        ),
        (PLAIN + "b,2021-04-01,0.0\nb,2021-05-01,\nb,2021-06-01,-99\n", {"missing": -99}),
        ("basin,date,time,value\nHöll,2021-04-13,02:00+02,25.4\nb,2021-04-01,00:00Z,0\n", {}),
    ],
    ids=["plain", "packed", "spreadsheet", "inches", "named", "repeats and gaps", "zones"],
)
def test_any_spelling_gives_the_same_table(tmp_path, content, keys):
    assert rows(read(tmp_path, content, **keys)[0]) == TRUTH


@pytest.mark.parametrize("save", ["to_parquet", "to_excel"])
def test_parquet_and_workbooks(tmp_path, save):
    path = tmp_path / ("means.xlsx" if save == "to_excel" else "means.parquet")
    getattr(pd.DataFrame(TRUTH, columns=["basin", "time", "value"]), save)(path, index=False)
    assert rows(read_reference(Reference(path=str(path)))[0]) == TRUTH


def test_one_basin_needs_no_name_and_what_is_dropped_is_counted(tmp_path):
    table, notes = read(tmp_path, "time,value\n2021-04-01,3\n2021-04-01,3\n2021-05-01,NA\n")
    assert rows(table) == [("", pd.Timestamp("2021-04-01"), 3.0)]
    assert [note.split()[-2:] for note in notes] == [["merged:", "1."], ["out:", "1."]]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (PLAIN + "b,2021-04-01,1\n", {}, "line 4: there are two values for 'b'.* line 3"),
        (PLAIN + "b,2021-05-01,-9999\n", {}, "line 4.*reference.missing"),
        (PLAIN + "b,2021-05-01,inf\n", {}, "line 4.*not an amount"),
        (PLAIN + "b,2021-05-01,1,5\n", {}, "line 4: has 4 cells"),
        (PLAIN.replace("value", "value_m"), {"units": "mm"}, "in m, but reference.units is mm"),
        (PLAIN.replace("value", "value (mm/h)"), {}, "no depth of water"),
        (PLAIN.replace("value", "amount"), {}, "reference.columns.value"),
        ("time,value\n03/04/2021,1\n", {}, "reference.date_order"),
        ("basin,time,value\n", {}, "holds no value"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **keys)


@pytest.mark.parametrize(
    "keys", [{"download": {"service": "3dep"}}, {"units": "degC"}, {"columns": {"site": "a"}}]
)
def test_a_bad_key_is_refused(keys):
    with pytest.raises(ValidationError, match=next(iter(keys))):
        Reference(path="means.csv", **keys)


@pytest.mark.parametrize(
    "body",
    [
        "a,2020-01-01 01:00,1\na,2020-01-01T03:00+01:00,2",
        "a,20200101T0100,1\na,2020-02,2",
        "a,2020-01-01 01:00\na,2020-01-01 02:00,2,\na,2020-01-01 03:00,2,checked",
        "a,,1\na,2020-01-01,NaN\nb,2020-01-01,",
        "007,2020-01-01,1.234\nNA,2020-01-01,1e-3\n,2020-01-01,2\nUpper  Main,2020-01-01,3",
    ],
)
def test_a_rain_file_reads_as_plain_csv_with_iso_times_does(tmp_path, body):
    table, _ = read(tmp_path, f"basin,time,value\n{body}\n", lenient=True)
    plain = pd.read_csv(
        tmp_path / "means.csv",
        usecols=["basin", "time", "value"],
        dtype={"basin": str, "value": float},
        keep_default_na=False,
        na_values={"value": ["", "NaN"]},
    )
    plain["time"] = pd.to_datetime(plain["time"], format="ISO8601", utc=True).dt.tz_localize(None)
    plain = plain.dropna(subset="time").sort_values(["basin", "time"], ignore_index=True)
    pd.testing.assert_frame_equal(table, plain)


def test_the_lidar_basin_means(shared):
    path = shared / "data/snow/lidar/basin_means.csv"
    table, notes = read_reference(Reference(path=str(path)))
    plain = pd.read_csv(path, parse_dates=["time"]).sort_values(["basin", "time"])
    assert rows(table) == rows(plain) and not notes
    assert np.issubdtype(table["time"].dtype, np.datetime64)
