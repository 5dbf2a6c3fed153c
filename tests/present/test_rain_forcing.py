import json
import re
import shutil
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError
from pyproj import Transformer

from hydro_est.config.areal_rain import ArealRainStudy
from hydro_est.errors import InputError
from hydro_est.pipeline.execute import run_step
from hydro_est.present import page
from hydro_est.present.areal_rain import forcing
from hydro_est.present.areal_rain.forcing import cf
from hydro_est.present.areal_rain.forcing.swmm import station_ids
from hydro_est.standardize.areal_rain.calendar import Calendar
from hydro_est.store.domain import read_domain
from hydro_est.store.layout import Layout
from hydro_est.store.netcdf import read_dataset
from tests.rain import rain_study, showers
from tests.studies import run_study

PLACES = np.array([[0, 0], [20, 1], [1, 18], [22, 21], [9, 12]])
BASINS = {"Roter Main; Süd": (2, 2, 18, 18), "roter main süd": (2, 2, 10, 10)}
HOUR = pd.Timedelta(hours=1)
GAP = slice(50, 53)
PROJECT = """[OPTIONS]
FLOW_UNITS CMS
START_DATE 01/25/2020
END_DATE 02/15/2020
WET_STEP 0:05:00
DRY_STEP 1:00:00
ROUTING_STEP 300
REPORT_STEP 1:00:00
{gauges}
[SUBCATCHMENTS]
{catchments}
[OUTFALLS]
out 0 FREE
[REPORT]
SUBCATCHMENTS ALL
"""


def settings_in(folder, rain=None, **keys):
    if rain is None:
        rain = showers(PLACES, 480, np.random.default_rng(0))
        rain[GAP] = np.nan
    shapes = [shapely.box(*(1000 * np.array(box) + [5e5, 55e5] * 2)) for box in BASINS.values()]
    gpd.GeoDataFrame({"name": list(BASINS)}, geometry=shapes, crs=32632).to_file(folder / "b.gpkg")
    return rain_study(folder, rain, PLACES, "2020-01-25 01:00") | {
        "basins": {"path": str(folder / "b.gpkg"), "name": "name"},
        "grid": {"cell_km": 2},
        "models": {"kitanidis": {"method": "unknown_input"}},
        "ensemble": {"members": 40, "seed": 3},
        "forcing": ["grid", "basins", "swmm"],
        **keys,
    }


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forcing")
    settings = settings_in(folder)
    return settings, run_study(settings, folder / "study")


def table(paths, name):
    return pd.read_csv(paths.tables / f"{name}.csv")


def test_days_sum_their_hours_and_a_gap_is_not_passed_off_as_whole(study):
    _, paths = study
    hours, days = table(paths, "basins/kitanidis"), table(paths, "daily_totals")
    dates = (pd.to_datetime(hours["time"]) - HOUR).dt.strftime("%Y-%m-%d")
    sums = hours.groupby(["basin", dates], sort=False)["mean"].sum()
    assert list(sums.index) == list(zip(days["basin"], days["time"], strict=True))
    assert_allclose(days["known_part"], sums, rtol=1e-6)
    broken = days["time"] == "2020-01-27"
    assert_array_equal(days["steps_missing"], 3 * broken)
    assert days.loc[broken, ["mean", "lower", "upper"]].isna().all(axis=None)
    assert days[~broken].eval("0 <= lower <= mean <= upper").all()
    months = table(paths, "monthly_totals")
    assert months["steps_missing"][:2].tolist() == [24 * 24 + 3, 16 * 24]


def test_the_tables_and_the_report_have_the_intervals_of_the_stored_members(study):
    _, paths = study
    storm = table(paths, "storms").query("storm == 1").nlargest(1, "total").iloc[0]
    with xr.open_dataset(paths.forcing / "basins.nc") as file:
        assert file["precipitation"].dims == ("realization", "basin", "time")
        members = file["precipitation"].swap_dims(basin="basin_name").load()
        assert_allclose(members.mean("realization"), file["mean"], rtol=1e-5, atol=1e-9)
    sums = members.sel(basin_name=storm["basin"], time=slice(storm["first"], storm["last"]))
    ends = np.quantile(sums.sum("time"), [0.05, 0.95], method="hazen")
    assert_allclose([storm["total_lower"], storm["total_upper"]], ends, rtol=1e-5)
    report = paths.report.read_text()
    stated = re.search(r"and brought \S+ mm \(90% interval (\S+) to (\S+) mm\)", report)
    assert_allclose(np.array(stated.groups(), float), ends, rtol=0.01)
    assert re.search(r"mm \(\S+ to \S+\) in the last 7 days", report)
    assert "Steps without an estimate: 3. SWMM takes them as dry" in report
    assert "too few months" in report


def test_the_grid_has_bounds_a_place_and_the_basins_rain(study):
    _, paths = study
    domain, basins = read_domain(paths.domain), read_dataset(paths.estimate("kitanidis"))
    with xr.open_dataset(paths.forcing / "grid.nc") as file:
        assert_array_equal(file["time_bnds"].T, [basins["time"] - HOUR, basins["time"]])
        assert file["precipitation"].cell_methods == "time: sum"
        own = file["precipitation"].sel(x=1000 * domain.x_km, y=1000 * domain.y_km)
        cells = own.to_numpy()[:, domain.mapped]
    means = domain.cover_km2 @ cells.T / domain.cover_km2.sum(axis=1)[:, None]
    assert_allclose(means, basins["mean"], rtol=0.02, atol=0.02)
    with rasterio.open(f"netcdf:{paths.forcing / 'grid.nc'}:precipitation") as raster:
        assert raster.crs.to_epsg() == 32632
        assert_allclose(raster.bounds, [498e3, 5498e3, 522e3, 5522e3], atol=2000)
        # A cell of the importer's, astride the divide, has rain all round it.
        assert next(raster.sample([(500_100, 5_510_000)], 1))[0] >= 0


def test_sites_in_degrees_give_a_grid_in_utm_with_the_rain_in_its_place(study, tmp_path):
    settings, paths = settings_in(tmp_path), study[1]
    sites = pd.read_csv(tmp_path / "sites.csv")
    lon, lat = Transformer.from_crs(32632, 4326, always_xy=True).transform(sites["x"], sites["y"])
    sites[["site"]].assign(lon=lon, lat=lat).to_csv(tmp_path / "sites.csv", index=False)
    del settings["sites"]["crs"]
    other = run_study(settings | {"forcing": ["grid"]}, tmp_path / "study", "forcing")
    assert read_domain(other.domain).grid_mapping["grid_mapping_name"].startswith("lambert_azi")
    ours, theirs = (read_dataset(each.forcing / "grid.nc") for each in (other, paths))
    assert ours["crs"].grid_mapping_name == "transverse_mercator"
    inner = {"x": slice(502e3, 518e3), "y": slice(5518e3, 5502e3)}
    assert_allclose(*(one["precipitation"].sel(inner) for one in (ours, theirs)), atol=0.02)


def test_some_dates_in_small_pieces_have_the_numbers_of_the_whole(study, tmp_path, monkeypatch):
    settings, paths = study
    monkeypatch.setattr(cf, "_PIECE_ENTRIES", 1500)
    dates = {"forcing_dates": ["2020-01-27", "2020-01-28"]}
    part = run_study(settings | dates, tmp_path, "forcing")
    for name in ("grid.nc", "basins.nc"):
        some, whole = (read_dataset(each.forcing / name)["precipitation"] for each in (part, paths))
        assert_allclose(some, whole.isel(time=slice(48, 96)), atol=1e-6)


def test_the_swmm_engine_reads_the_same_rain_at_the_same_hours(study):
    _, paths = study
    gauges = (paths.forcing / "swmm_raingages.txt").read_text(encoding="utf-8")
    stations = re.findall(r"^(\S+) VOLUME", gauges, re.MULTILINE)
    catchments = "\n".join(f"s{i} {name} out 10 100 300 1 0" for i, name in enumerate(stations))
    project = PROJECT.format(gauges=gauges, catchments=catchments)
    (paths.forcing / "test.inp").write_text(project, encoding="utf-8")
    engine = (
        "from swmm.toolkit import output, shared_enum, solver\n"
        "solver.swmm_run('test.inp', 'test.rpt', 'test.out')\n"
        "output.open(handle := output.init(), 'test.out')\n"
        "rain = shared_enum.SubcatchAttribute.RAINFALL\n"
        "series = [output.get_subcatch_series(handle, i, rain, 0, 478) for i in (0, 1)]\n"
        "open('test.json', 'w').write(str([list(each) for each in series]))"
    )
    # In a process of its own, which starts where the rain file is.
    subprocess.run([sys.executable, "-c", engine], cwd=paths.forcing, check=True)
    ours = read_dataset(paths.estimate("kitanidis"))["mean"].fillna(0)
    summary = (paths.forcing / "test.rpt").read_text(errors="replace").split("Runoff Summary")[1]
    totals = re.findall(r"^ +s\d +(\S+)", summary, re.MULTILINE)
    assert_allclose(np.array(totals, float), ours.sum("time"), atol=0.011)
    # SWMM's first report, at 01:00, has the intensity of the hour that starts then.
    assert_allclose(json.loads((paths.forcing / "test.json").read_text()), ours[:, 1:], atol=1e-4)
    gap = f";No estimate for {stations[0]} from 2020-01-27 02:00 to 2020-01-27 05:00"
    assert gap in (paths.forcing / "swmm_rain.dat").read_text()


def test_station_ids_are_single_words_that_differ_in_more_than_case():
    names = ["Süd; 1", "SUD 1", "sud_1_2", "雨", "[x]"]
    assert station_ids(names) == ["Sud_1", "SUD_1_2", "sud_1_2_2", "basin", "x"]


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"forcing": ["grid"]}, r"grid.nc would hold 480 steps.*forcing_dates.*grid.cell_km"),
        ({"forcing": ["basins"]}, r"480 steps of 80 series.*ensemble.members"),
        ({"forcing_dates": ["2021-01-01", "2021-01-02"]}, "runs from 2020-01-25 to 2020-02-14"),
    ],
)
def test_files_that_cannot_be_written_are_refused_with_the_fix(study, keys, message, monkeypatch):
    settings, paths = study
    monkeypatch.setattr(forcing, "_MOST_GIGABYTES", 1e-5)
    with pytest.raises(InputError, match=message):
        run_step("forcing", ArealRainStudy.model_validate(settings | keys), paths)


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"forcing_dates": ["2020-02-01", "2020-01-01"]}, "first date first"),
        ({"forcing_dates": ["2020-01-01", "2020-02-01"], "forcing": []}, "no file to apply to"),
    ],
)
def test_dates_that_make_no_sense_are_refused(study, keys, message):
    with pytest.raises(ValidationError, match=message):
        ArealRainStudy.model_validate(study[0] | keys)


def test_a_date_of_a_daily_source_runs_from_its_own_midnight(tmp_path):
    rain = showers(PLACES, 40, np.random.default_rng(1))
    settings = settings_in(tmp_path, rain) | rain_study(tmp_path, rain, PLACES, "2020-02-01", "D")
    paths = run_study(settings, tmp_path / "study", "forcing")
    steps, months = table(paths, "basins/kitanidis"), table(paths, "monthly_totals")
    assert table(paths, "daily_totals")["time"].equals(steps["time"])
    assert months["mean"][0] == pytest.approx(steps["mean"][:29].sum())
    bounds = read_dataset(paths.forcing / "grid.nc")["time_bnds"][0]
    assert_array_equal(bounds, pd.to_datetime(["2020-02-01", "2020-02-02"]))
    assert " 2020 02 01 00 00 " in (paths.forcing / "swmm_rain.dat").read_text().splitlines()[2]


def test_a_step_belongs_to_the_day_of_its_middle_and_a_week_to_none():
    observers = Calendar(pd.Timestamp("2020-01-31 07:00"), 24 * HOUR, 2)
    assert observers.periods("D") == {
        pd.Timestamp("2020-01-31"): slice(0, 1),
        pd.Timestamp("2020-02-01"): slice(1, 2),
    }
    assert not Calendar(pd.Timestamp("2020-01-01"), 7 * 24 * HOUR, 9).periods("D")


def test_the_persistence_owes_nothing_to_the_test_steps(study, tmp_path):
    _, paths = study
    series = read_dataset(paths.series)
    rain = series["precipitation"].to_numpy().T.copy()
    rain[series["testing"].to_numpy(), 0] *= 1.5
    other = run_study(settings_in(tmp_path, rain), tmp_path / "study", "tables")
    ours, theirs = (json.loads(each.ensemble.read_text()) for each in (paths, other))
    assert ours["learnt"] == ["fading"]
    assert ours == theirs
    assert not table(paths, "scores_of_totals").equals(table(other, "scores_of_totals"))


def test_an_update_keeps_what_was_learnt_of_totals(study, tmp_path):
    settings, paths = study[0], Layout(shutil.copytree(study[1].root, tmp_path / "study"))
    about = json.loads(paths.ensemble.read_text()) | {"stretch": 2.0}
    paths.ensemble.write_text(json.dumps(about))
    run_step("tables", ArealRainStudy.model_validate(settings), paths, kept_fit="2020-02-14")
    assert json.loads(paths.ensemble.read_text()) == about
    assert table(paths, "scores_of_totals").equals(table(study[1], "scores_of_totals"))
    wider, before = (table(each, "daily_totals")["sd"].sum() for each in (paths, study[1]))
    assert wider == pytest.approx(2 * before, rel=0.1)


def with_daily_gauges(folder):
    rain = showers(np.vstack([PLACES, [[6, 5], [14, 15]]]), 240, np.random.default_rng(2))
    settings = settings_in(folder, rain[:, :5])
    dates = pd.date_range("2020-01-25", periods=10)
    days = pd.DataFrame(rain[:, 5:].reshape(10, 24, 2).sum(axis=1), dates, ["d0", "d1"])
    rows = days.rename_axis("time").reset_index().melt("time", var_name="site")
    rows.to_csv(folder / "days.csv", index=False)
    with (folder / "sites.csv").open("a") as file:
        file.write("d0,506000,5505000,300\nd1,514000,5515000,300\n")
    daily = {"path": str(folder / "days.csv"), "units": "mm", "day_starts": "00:00"}
    return settings | {"observations": [settings["observations"], daily], "step": "1h"}


def of_one_step(folder):
    settings = settings_in(folder, np.array([[4.0, 9, 2, 6, 5]]))
    rows = pd.read_csv(folder / "rain.csv").assign(start="2020-01-25 00:00")
    rows.to_csv(folder / "rain.csv", index=False)
    settings["observations"]["columns"] = {"start": "start", "time": "time"}
    return settings


@pytest.mark.parametrize(
    "write, said", [(with_daily_gauges, "rests on 7 of 7 gauges"), (of_one_step, "from 5 gauges")]
)
def test_with_auto_all_three_files_hold_the_estimate(write, said, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "_save", lambda *_: "")
    paths = run_study(write(tmp_path) | {"models": {"auto": {"method": "auto"}}}, tmp_path / "s")
    ours = read_dataset(paths.estimate("auto"))["mean"].sum("time")
    members = read_dataset(paths.forcing / "basins.nc")["precipitation"]
    assert_allclose(members.mean("realization").sum("time"), ours, rtol=1e-5)
    lines = pd.read_csv(paths.forcing / "swmm_rain.dat", sep=" ", comment=";", header=None)
    assert_allclose(lines.groupby(0, sort=False)[6].sum(), ours, rtol=1e-4)
    grid = read_dataset(paths.forcing / "grid.nc")["precipitation"]
    first = grid.sel(x=slice(502e3, 518e3), y=slice(5518e3, 5502e3)).mean(["x", "y"], skipna=False)
    assert first.sum().item() == pytest.approx(ours[0].item(), rel=0.02)
    assert said in paths.report.read_text()
