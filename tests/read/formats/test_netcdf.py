import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hydro_est.errors import InputError
from hydro_est.store.readings import read_readings
from tests.read.reading import read, series, values
from tests.studies import example_settings, run_study

TIMES = pd.date_range("2020-05-01 01:00", periods=2, freq="1h").to_numpy()
RAIN = {"standard_name": "lwe_thickness_of_precipitation_amount", "units": "cm"}
STATIONS = {
    "code": ("station", np.array([b"007", b"b"]), {"cf_role": "timeseries_id"}),
    "latitude": ("station", [50.0, 50.1]),
    "longitude": ("station", [11.0, 11.1]),
    "alt": ("station", [1000, 2000], {"units": "ft"}),
}
LAYOUTS = {
    "orthogonal": {"time": TIMES, "p": (("time", "station"), [[1, 3], [2, np.nan]], RAIN)},
    "incomplete": {
        "time": (("station", "obs"), np.array([TIMES, [TIMES[0], "NaT"]], TIMES.dtype)),
        "p": (("station", "obs"), [[1, 2], [3, np.nan]], RAIN),
    },
    "contiguous": {
        "count": ("station", [2, 1], {"sample_dimension": "obs"}),
        "time": ("obs", TIMES[[0, 1, 0]]),
        "p": ("obs", [1, 2, 3], RAIN),
    },
    "indexed": {
        "index": ("obs", [0, 1, 0], {"instance_dimension": "station"}),
        "time": ("obs", TIMES[[0, 0, 1]]),
        "p": ("obs", [1, 3, 2], RAIN),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_cf_layouts(tmp_path, layout):
    xr.Dataset(STATIONS | LAYOUTS[layout]).to_netcdf(tmp_path / "a.nc")
    readings = read(tmp_path / "a.nc", network=True)
    assert values(readings, site="007") == {"2020-05-01 01:00": 10, "2020-05-01 02:00": 20}
    assert values(readings, site="b")["2020-05-01 01:00"] == 30
    assert list(readings.sites.loc["007", ["lat", "elevation"]]) == [50, pytest.approx(304.8)]


def test_bounds_give_a_totals_span_wherever_it_is_stamped(tmp_path):
    bounds = np.stack([TIMES, TIMES + np.timedelta64(1, "h")], axis=1)
    data = xr.Dataset({"p": ("time", [1, 2], RAIN), "span": (("time", "side"), bounds)})
    data = data.assign_coords(time=("time", TIMES, {"bounds": "span"}))
    data.to_netcdf(tmp_path / "a.nc", encoding={"time": {"units": "hours since 2020-01-01"}})
    readings = read(tmp_path / "a.nc")
    assert values(readings, site="a") == {"2020-05-01 02:00": 10, "2020-05-01 03:00": 20}
    assert list(series(readings)["start"]) == list(TIMES)


def test_a_grid_is_refused(tmp_path):
    grid = xr.Dataset({"p": (("time", "y", "x"), np.zeros((2, 2, 2)), RAIN)}, {"time": TIMES})
    grid.to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match="Gridded data"):
        read(tmp_path / "a.nc")


@pytest.mark.parametrize(
    ("kind", "wanted"),
    [("snow", "swe"), ("areal_rain", "rain"), ("station_rain", "rain"), ("water_quality", "any")],
)
def test_a_studys_own_series_reads_back(tmp_path, kind, wanted):
    settings = example_settings(kind, tmp_path)
    paths = run_study(settings, tmp_path / "study", until="standardize", skip=["domain"])
    first, again = read_readings(paths.readings), read(paths.series, wanted, timezone="+05:00")
    assert again.daily == first.daily
    assert first.units.items() <= again.units.items()
    pd.testing.assert_series_equal(again.sites["lat"], first.sites["lat"])
    both = first.table.merge(again.table, on=["site", "variable", "time"]).dropna(subset="value_y")
    assert len(both) > 0.9 * first.table["value"].count()
    both = both.dropna(subset="value_x")
    np.testing.assert_allclose(both["value_y"], both["value_x"], rtol=1e-6)


def write_stored(path, kind, stored, attributes=(), ragged=None):
    """Five samples, of which only the first are written, as a program that appends would."""
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("obs", 5)
        time, rain = file.createVariable("time", "f8", "obs"), file.createVariable("p", kind, "obs")
        time.units, time[:4] = "hours since 2020-05-01", [1, 2, 3, 4]
        rain[: len(stored)] = stored
        rain.setncatts({**RAIN, "units": "mm", **dict(attributes)})
        if ragged:
            attribute, along, points_to, numbers = ragged
            file.createDimension("station", 3)
            ids = file.createVariable("station_id", str, "station")
            ids.cf_role, ids[0], ids[1] = "timeseries_id", "a", "b"
            key = file.createVariable("key", "i4", along)
            key.setncattr(attribute, points_to)
            key[: len(numbers)] = numbers
    return path


@pytest.mark.parametrize(
    ("kind", "stored", "attributes", "expected"),
    [
        ("f4", [1, 2, 3], {}, [1, 2, 3, None]),
        ("i2", [1, 2, 3], {"scale_factor": 0.5}, [0.5, 1, 1.5, None]),
        ("f4", [0, 0.1, 7, -1], {"valid_range": [0, 0.1]}, [0, 0.1, None, None]),
        ("f8", [0, 5, 7, -1], {"valid_min": 1}, [None, 5, 7, None]),
        ("i2", [10, 11, 4], {"valid_max": np.int16(10), "scale_factor": 0.1}, [1, None, 0.4, None]),
        ("i2", [3, 4, 1], {"valid_max": 0.3, "scale_factor": 0.1}, [0.3, None, 0.1, None]),
    ],
)
def test_unwritten_and_invalid_values_are_missing(tmp_path, kind, stored, attributes, expected):
    readings = read(write_stored(tmp_path / "a.nc", kind, stored, attributes))
    assert list(values(readings).values()) == expected
    assert ("valid range" in str(readings.notes)) == ("valid" in str(attributes))


COUNTS, INDEX = ("sample_dimension", "station", "obs"), ("instance_dimension", "obs", "station")


@pytest.mark.parametrize("ragged", [(*COUNTS, [2, 1]), (*INDEX, [0, 0, 1])])
def test_ragged_files_may_have_spare_samples_and_sites(tmp_path, ragged):
    readings = read(write_stored(tmp_path / "a.nc", "f4", [1, 2, 3], ragged=ragged))
    assert list(readings.sites.index) == ["a", "b"]
    assert [list(values(readings, site=site).values()) for site in "ab"] == [[1, 2], [3]]
    assert "belong to no site are left out (1)" in str(readings.notes)


@pytest.mark.parametrize("ragged", [(*COUNTS, [4, 2]), (*INDEX, [0, 3])])
def test_a_ragged_file_that_overruns_is_refused(tmp_path, ragged):
    with pytest.raises(InputError, match="'key'"):
        read(write_stored(tmp_path / "a.nc", "f4", [1, 2, 3], ragged=ragged))
