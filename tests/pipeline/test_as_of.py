"""A study with `as_of` equals the same study on files that were cut at that date."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from geopandas import GeoDataFrame
from shapely import box

from hydro_est.cli.check import check
from hydro_est.download.cache import path_of
from hydro_est.pipeline.load import load_batch
from hydro_est.pipeline.plan import Plan
from hydro_est.store.tables import read_parquet
from tests import rain, stations
from tests.rasters import write_terrain
from tests.sensors import sensor
from tests.snow_cubes import small_study, snowpack
from tests.studies import run_study


def spoilt(later):
    """Rows that would stop a study, or change how it reads the earlier ones."""
    value = later.columns[-1]
    stranger = later.assign(site="stranger") if "site" in later else later[:0]
    conflicting = later.assign(**{value: 5000})
    illegible = later.tail(3).assign(**{value: ["oops", -9999, -5]})
    return pd.concat([conflicting, later, stranger, illegible])


def assert_same_results(settings, folder, as_of, first_later, files):
    """The files are first cut, and then given spoilt later rows."""
    tables = {path: pd.read_csv(path, dtype=str) for path in files}
    runs = []
    for keys in ({}, {"as_of": as_of}):
        for path, table in tables.items():
            later = pd.to_datetime(table["time"]) >= first_later
            assert 0 < later.sum() < len(table)
            parts = [table[~later], *([spoilt(table[later])] if keys else [])]
            pd.concat(parts).to_csv(path, index=False)
        runs.append(run_study(settings | keys, folder / str(len(keys)) / "study", "tables"))
    cut, then = (
        {path.relative_to(run.root): contents(path) for path in run.root.rglob("*.*")}
        for run in runs
    )
    assert cut.keys() == then.keys()
    assert {"series.nc", "fits", "estimates", "tables"} <= {name.parts[0] for name in cut}
    for name, expected in cut.items():
        if isinstance(expected, xr.Dataset):
            xr.testing.assert_identical(then[name], expected)
        elif isinstance(expected, pd.DataFrame):
            pd.testing.assert_frame_equal(then[name], expected, check_exact=True)
        else:
            assert then[name] == expected, name


def contents(path):
    """Without the settings and checksums that say where it came from."""
    if path.suffix == ".nc":
        dataset = xr.load_dataset(path)
        dataset.attrs = without_provenance(dataset.attrs)
        return dataset
    if path.suffix == ".json":
        return without_provenance(json.loads(path.read_text()))
    if path.suffix == ".parquet":
        return read_parquet(path)
    return path.read_text() if path.suffix == ".csv" else None


def without_provenance(about):
    origins = ("study_settings", "input_checksums", "sha256")
    return {key: about[key] for key in about if key not in origins}


def snow_study(folder):
    outline = folder / "basin.geojson"
    GeoDataFrame(geometry=[box(-110, 45, -109.4, 45.5)], crs=4326).to_file(outline)
    dates = ["2011-03-13", "2012-03-11", "2012-03-12", "2012-03-18", "2012-03-25"]
    pd.DataFrame({"time": dates, "value": 400}).to_csv(folder / "reference.csv", index=False)
    points = [(day, lon, 45.2, 300) for day in dates for lon in np.linspace(-109.9, -109.5, 9)]
    surveys = pd.DataFrame(points, columns=["time", "lon", "lat", "value"])
    surveys.to_csv(folder / "surveys.csv", index=False)
    blocks = {
        k: {"path": str(folder / f"{k}.csv"), "units": "mm"} for k in ("reference", "surveys")
    }
    blocks |= {"basins": {"path": str(outline)}, "models": {"auto": {"method": "auto"}}}
    return small_study(folder, *snowpack(), **blocks, tasks=[], years={})


def test_snow(tmp_path):
    settings = snow_study(tmp_path)
    files = [settings[key]["path"] for key in ("observations", "reference", "surveys")]
    assert_same_results(settings, tmp_path, "2012-03-11", "2012-03-12", files)


def test_snow_before_its_first_survey_and_reference(tmp_path):
    settings = snow_study(tmp_path) | {"as_of": "2011-03-12"}
    write_terrain(tmp_path / "surveys_2012-03-11.tif", alter=lambda z: -z)
    settings["surveys"]["path"] = str(tmp_path / "surveys*")
    page = run_study(settings, tmp_path / "study").report.read_text()
    assert "No survey is used" in page and "has no value yet" in page
    assert page.index("As of 2011-03-12.") < page.index('class="answer"')


def test_areal_rain(tmp_path):
    places = np.array([[0, 0], [20, 1], [1, 18], [22, 21]])
    amounts = rain.showers(places, 300, np.random.default_rng(0))
    amounts[:241, 3] = np.nan
    reference = tmp_path / "reference.csv"
    times = pd.date_range("2020-01-01 01:00", periods=300, freq="h")
    pd.DataFrame({"time": times, "value": amounts[:, 0]}).to_csv(reference, index=False)
    settings = rain.rain_study(tmp_path, amounts, places, reference={"path": str(reference)})
    files = [tmp_path / "rain.csv", reference]
    pd.read_csv(files[0]).dropna().to_csv(files[0], index=False)
    assert_same_results(settings, tmp_path, "2020-01-10", "2020-01-11 01:00", files)


def test_station_rain_from_a_counter(tmp_path):
    path, count = tmp_path / "rain.csv", stations.showers(600).cumsum().round(1)
    stations.hourly_rows(count)[["site", "time", "value"]].to_csv(path, index=False)
    settings = {
        "kind": "station_rain",
        "observations": {"path": str(path), "units": "mm", "cumulative": True, "timezone": "EST"},
        "models": {"exact": {"method": "aggregate"}},
        "intervals": ["1h"],
    }
    assert_same_results(settings, tmp_path, "2020-01-20 09:30", "2020-01-20 10:00", [path])


def quality_study(folder):
    readings = sensor(20, "1h")
    readings["2021-03-10":] += 3
    table = readings.rename("do").rename_axis("time").reset_index()
    table.insert(0, "site", "weir")
    table.insert(1, "lat", np.where(table["time"] < "2021-03-16", 45.0, 46.0))
    table.insert(2, "lon", 7.0)
    table.to_csv(folder / "do.csv", index=False)
    observations = {"path": str(folder / "do.csv"), "variables": {"do": "mg/L"}}
    return {"kind": "water_quality", "observations": observations}


def test_water_quality_at_a_site_that_moves_later(tmp_path):
    settings = quality_study(tmp_path)
    assert_same_results(settings, tmp_path, "2021-03-15", "2021-03-16", [tmp_path / "do.csv"])


def test_check_says_the_date(tmp_path, capsys):
    study = quality_study(tmp_path) | {"as_of": "2021-03-15"}
    (tmp_path / "study.yaml").write_text(json.dumps({"studies": {"weir": study}}))
    assert check([tmp_path / "study.yaml"]) == 0
    said = capsys.readouterr().out
    assert said.startswith("weir: water_quality, as of 2021-03-15\n")
    assert "to 2021-03-15 23:00 UTC" in said


@pytest.mark.parametrize("other", [None, "2020-01-02"])
def test_another_date_reads_the_same_download_again(other):
    observations = {"download": {"service": "snotel", "sites": ["713:CO:SNTL"]}}
    studies = {
        name: {"kind": "snow", "observations": observations, "as_of": as_of}
        for name, as_of in (("a", "2020-01-01"), ("b", other))
    }
    plan = Plan(load_batch([], {"studies": studies}))
    plan.batch.require_all()
    assert len({path_of(plan.study(name), "observations") for name in studies}) == 1
    assert plan.recipe("read", "a").digests != plan.recipe("read", "b").digests
