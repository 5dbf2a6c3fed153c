"""Snow studies that are given a reference or surveys."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from geopandas import GeoDataFrame
from shapely import box

from hydro_est.errors import InputError
from tests.snow_cubes import small_study, snowpack
from tests.studies import run_study, shared_settings

WHOLE = {"Big Creek": box(-110, 45, -109.4, 45.5)}


def run(folder, *, reference=None, surveys=None, shapes=WHOLE, until="tables", **changes):
    folder.mkdir(exist_ok=True)
    outline = folder / "basins.geojson"
    GeoDataFrame({"name": list(shapes)}, geometry=list(shapes.values()), crs=4326).to_file(outline)
    blocks = {"basins": {"path": str(outline)}, "tasks": [], "models": {"auto": {"method": "auto"}}}
    for key, table in {"reference": reference, "surveys": surveys}.items():
        if table is not None:
            pd.DataFrame(table).to_csv(folder / f"{key}.csv", index=False)
            blocks[key] = {"path": str(folder / f"{key}.csv"), "units": "mm"}
    settings = small_study(folder, *snowpack(), **blocks | changes)
    return run_study(settings, folder / "study", until)


def basin_table(paths, model="auto"):
    return pd.read_csv(paths.tables / f"basins/{model}.csv", index_col="time")


def flight(date, value):
    lon, lat = np.meshgrid(np.linspace(-109.98, -109.42, 12), np.linspace(45.02, 45.48, 12))
    return pd.DataFrame({"time": date, "lon": lon.ravel(), "lat": lat.ravel(), "value": value})


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return basin_table(run(tmp_path_factory.mktemp("plain")))


def test_a_reference_is_scored_between_the_weeks_and_never_used(tmp_path, plain):
    dates = ["2012-03-20", "2012-04-01", "2012-06-01"]
    reference = {"basin": "big_creek", "time": dates, "value": [1100.0, 1200.0, 30.0]}
    paths = run(tmp_path, reference=reference, until="report", output_units="cm")
    np.testing.assert_allclose(10 * basin_table(paths)["mean"], plain["mean"], rtol=1e-6)
    scored, mean = pd.read_csv(paths.tables / "reference.csv"), plain["mean"]
    between = (5 * mean["2012-03-18"] + 2 * mean["2012-03-25"]) / 7
    np.testing.assert_allclose(10 * scored["predicted"], [between, mean["2012-04-01"]], rtol=1e-6)
    assert list(scored["observed"]) == [110.0, 120.0]
    page = paths.report.read_text()
    assert page.index("the intervals may be too narrow") < page.index("<img")
    assert "1 of the 3 dates of the reference are not scored" in page


def test_a_survey_is_scored_first_and_used_afterwards(tmp_path, plain):
    found = 0.5 * plain["mean"]["2012-03-11"]
    reference = {"time": ["2012-03-13"], "value": [found]}
    paths = run(tmp_path, surveys=flight("2012-03-13", found), reference=reference, until="report")
    table, scored = basin_table(paths), pd.read_csv(paths.tables / "ground_scores.csv")
    pd.testing.assert_frame_equal(*(t.loc[:"2012-03-11", "mean":"upper"] for t in (table, plain)))
    assert (table["mean"] < 0.7 * plain["mean"]).loc["2012-03-18":].all()
    assert list(scored["against"]) == ["reference", "surveys"]
    np.testing.assert_allclose(scored["rmse"], scored["rmse_without_surveys"], rtol=1e-6)
    mapped = xr.load_dataset(paths.estimate("auto"))["swe_map"][-1].mean().item()
    assert mapped == pytest.approx(table["mean"].iloc[-1], rel=0.05)


def test_a_lasting_bias_does_not_pass_for_a_dry_winter(tmp_path, plain):
    dates = [f"{year}-03-18" for year in range(2002, 2012)]
    surveys = pd.concat([flight(date, 0.6 * plain["mean"][date]) for date in dates])
    table = basin_table(run(tmp_path, surveys=surveys))
    assert table["mean"].iloc[-1] < 0.8 * plain["mean"].iloc[-1]
    for day in ("2001-04-01", "2005-03-04", "2012-04-01"):
        assert table["percent_of_normal"][day] == pytest.approx(
            plain["percent_of_normal"][day], rel=0.05
        )


def test_a_later_survey_changes_no_earlier_row(tmp_path):
    first = flight("2012-03-06", 150.0)
    second = first.assign(time="2012-03-20", lat=first["lat"] + 1e-4)
    one, both = (
        basin_table(run(tmp_path / name, surveys=surveys)).loc[:"2012-03-18"]
        for name, surveys in (("one", first), ("both", pd.concat([first, second])))
    )
    pd.testing.assert_frame_equal(one, both, rtol=1e-6, check_dtype=False)


def test_the_papers_models_use_no_survey_and_auto_gives_the_answer(tmp_path):
    models = {"kriging": {"method": "ordinary_kriging"}, "auto": {"method": "auto"}}
    without = run(tmp_path / "a", models=models)
    paths = run(tmp_path / "b", models=models, surveys=flight("2012-03-13", 240.0), until="report")
    pd.testing.assert_frame_equal(basin_table(paths, "kriging"), basin_table(without, "kriging"))
    assert f"held {basin_table(paths)['mean'].iloc[-1]:.0f} mm" in paths.report.read_text()


@pytest.mark.parametrize(
    ("given", "caution"),
    [
        ({"reference": {"basin": ["Elsewhere"], "time": "2012-04-01", "value": 1}}, "same names"),
        ({"surveys": flight("2012-08-01", 50.0)}, "widen season and years"),
        ({"surveys": flight("2012-03-11", 50.0).assign(lat=lambda t: t["lat"] - 5)}, "Caution:"),
        ({"surveys": flight("2012-03-13", 12.0)}, "are not used: 2012-03-13. Check surveys.units"),
        ({"surveys": flight("2012-04-01", 300.0)}, "That of this very day is scored"),
        ({"reference": {"time": ["2012-04-01"], "value": 0.4}}, "check reference.units"),
        ({"models": {"k": {"method": "ordinary_kriging"}}}, "what snow pillows would read"),
    ],
)
def test_what_weakens_the_answer_is_said_beside_it(tmp_path, given, caution):
    page = run(tmp_path, until="report", **given).report.read_text()
    assert page.index(caution) < page.index("<img")


def test_a_reference_for_several_basins_must_name_them(tmp_path):
    shapes = WHOLE | {"Fork": box(-110, 45, -109.7, 45.5)}
    with pytest.raises(InputError, match=r"reference\.csv: does not say which"):
        run(tmp_path, shapes=shapes, reference={"time": ["2012-04-01"], "value": [1.0]})


def test_the_basins_snow_agrees_with_lidar(shared, tmp_path):
    changes = {"models": {"auto": {"method": "auto"}}, "tasks": []}
    tables = [
        run_study(
            shared_settings(shared, "lidar", basin) | changes, tmp_path / basin, "tables"
        ).tables
        for basin in ("tuolumne", "san_joaquin")
    ]
    rows = pd.concat(pd.read_csv(folder / "reference.csv") for folder in tables)
    error, winter = rows["predicted"] - rows["observed"], rows["time"].str[5:] <= "04-17"
    assert len(rows) == 105
    assert np.sqrt(np.mean(error**2)) <= 60
    assert abs(error[winter].sum() / rows["observed"][winter].sum()) <= 0.08
    assert 0.82 <= rows["observed"].between(rows["lower"], rows["upper"]).mean() <= 0.97
    assert (rows["upper"] - rows["lower"]).mean() <= 240
    assert rows["upper"].min() > 10
