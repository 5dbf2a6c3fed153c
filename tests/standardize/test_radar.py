"""Simulated radar whose rain is linear in space, so that any cell's true total is known."""

import re
import shutil
import tracemalloc

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import xarray as xr
import yaml
from affine import Affine
from netCDF4 import Dataset

from hydro_est.cli import main
from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.errors import InputError
from hydro_est.pipeline.execute import run_step
from hydro_est.pipeline.resources import Size
from hydro_est.pipeline.steps import jobs_before, visible_part
from hydro_est.standardize.radar import regrid
from hydro_est.store.layout import Layout
from hydro_est.store.netcdf import notes_of, read_dataset
from hydro_est.store.radar import open_radar
from tests.studies import run_study

START, HOURS, LAEA = pd.Timestamp("2024-06-01"), 6, pyproj.CRS(3035)
FIVE = pd.Timedelta("5min")
ENDS = pd.date_range(START + FIVE, periods=12 * HOURS, freq=FIVE)
PULSE = np.random.default_rng(0).gamma(1, 0.2, len(ENDS))
HOURLY = PULSE.reshape(HOURS, 12).sum(axis=1)
X, Y = 4_321_000 + 2000.0 * np.arange(-25, 26), 3_210_000 + 2000.0 * np.arange(-22, 23)
LON, LAT = np.linspace(9.3, 10.7, 48), np.linspace(51.6, 52.4, 42)


def pattern(lon, lat):
    return 2 + (lon - 10) + 2 * (lat - 52)


def degrees(crs, x, y):
    return pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*np.meshgrid(x, y))


def projected(crs=LAEA, x=X, y=Y):
    rain = PULSE[:, None, None] * pattern(*degrees(crs, x, y))
    return xr.Dataset(
        {
            "rain": (("time", "y", "x"), rain, {"units": "mm", "grid_mapping": "crs"}),
            "crs": ((), 0, crs.to_cf()),
        },
        {"time": ENDS, "y": y, "x": x},
    )


def geographic():
    rain = PULSE[:, None, None] * pattern(*np.meshgrid(LON, LAT))
    variables = {"rain": (("time", "lat", "lon"), rain, {"units": "mm"})}
    return xr.Dataset(variables, {"time": ENDS, "lat": LAT, "lon": LON})


def curved():
    lon, lat = degrees(LAEA, X, Y)
    bare = projected().drop_vars(["crs", "x", "y"])
    return bare.assign_coords(lon=(("y", "x"), lon), lat=(("y", "x"), lat))


def rotated():
    pole = {"grid_north_pole_latitude": 38.0, "grid_north_pole_longitude": -170.0}
    crs = pyproj.CRS.from_cf({"grid_mapping_name": "rotated_latitude_longitude", **pole})
    axis = np.linspace(-0.45, 0.45, 46)
    return projected(crs, axis, axis).rename(x="rlon", y="rlat")


def in_km():
    km = {"units": "km"}
    return projected().assign_coords(x=("x", X / 1000, km), y=("y", Y / 1000, km))


def with_units(data, units, factor=1):
    return data.assign(rain=(data["rain"] * factor).assign_attrs(data["rain"].attrs, units=units))


def with_bounds(data, length=FIVE):
    ends = data["time"].to_numpy()
    data = data.assign(edges=(("time", "side"), np.column_stack([ends - length, ends])))
    data = data.assign_coords(time=("time", ends - length, {"bounds": "edges"}))
    data["time"].encoding["units"] = "minutes since 2024-01-01"
    return data


def shifted(data, by):
    return data.assign_coords(time=data["time"] + pd.Timedelta(by))


def running_hours():
    data = geographic()
    return data.rolling(time=12).sum(keep_attrs=True).isel(time=slice(11, None))


def gauge_study(folder, **keys):
    places = [(9.9, 51.95), (10.1, 51.93), (10.0, 52.06), (9.95, 52.0), (10.08, 52.03)]
    rows = [
        (f"g{n}", lon, lat, time, rain * pattern(lon, lat))
        for n, (lon, lat) in enumerate(places)
        for time, rain in zip(ENDS[11::12], HOURLY, strict=True)
    ]
    table = pd.DataFrame(rows, columns=["site", "lon", "lat", "time", "value"])
    if zone := keys.pop("zone", None):
        table["time"] += pd.Timedelta(hours=int(zone))
    table.to_csv(folder / "gauges.csv", index=False)
    source = {"path": str(folder / "gauges.csv"), "units": "mm", "timezone": zone}
    return {"kind": "areal_rain", "observations": source, "grid": {"cell_km": 2}, **keys}


@pytest.fixture(scope="module")
def gauges(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gauges")
    settings = gauge_study(folder)
    return settings, run_study(settings, folder / "study", until="standardize")


@pytest.fixture
def read(gauges, tmp_path):
    """Runs the radar step on a dataset, or on the files named radar*."""

    def run(data=None, **keys):
        if data is not None:
            data.to_netcdf(tmp_path / "radar.nc")
        shutil.copytree(gauges[1].root, tmp_path / "study", dirs_exist_ok=True)
        study = ArealRainStudy(**gauges[0], radar={"path": str(tmp_path / "radar*"), **keys})
        run_step("radar", study, Layout(tmp_path / "study"))
        return Layout(tmp_path / "study")

    return run


def pulses(paths, steps=None, lead=0.0, times=slice(None)):
    """Totals over the true pattern, (steps, cells): the same in all cells if they lie right."""
    series = read_dataset(paths.series).isel(time=times)
    with open_radar(paths.radar, series) as radar:
        totals = radar.totals(np.arange(series.sizes["time"]) if steps is None else steps, lead)
        places = degrees(series.attrs["sites_crs"], 1000 * radar.x_km, 1000 * radar.y_km)
    return (totals / pattern(*places)).reshape(len(totals), -1)


def assert_true(found, truth=HOURLY):
    """A shift of 100 m would be an error of 7e-4."""
    np.testing.assert_allclose(found, np.broadcast_to(truth[:, None], found.shape), rtol=2e-4)


def notes(paths):
    return " ".join(notes_of(read_dataset(paths.radar, ())))


SAME_RAIN = {
    "projected": (projected, {}),
    "axes in km": (in_km, {}),
    "declared crs": (lambda: projected().drop_vars("crs"), {"crs": "EPSG:3035"}),
    "falling axes": (lambda: projected().sortby(["x", "y", "time"], ascending=False), {}),
    "time last": (lambda: geographic().transpose("lon", "lat", "time"), {}),
    "a level": (lambda: geographic().expand_dims(height=[2.0], axis=1), {}),
    "a turn of longitude": (lambda: geographic().assign_coords(lon=LON - 360), {}),
    "curved": (curved, {}),
    "curved, x first": (lambda: curved().transpose("time", "x", "y"), {}),
    "rotated pole": (rotated, {}),
    "inches": (lambda: with_units(geographic(), "in", 1 / 25.4), {}),
    "declared units": (lambda: with_units(geographic(), "", 10), {"units": "0.1 mm"}),
    "rates": (lambda: shifted(with_units(geographic(), "mm h-1", 12), -FIVE / 2), {}),
    "bounded flux": (lambda: with_bounds(with_units(geographic(), "kg m-2 s-1", 1 / 300)), {}),
    "bounds over keys": (lambda: with_bounds(geographic()), {"stamp": "end", "interval": "1h"}),
    "stamped at the start": (lambda: shifted(geographic(), -FIVE), {"stamp": "start"}),
    "local time": (lambda: shifted(geographic(), "2h"), {"timezone": "Europe/Berlin"}),
    "hours every 5 minutes": (running_hours, {"interval": "1h"}),
    "beside a quality": (lambda: geographic().assign(quality=lambda d: d["rain"].drop_attrs()), {}),
    "chosen": (lambda: geographic().assign(rain2=lambda d: d["rain"] * 2), {"variable": "rain"}),
}


@pytest.mark.parametrize("case", SAME_RAIN)
def test_every_way_to_write_the_rain_gives_its_true_totals(read, case):
    make, keys = SAME_RAIN[case]
    assert_true(pulses(read(make(), **keys)))


def test_files_may_overlap_change_their_grid_and_hold_one_frame(read, tmp_path):
    projected().isel(time=slice(30, None)).to_netcdf(tmp_path / "radar_a.nc")
    geographic().isel(time=slice(2, 33)).to_netcdf(tmp_path / "radar_b.nc")
    curved().isel(time=1).to_netcdf(tmp_path / "radar_c.nc")
    curved().isel(time=0, drop=True).to_netcdf(tmp_path / "radar_20240601T0005.nc")
    assert_true(pulses(paths := read()))
    assert "3 radar frames repeat" in notes(paths)


def write_tiff(path, frames, labels=(), crs=LAEA):
    corner = Affine(2000, 0, X[0] - 1000, 0, -2000, Y[-1] + 1000)
    profile = {"count": len(frames), "height": len(Y), "width": len(X), "dtype": "int32"}
    with rasterio.open(path, "w", crs=crs, transform=corner, **profile) as raster:
        raster.write(np.rint(frames[:, ::-1] * 1e6))
        raster.scales = [1e-6] * len(frames)
        for band, label in enumerate(labels, 1):
            raster.set_band_description(band, label)


@pytest.mark.parametrize(
    ("spelling", "keys"),
    [
        ("1km_%Y%m%d_%H%M", {}),
        ("%Y-%m-%dT%H", {}),
        ("10000-%y%m%d%H%M", {"time_format": "-%y%m%d%H%M"}),
    ],
)
def test_geotiffs_are_timed_by_their_names(read, tmp_path, spelling, keys):
    for end, rain in zip(ENDS[11::12], hourly_grids(), strict=True):
        write_tiff(tmp_path / f"radar_{end:{spelling}}.tif", rain[None])
    assert_true(pulses(read(units="mm", **keys)))


def hourly_grids():
    return HOURLY[:, None, None] * pattern(*degrees(LAEA, X, Y))


def test_bands_are_timed_by_their_descriptions_whose_zone_comes_first(read, tmp_path):
    labels = [end.isoformat() for end in ENDS.tz_localize("UTC").tz_convert("-05:00")]
    write_tiff(tmp_path / "radar.tif", projected()["rain"].to_numpy(), labels, crs=None)
    assert_true(pulses(read(units="mm", crs="EPSG:3035", timezone="+09:00")))
    write_tiff(tmp_path / "radar.tif", projected()["rain"].to_numpy())
    with pytest.raises(InputError, match="descriptions of its 72 bands"):
        read(units="mm")


def test_steps_are_those_of_the_series_given_and_may_be_shifted(read):
    paths = read(geographic())
    assert_true(pulses(paths, np.array([2, 0, 2]), times=slice(2, 5)), HOURLY[[4, 2, 4]])
    so_far = np.r_[0, PULSE.cumsum()]
    for lead in (450, -200):
        edges = np.interp(3600 * np.arange(1, 6) - lead, 300 * np.arange(len(so_far)), so_far)
        assert_true(pulses(paths, np.arange(1, 5), lead), np.diff(edges))
    assert np.isnan(pulses(paths, np.array([0]), 1800)).all()


def test_short_frames_are_summed_across_pieces(read, monkeypatch):
    monkeypatch.setattr(regrid, "PIECE_VALUES", 10_000)
    minutes = pd.date_range(START, periods=60 * HOURS + 1, freq="1min")[1:]
    paths = read(with_units(geographic(), "mm", 0.2).reindex(time=minutes, method="bfill"))
    assert_true(pulses(paths))
    assert read_dataset(paths.radar).indexes["time"].equals(ENDS)


def test_uneven_scans_of_a_steady_rate_leave_no_gaps(read):
    seconds = np.random.default_rng(1).integers(240, 380, 90).cumsum() - 900
    steady = with_units(geographic(), "mm/h", 3 / PULSE[0]).isel(time=0, drop=True)
    paths = read(steady.expand_dims(time=START + pd.to_timedelta(seconds, "s")))
    np.testing.assert_allclose(pulses(paths), 3, rtol=2e-3)


def test_a_step_with_nearly_all_its_frames_is_scaled_up_and_others_are_unknown(read):
    data = geographic()
    for frame, value in {0: np.nan, 12: -1, 13: 9999, 24: 55, 36: np.nan, 37: np.nan}.items():
        data["rain"][frame] = value
    paths = read(data.drop_isel(time=[38, *range(48, 60)]), missing=55)
    truth = [*(12 * PULSE[a:b].mean() for a, b in ((1, 12), (14, 24), (25, 36))), np.nan, np.nan]
    assert_true(pulses(paths), np.array([*truth, HOURLY[5]]))
    assert all(words in notes(paths) for words in ("4 of 6 steps", "negative", "too large"))


def test_cells_beyond_the_radar_are_unknown_and_said_to_be(read):
    paths = read(geographic().sel(lon=slice(None, 10.02)))
    assert 0.4 < np.isnan(pulses(paths)).mean() < 0.55
    assert "3 of 5 gauges" in notes(paths)


def test_a_rate_taken_for_an_amount_is_doubted(read):
    assert re.search(
        r"Caution: the radar has (11\.9|12\.0)", notes(read(with_units(geographic(), "mm", 12)))
    )


def running_totals():
    data = with_bounds(geographic())
    data["edges"][:, 0] = START.to_datetime64()
    return data


REFUSED = {
    "no pixel within 20 km": lambda: geographic().assign_coords(lat=LAT - 5),
    "no frame in the gauges' record": lambda: shifted(geographic(), "30D"),
    "states no units": lambda: with_units(geographic(), ""),
    "not those of rain": lambda: with_units(geographic(), "K"),
    "reflectivity": lambda: with_units(geographic(), "dBZ"),
    "single time": lambda: geographic().isel(time=[11]),
    "less at 2024-06-01 00:10": lambda: geographic().isel(time=[0, 1, 4, 7, 10, 13]),
    "Set step: 3h": lambda: geographic().isel(time=[35, 71]),
    "radar.stamp": lambda: (
        geographic().isel(time=[0, 0]).assign_coords(time=[START, START + 288 * FIVE])
    ),
    "running totals": running_totals,
    "Set radar.crs": lambda: projected().drop_vars("crs"),
    "radar.variable": lambda: geographic().assign(rain2=lambda d: d["rain"]),
    "2 grids along 'member'": lambda: geographic().expand_dims(member=2),
    "lies on no grid": lambda: geographic().drop_vars(["lat", "lon"]),
    "gives no step a total": lambda: with_units(geographic(), "mm", np.nan),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_is_refused_and_leaves_no_file(read, tmp_path, message):
    with pytest.raises(InputError, match=rf"radar(\*|\.nc): .*{message}"):
        read(REFUSED[message]())
    assert not list((tmp_path / "study").rglob("*radar*"))


def test_units_may_not_contradict_the_file(read):
    with pytest.raises(InputError, match="is in mm, but"):
        read(geographic(), units="mm/h")


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_file_cut_short_is_refused(read, tmp_path, form):
    geographic().to_netcdf(path := tmp_path / "radar.nc", format=form)
    path.write_bytes(path.read_bytes()[:-50_000])
    with pytest.raises(InputError, match="cut short"):
        read()


@pytest.mark.parametrize(("zone", "hour"), [("+02", 6), ("-01", 3)])
def test_as_of_is_on_the_gauges_clock(tmp_path, zone, hour):
    geographic().to_netcdf(tmp_path / "radar.nc")
    radar, as_of = {"path": str(tmp_path / "radar.nc")}, f"2024-06-01 {hour:02}:00"
    settings = gauge_study(tmp_path, zone=zone, radar=radar, as_of=as_of)
    paths = run_study(settings, tmp_path / "study", until="radar")
    assert_true(pulses(paths), HOURLY[:4])
    assert read_dataset(paths.radar).indexes["time"].equals(ENDS[:48])


def test_memory_does_not_grow_with_the_frames(read, tmp_path, monkeypatch):
    monkeypatch.setattr(regrid, "PIECE_VALUES", 50_000)
    peaks = []
    for spacing in ("5min", "20s"):
        times = pd.date_range(START, ENDS[-1], freq=spacing)[1:]
        geographic().reindex(time=times, method="bfill").to_netcdf(tmp_path / "radar.nc")
        tracemalloc.start()
        read()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


def test_only_with_radar_does_a_fit_wait_for_the_basins(gauges):
    plain, with_radar = (
        ArealRainStudy(**gauges[0]),
        ArealRainStudy(**gauges[0], radar={"path": "r"}),
    )
    assert visible_part(plain, "fit").radar is None
    assert not hasattr(visible_part(plain, "fit"), "basins")
    assert not hasattr(visible_part(with_radar, "standardize"), "radar")
    assert jobs_before(with_radar, "fit")[-1] == ("radar", "")


def test_a_long_radar_record_asks_a_cluster_for_time_but_not_for_memory():
    short, long = Size(1005, in_pieces=1000), Size(100_005, in_pieces=100_000)
    assert long.mem_mb(1) == short.mem_mb(1) < 3000
    assert long.runtime(1) > short.runtime(1)


def test_check_describes_the_radar(tmp_path, capsys):
    projected().to_netcdf(tmp_path / "radar.nc")
    settings = gauge_study(tmp_path, radar={"path": str(tmp_path / "radar.nc")})
    (tmp_path / "study.yaml").write_text(yaml.safe_dump({"studies": {"storm": settings}}))
    assert main(["check", str(tmp_path / "study.yaml")]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "72 frames of 5 min" in said and "cells of 2 km" in said
    assert "covers 6 of 6 steps, and in those 100.0%" in said


def test_real_time_takes_nothing_from_a_frame_that_ends_after_its_step(tmp_path):
    """The hourly frames end at ten to the hour, and the last one is changed."""
    models = {"auto": {"method": "auto"}, "live": {"method": "auto", "real_time": True}}
    hours = shifted(geographic().isel(time=slice(11, None, 12)), "-10min")
    hours["rain"].data[:] = HOURLY[:, None, None] * pattern(*np.meshgrid(LON, LAT))
    hours.to_netcdf(tmp_path / "radar.nc")
    settings = gauge_study(tmp_path, radar={"path": str(tmp_path / "radar.nc")}, models=models)
    paths = run_study(settings, tmp_path / "study", until="estimate")
    before = {name: read_dataset(paths.estimate(name)) for name in models}
    with Dataset(paths.radar, "a") as radar:
        radar["rain"][-1] *= np.random.default_rng(0).uniform(1, 3, radar["rain"].shape[1:])
    for name, is_later in (("auto", True), ("live", False)):
        run_step("estimate", ArealRainStudy(**settings), paths, name)
        change = (read_dataset(paths.estimate(name)) - before[name][["mean"]])["mean"][:, :-1]
        assert bool(abs(change).max() > 1e-9) == is_later
        assert bool(before[name]["uses_later_readings"].any()) == is_later
