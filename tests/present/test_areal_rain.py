import numpy as np
import pandas as pd
import pytest
import rasterio
from affine import Affine
from numpy.testing import assert_allclose

from hydro_est.estimate.areal_rain.storms import largest_storms
from hydro_est.store.fits import read_fit
from hydro_est.store.netcdf import read_dataset
from tests.rain import rain_study, showers
from tests.studies import example_settings, run_study

PLACES = np.array([[0, 0], [20, 1], [1, 18], [22, 21], [22, 21]])


def basin_rain(paths, model="kitanidis"):
    return pd.read_csv(paths.tables / "basins" / f"{model}.csv")


def test_the_bundled_example_follows_the_truth_where_kalman_lags(tmp_path):
    paths = run_study(example_settings("areal_rain", tmp_path / "raw"), tmp_path / "study")
    truth = pd.read_csv(tmp_path / "raw" / "truth.csv")
    ours, kalman = basin_rain(paths), basin_rain(paths, "kalman")
    peak = truth["value"].idxmax()
    assert ours["time"].equals(truth["time"])
    assert truth["value"].between(ours["lower"], ours["upper"]).mean() > 0.85
    assert ours["lower"][peak] < truth["value"][peak] < ours["upper"][peak]
    assert kalman["upper"][peak] < truth["value"][peak]
    assert_allclose(ours["sd"][40:], ours["sd"][40], rtol=1e-5)  # the paper's constant variance
    assert "Against the simulated truth" in paths.report.read_text()


def test_a_reference_of_one_basin_needs_no_names(tmp_path):
    settings, truth = example_settings("areal_rain", tmp_path), tmp_path / "truth.csv"
    pd.read_csv(truth).drop(columns="basin").to_csv(truth, index=False)
    settings["models"] = {"kitanidis": settings["models"]["kitanidis"]}
    report = run_study(settings, tmp_path / "study").report.read_text()
    assert "Estimated mean areal rain, and the simulated truth" in report


def test_a_network_with_gaps_twins_and_no_outline_in_inches(tmp_path):
    rain = showers(np.vstack([PLACES[:4], [[22, 21.001]]]), 400, np.random.default_rng(0))
    rain[:, 1], rain[50:53] = np.nan, np.nan
    paths = run_study(rain_study(tmp_path, rain, PLACES, output_units="in"), tmp_path / "study")
    for model in ("kitanidis", "thiessen"):
        table, estimate = basin_rain(paths, model), read_dataset(paths.estimate(model))
        assert table.index[table["mean"].isna()].tolist() == [50, 51, 52]
        assert table.dropna().eval("0 <= lower <= mean <= upper").all()
        assert_allclose(table["mean"] * 25.4, estimate["mean"][0], rtol=1e-6)
    gauges = pd.read_csv(paths.tables / "gauges.csv", index_col="site")
    assert_allclose(gauges["weight"].sum(), 1, rtol=1e-6)
    assert gauges["worth"]["g3"] < gauges["worth"]["g2"]
    assert "no readings: g1" in paths.report.read_text()


@pytest.mark.parametrize("amount, until", [(0.0, "report"), (2.5, "tables")])
def test_gauges_that_all_read_the_same_give_that_value(amount, until, tmp_path):
    settings = rain_study(tmp_path, np.full((30, 3), amount), PLACES[:3])
    table = basin_rain(run_study(settings, tmp_path / "study", until))
    assert_allclose(table["mean"], amount)
    assert table["sd"].max() < 0.05


def test_one_gauge_gives_its_rain_and_says_what_an_error_needs(tmp_path):
    rain = showers(PLACES[:1], 60, np.random.default_rng(0))
    paths = run_study(rain_study(tmp_path, rain, PLACES[:1]), tmp_path / "study")
    assert_allclose(basin_rain(paths)["mean"], rain[:, 0], atol=1e-9)
    assert basin_rain(paths)["sd"].isna().all()
    assert not read_fit(paths.fit("kitanidis")).checks[0].passed
    assert "needs two gauges" in paths.report.read_text()


def test_drift_lifts_the_rain_to_the_basins_elevation_beside_a_weekly_model(tmp_path):
    """The gauges stand at 300 to 520 m, the land at 1,000 m, and rain is proportional to height."""
    places, rng = np.vstack([PLACES[:4], [[9, 9]]]), np.random.default_rng(0)
    per_km = rng.gamma(2, 5, (4 * 365, 1))
    grid = {"transform": Affine(5e4, 0, 4e5, 0, -5e4, 56e5), "crs": "EPSG:32632", "count": 1}
    with rasterio.open(
        tmp_path / "dem.tif", "w", width=5, height=5, dtype="float32", **grid
    ) as dem:
        dem.write(np.full((1, 5, 5), 1000, "float32"))
    outline = [[[9.0, 49.66], [9.2, 49.66], [9.2, 49.8], [9.0, 49.66]]]
    (tmp_path / "basin.geojson").write_text(f'{{"type": "Polygon", "coordinates": {outline}}}')
    settings = rain_study(tmp_path, per_km * (0.3 + places[:, 0] / 100), places, "2001-01-01", "D")
    settings |= {
        "terrain": {"path": str(tmp_path / "dem.tif")},
        "basins": {"path": str(tmp_path / "basin.geojson")},
        "season": {"weeks": 3},
        "models": {
            "kitanidis": {"method": "unknown_input", "elevation_drift": True},
            "weekly": {"method": "weekly", "model": {"method": "ordinary_kriging"}},
        },
    }
    paths = run_study(settings, tmp_path / "study")
    assert_allclose(basin_rain(paths)["mean"], per_km[:, 0], rtol=1e-5)
    assert basin_rain(paths, "weekly")["time"][:3].tolist() == [
        f"2001-12-{day}" for day in (17, 24, 31)
    ]
    assert "basin_precipitation" in read_dataset(paths.estimate("weekly"))
    assert "Errors of weekly totals" in paths.report.read_text()


def test_storms_are_the_wettest_separate_days():
    rain = np.zeros(500)
    rain[100:124], rain[126], rain[300], rain[450] = 2.0, 1.0, 30.0, 1.0
    assert largest_storms(rain, 3600) == [slice(100, 124), slice(288, 312)]
    assert largest_storms(np.zeros(5), 3600) == []


@pytest.mark.parametrize("years", [{"fit": 2020}, {"test": 2020}])
def test_given_parameters_need_no_fitting_steps_and_no_test_steps(years, tmp_path):
    given = {"covariance": "gaussian", "sill": 1, "range_km": 900, "rho": 0.4, "noise_variance": 0}
    keys = {"years": years, "season": {"weeks": 2}}
    keys["models"] = {"kitanidis": {"method": "unknown_input", "parameters": given}}
    rain = np.random.default_rng(0).gamma(1, 1, (20, 5))
    paths = run_study(rain_study(tmp_path, rain, PLACES, **keys), tmp_path / "study", "tables")
    assert basin_rain(paths).notna().all(axis=None)
    assert len(pd.read_parquet(paths.tables / "held_out.parquet")) == 100 * ("test" in years)


def test_dry_fitting_steps_do_not_make_a_later_storm_look_certain(tmp_path):
    rain = np.zeros((40, 4))
    rain[30] = [20, 2, 9, 0]
    paths = run_study(rain_study(tmp_path, rain, PLACES[:4]), tmp_path / "study", "estimate")
    assert 1 < read_dataset(paths.estimate("kitanidis"))["sd"][0, 30] < 10
