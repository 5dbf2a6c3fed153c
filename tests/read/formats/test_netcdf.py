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
