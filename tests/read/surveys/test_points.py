from dataclasses import replace

import numpy as np
import pandas as pd
import pyproj
import pytest

from hydro_est.config.surveys import Surveys
from hydro_est.errors import InputError
from hydro_est.read.surveys import read_surveys
from tests.rasters import UTM
from tests.read.surveys.area import DOMAIN, read

X, Y = np.array([301_200.0, 304_700.0]), np.array([4_208_300.0, 4_205_100.0])
LON, LAT = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform(X, Y)
POINTS = pd.DataFrame(
    {"time": "2019-04-17", "lat": LAT, "lon": LON, "elevation": 3048.0, "value": [254.0, 0.0]}
)
MAPPED = POINTS.drop(columns=["lat", "lon"]).assign(x=X, y=Y)
MM = {"units": "mm"}


def saved(folder, table, name="points.csv", **options):
    table.to_csv(folder / name, index=False, **options)
    return folder / name


@pytest.mark.parametrize(
    ("table", "name", "keys"),
    [
        (POINTS.assign(name="a", slope=[1, 2]), "a.csv.gz", MM),
        (MAPPED, "a.csv", MM | {"crs": UTM}),
        (POINTS.assign(time="2019-04-17 11:40", value=[10, -0.01]), "a.csv", {"units": "in"}),
        (POINTS.assign(elevation=10_000), "a.csv", MM | {"elevation_units": "ft"}),
        (POINTS.rename(columns={"value": "SWE (mm)", "time": "Date"}), "a.csv", {}),
        (POINTS.drop(columns="time"), "a.csv", MM | {"date": 20190417}),
        (POINTS.drop(columns="time").assign(value=[0.254, 0]), "swe_m_2019-04-17.csv", {}),
        (
            pd.concat([POINTS, POINTS, POINTS.assign(value=-9, lat=np.nan)]),
            "a.csv",
            MM | {"missing": -9},
        ),
    ],
)
@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ",", "encoding": "utf-8-sig"}])
def test_any_spelling_gives_the_same_points(tmp_path, table, name, keys, options):
    found, _ = read(saved(tmp_path, table, name, **options), **keys)
    assert list(found) == ["time", "x_km", "y_km", "elevation", "value"]
    assert (found["time"] == "2019-04-17").all()
    expected = [X / 1000, Y / 1000, [3048] * 2, [254, 0]]
    np.testing.assert_allclose(found.iloc[:, 1:].T, expected, atol=1e-6)


def test_points_more_than_a_cell_from_the_mapped_ones_are_left_out(tmp_path):
    x, y = np.random.default_rng(0).uniform([296, 4200], [312, 4214], (500, 2)).T
    days = pd.Timestamp("2019-04-17") - pd.to_timedelta(np.arange(500), "D")
    table = pd.DataFrame({"time": days, "x": 1000 * x, "y": 1000 * y, "value": 100})
    found, notes = read(saved(tmp_path, table), crs=UTM, **MM)
    near = np.abs(np.column_stack([x, y])[:, None] - DOMAIN.cells).max(axis=2).min(axis=1) < 1.5
    assert list(found["time"]) == sorted(days[near]) and found["elevation"].isna().all()
    assert notes == [f"Survey points outside the mapped area were left out: {sum(~near)} of 500."]


@pytest.mark.parametrize("table", [POINTS.assign(lon=LON - 12), POINTS.assign(value=None)])
def test_a_file_with_nothing_on_the_area_is_a_caution(tmp_path, table):
    found, notes = read(saved(tmp_path, table), **MM)
    assert found.empty and notes[-1].startswith("Caution:")
    assert found.dtypes.equals(read(saved(tmp_path, POINTS), **MM)[0].dtypes)


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (POINTS, {}, "states no units. Set surveys.units"),
        (POINTS, {"units": "m"}, "line 2.*254.0 m of water"),
        (POINTS.assign(value=[5.5, 0.3]), MM, "look like metres"),
        (POINTS.assign(value=[90, -9999]), MM, "line 3.*surveys.missing"),
        (POINTS.assign(lat=LON, lon=LAT), MM, "point of line 2 .*swapped.*surveys.columns"),
        (POINTS.assign(lat=[LAT[0], None]), MM, "line 3.*no position"),
        (POINTS.drop(columns="lon"), MM, "surveys.columns.lon"),
        (POINTS.drop(columns="time"), MM, "surveys.columns.time"),
        (POINTS, MM | {"date": "2019-04-18"}, "line 2.*surveys.date"),
        (MAPPED, MM, "Set surveys.crs"),
        (MAPPED, MM | {"crs": "UTM"}, "surveys.crs: 'UTM'"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, table, keys, message):
    with pytest.raises(InputError, match=f"points.csv.*{message}"):
        read(saved(tmp_path, table), **keys)


def test_the_lidar_cells(shared):
    path = shared / "data/snow/lidar/cells.parquet"
    sierra = replace(
        DOMAIN,
        crs="EPSG:32611",
        x_km=np.array([300.0]),
        y_km=np.array([4150.0]),
        cell_km=300.0,
        mapped=np.ones((1, 1), bool),
    )
    found, _ = read_surveys(Surveys(path=str(path), **MM), sierra)
    plain = pd.read_parquet(path).query("lon < -115").sort_values("time", kind="stable")
    for column in ("time", "elevation", "value"):
        np.testing.assert_array_equal(found[column], plain[column])
