"""Whole snow studies, from raw files to the report."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray  # noqa: F401
import xarray as xr
from geopandas import GeoDataFrame
from pyproj import Transformer
from shapely import box

from tests.snow_cubes import EACH_METHOD, WEEKS, small_study, snowpack
from tests.studies import example_settings, run_study, shared_settings


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("snow")
    settings = example_settings("snow", folder / "raw")
    models = {name: EACH_METHOD[name] for name in ("auto", "kriging")}
    changes = {"models": models, "tasks": ["outage"], "output_units": "cm"}
    return run_study(settings | changes, folder / "study"), folder / "raw"


def test_a_gis_finds_each_sites_snow_where_the_site_is(example):
    paths, raw = example
    sites = pd.read_csv(raw / "sites.csv")
    netcdf = xr.load_dataset(paths.estimate("kriging"), decode_coords="all")
    with rasterio.open(paths.maps / "kriging_swe.tif") as tiff:
        assert (tiff.crs, tiff.descriptions[0]) == (netcdf.rio.crs, "2024-04-01")
        assert tiff.transform.almost_equals(netcdf["swe_map"].rio.transform())
        to_map = Transformer.from_crs("EPSG:4326", tiff.crs, always_xy=True)
        points = zip(*to_map.transform(sites["lon"], sites["lat"]), strict=True)
        mapped = np.array([values[0] for values in tiff.sample(points)])
    inside = mapped >= 0
    assert inside.sum() >= 5
    np.testing.assert_allclose(mapped[inside], netcdf["swe"][inside, -1, -1], atol=60)


def test_basin_band_and_map_agree(example):
    paths, _ = example
    basin = pd.read_csv(paths.tables / "basins/auto.csv").iloc[-1]
    bands = pd.read_csv(paths.tables / "bands.csv").query("model == 'auto'")
    mapped = xr.load_dataset(paths.estimate("auto"))["swe_map"][-1].mean().item()
    assert 10 * basin["mean"] == pytest.approx(mapped, rel=0.02)
    assert basin["volume_m3"] == pytest.approx(basin["mean"] / 100 * basin["area_km2"] * 1e6)
    assert bands["volume_m3"].sum() == pytest.approx(basin["volume_m3"], rel=1e-5)
    assert 0 < basin["lower"] < basin["mean"] < basin["upper"]


def test_the_filled_cube_keeps_the_readings_and_has_no_gap(example):
    paths, _ = example
    read, found = xr.load_dataset(paths.cube)["swe"], xr.load_dataset(paths.estimate("auto"))
    assert read.isnull().any()
    xr.testing.assert_equal(found["swe_filled"].where(read.notnull()).variable, read.variable)
    assert (found["swe_filled"] >= 0).all()
    assert ((found["swe_filled_sd"] > 0) == read.isnull()).all()


def test_the_report_leads_with_the_answer_and_says_simulated(example):
    page = example[0].report.read_text()
    mean = pd.read_csv(example[0].tables / "basins/auto.csv")["mean"].iloc[-1]
    assert page.index("Simulated data") < page.index(f"{mean:.1f} cm") < page.index("<img")
    assert 'src="http' not in page


def test_odd_names_bad_readings_and_a_season_under_way(tmp_path):
    swe, xy, elevation = snowpack()
    swe[2, WEEKS == 3, 10] += 500
    swe[:, WEEKS > 4, -1] = np.nan
    swe[3, :, :-2] = np.nan
    names = ["=1+1", "<script>", "$a_{$", *"defgh"]
    settings = small_study(
        tmp_path, swe, xy, elevation, names, tasks=["outage"], screening={"skip": "all"}
    )
    paths = run_study(settings, tmp_path / "study")
    page = paths.report.read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert "On 18 March 2012" in page
    assert "basin means and volumes are left out" in page
    forecast = pd.read_csv(paths.tables / "forecast.csv")
    assert "'=1+1" in set(forecast["site"])
    assert set(forecast["time"]) == {"2012-03-25"}
    suspects = pd.read_csv(paths.tables / "suspects.csv")
    assert (suspects["site"][0], suspects["time"][0]) == ("$a_{$", "2011-03-11")


@pytest.mark.parametrize("value", [0.0, 120.0])
def test_every_site_reading_the_same_gives_that_value(tmp_path, value):
    swe, xy, elevation = snowpack(sites=4, years=8)
    settings = small_study(tmp_path, np.full_like(swe, value), xy, elevation)
    paths = run_study(settings, tmp_path / "study")
    held_out = pd.read_parquet(paths.tables / "held_out.parquet")
    np.testing.assert_allclose(held_out["predicted"], value, atol=1e-6)
    for model in EACH_METHOD:
        mapped = xr.load_dataset(paths.estimate(model))["swe_map"].to_numpy()
        np.testing.assert_allclose(mapped[np.isfinite(mapped)], value, atol=1e-3)


@pytest.mark.parametrize(
    ("sites", "years", "models"), [(1, 8, ["auto"]), (2, 8, EACH_METHOD), (5, 2, EACH_METHOD)]
)
def test_the_smallest_networks_and_records_still_give_a_map(tmp_path, sites, years, models):
    swe, xy, elevation = snowpack(sites=sites, years=years)
    chosen = {name: EACH_METHOD[name] for name in models}
    paths = run_study(small_study(tmp_path, swe, xy, elevation, models=chosen), tmp_path / "study")
    for model in models:
        mapped = xr.load_dataset(paths.estimate(model))["swe_map"][-1].mean().item()
        assert mapped == pytest.approx(swe[:, WEEKS == 6, -1].mean(), rel=0.3)


def test_nested_basins_are_not_added_up(tmp_path):
    shapes = {"whole": box(-110, 45, -109.4, 45.5), "part": box(-110, 45, -109.7, 45.5)}
    outline = tmp_path / "basins.geojson"
    GeoDataFrame({"name": list(shapes)}, geometry=list(shapes.values()), crs=4326).to_file(outline)
    changes = {"basins": {"path": str(outline)}, "tasks": [], "models": {"a": {"method": "auto"}}}
    page = run_study(
        small_study(tmp_path, *snowpack(), **changes), tmp_path / "s"
    ).report.read_text()
    assert "whole held the most snow" in page
    assert "summed over" not in page


def test_two_sites_at_one_place_work_and_are_named(tmp_path):
    swe, xy, elevation = snowpack(sites=6)
    xy[1], elevation[1] = xy[0], elevation[0]
    settings = small_study(tmp_path, swe, xy, elevation, tasks=["missing_season"])
    paths = run_study(settings, tmp_path / "study", until="tables")
    scores = pd.read_csv(paths.tables / "scores.csv").set_index("model")["rmse"]
    assert (scores.drop("climatology") < scores["climatology"]).all()
    assert any(
        "s0" in note and "s1" in note for note in xr.load_dataset(paths.cube).notes.split('",')
    )


def test_the_animas_study_matches_the_reference(shared, tmp_path):
    settings = shared_settings(shared, "animas") | {"grid": {"cell_km": 3}}
    paths = run_study(settings, tmp_path, until="tables")
    expected = pd.read_csv(shared / "reference/animas_held_out.csv").set_index(["model", "site"])
    found = pd.read_parquet(paths.tables / "held_out.parquet").set_index(["model", "site"])
    np.testing.assert_allclose(found.loc[expected.index, expected.columns], expected, atol=0.01)
    parameters = pd.read_csv(paths.tables / "parameters.csv").set_index(["model", "parameter"])
    case2 = parameters["value"]["case2"]
    assert case2["alpha1"] == pytest.approx(0.820, abs=0.0005)
    assert (case2["c1"], case2["c2"]) == pytest.approx((0.91, 0.71), abs=0.005)


def test_courses_read_early_do_not_date_the_answer_after_the_record(tmp_path):
    swe, xy, elevation = snowpack()
    swe[4:, WEEKS % 4 != 1] = np.nan
    swe[:, WEEKS > 5, -1] = np.nan
    settings = small_study(tmp_path, swe, xy, elevation, tasks=[], models={"a": {"method": "auto"}})
    paths = run_study(settings, tmp_path / "study")
    assert "On 25 March 2012" in paths.report.read_text()
