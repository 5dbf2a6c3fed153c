"""Studies of simulated daily snow whose record ends in a winter."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose

from hydro_est.config.kinds import study_class
from hydro_est.errors import InputError
from hydro_est.estimate.snow.daily_model import DailyModel
from hydro_est.pipeline.execute import run_step
from hydro_est.store.netcdf import notes_of, read_dataset
from tests.studies import run_study

BASINS = {"East": (-110.0, -109.85), "West": (-110.15, -110.0)}


def daily_snow(until, start="10-01", first=2010):
    random, winters = np.random.default_rng(0), []
    size = random.uniform(0.8, 1.2, 6)
    for year in range(first, 2021):
        falls = random.gamma(0.3, 9, (250, 1)) * random.lognormal(0, 0.25, (250, 6)) * size
        swe = falls.cumsum(axis=0) * np.clip((249 - np.arange(250)) / 59, 0, 1)[:, None]
        winters.append(pd.DataFrame(swe.round(), pd.date_range(f"{year}-{start}", periods=250)))
    return pd.concat(winters).add_prefix("s").loc[:until]


def settings(folder, swe, lat=45, basins=("East",), **keys):
    swe.rename_axis(index="time", columns="site").stack().rename("value").to_csv(folder / "swe.csv")
    north, east = np.random.default_rng(1).uniform(-0.2, 0.2, (2, 6))
    sites = pd.DataFrame({"site": swe.columns, "lat": lat + north, "lon": east - 110})
    sites.to_csv(folder / "sites.csv", index=False)
    boxes = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[[w, lat], [e, lat], [e, lat + 0.1], [w, lat + 0.1], [w, lat]]],
            },
        }
        for name, (w, e) in BASINS.items()
        if name in basins
    ]
    (folder / "basins.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": boxes})
    )
    return {
        "kind": "snow",
        "observations": {"path": str(folder / "swe.csv"), "units": "mm"},
        "sites": {"path": str(folder / "sites.csv")},
        "basins": {"path": str(folder / "basins.json")} if basins else None,
        "grid": {"cell_km": 2},
        "tasks": ["outage"],
        "models": {"auto": {"method": "auto"}},
    } | keys


def run(folder, swe, until="report", **keys):
    folder.mkdir(exist_ok=True)
    return run_study(settings(folder, swe, **keys), folder / "study", until)


def opening(paths):
    found = re.findall(r'<p class="answer">(.*?)</p>', paths.report.read_text(encoding="utf-8"))
    return [html.unescape(paragraph) for paragraph in found]


def table(paths, name):
    return pd.read_csv(paths.tables / f"{name}.csv")


@pytest.fixture(scope="module")
def in_january(tmp_path_factory):
    swe = daily_snow("2021-01-16")
    swe.iloc[-1, 1:] = np.nan
    return run(tmp_path_factory.mktemp("january"), swe, basins=BASINS, output_units="cm")


def test_the_report_opens_with_the_last_day_on_which_enough_sites_reported(in_january):
    first, *rest = opening(in_january)
    assert first.startswith("On 15 January 2021 the snow in the 2 basins held")
    assert "of the 2011–2020 median" in first
    today = table(in_january, "current").groupby("basin").last()
    assert f"{today['volume_m3'].sum() / 1e6:.1f} million m³" in first
    assert rest[0].startswith("Outlook:")
    assert any("16 January 2021, but from too few sites" in paragraph for paragraph in rest)
    assert any("On 1 April 2020" in paragraph for paragraph in rest)
    assert any("season.ends" in note for note in notes_of(read_dataset(in_january.cube)))


def test_the_table_has_every_day_and_agrees_with_the_map(in_january):
    days = table(in_january, "current").query("basin == 'East'").set_index("time")
    assert list(days.index) == list(pd.date_range("2020-10-01", "2021-01-15").strftime("%F"))
    with rasterio.open(in_january.maps / "current.tif") as raster:
        assert raster.descriptions[0] == "2021-01-15"
        mapped = raster.read(1, masked=True).mean()
    assert table(in_january, "current").groupby("basin")["mean"].last().mean() == pytest.approx(
        mapped / 10, rel=0.01
    )
    today = days.iloc[-1]
    assert today["week_change"] == pytest.approx(today["mean"] - days["mean"]["2021-01-08"])
    assert today["percent_of_normal"] == pytest.approx(100 * today["mean"] / today["normal"])
    assert np.isnan(days["percent_of_normal"].iloc[0])


def test_earlier_winters_agree_with_the_seasons_own_table(in_january):
    season = table(in_january, "basins/auto").query("basin == 'East'")
    season = season[season["time"].str.endswith("04-01")]["mean"]
    earlier = xr.load_dataset(in_january.current)["earlier_swe"].sel(
        basin="East", date="2021-04-01"
    )
    assert_allclose(earlier / 10, season, rtol=0.01)
    outlook = table(in_january, "outlook").set_index(["basin", "target"])
    assert outlook.loc[("East", "2021-04-01"), "normal"] == pytest.approx(season.median(), rel=0.01)
    assert (outlook.filter(like="exceed").diff(axis=1).iloc[:, 1:] > 0).all(axis=None)


def test_a_set_season_leads_and_today_follows(tmp_path):
    paths = run(tmp_path, daily_snow("2020-04-20"), season={"ends": "04-01"}, normal=[2011, 2015])
    first, *rest = opening(paths)
    assert first.startswith("On 1 April 2020")
    assert any("On 20 April 2020" in text and "2011–2015 median" in text for text in rest)
    daily, weekly = (table(paths, name).set_index("time") for name in ("current", "basins/auto"))
    assert "2020-02-29" in daily.index
    both = daily.index.intersection(weekly.index)
    assert_allclose(daily.loc[both, ["mean", "sd"]], weekly.loc[both, ["mean", "sd"]], rtol=0.02)
    assert list(table(paths, "outlook")["target"]) == ["peak"]


def test_the_south_needs_no_settings(tmp_path):
    swe = daily_snow("2020-08-10", start="04-20").asfreq("D", fill_value=0)
    paths = run(tmp_path, swe, lat=-44, basins=())
    text = " ".join(opening(paths))
    assert text.startswith("On 10 August 2020 the sites held")
    assert "on 1 October, with an 80% chance" in text
    assert "misses the snow at these sites, which as a rule peaks in October" in text
    assert table(paths, "current")["mean"].iloc[-1] == pytest.approx(swe.iloc[-1].mean())
    assert read_dataset(paths.cube)["swe"].isel(week=-1).min() > 200


def test_a_season_that_is_set_and_misses_the_snow_is_said_to(tmp_path):
    swe = daily_snow("2020-09-30").asfreq("D", fill_value=0)
    cube = read_dataset(run(tmp_path, swe, "standardize", season={"ends": "09-01"}).cube)
    assert any(n.startswith("Caution: the season, to 1 September, misses") for n in notes_of(cube))


def test_a_short_record_has_no_normal_and_no_outlook(tmp_path):
    paths = run(tmp_path, daily_snow("2021-03-20", first=2019))
    assert opening(paths)[0].startswith("On 20 March 2021")
    assert table(paths, "current")["normal"].isna().all()
    assert table(paths, "outlook").empty


def test_a_record_of_spring_weeks_claims_nothing_of_the_days_that_it_lacks(tmp_path):
    weeks = [pd.date_range(end=f"{year}-04-01", periods=6, freq="7D") for year in range(2015, 2022)]
    swe = daily_snow("2021-04-01").loc[np.concatenate(weeks)]
    paths = run(tmp_path, swe, "tables", basins=(), tasks=[])
    days = table(paths, "current")
    assert days["time"].iloc[0] == "2021-02-25"
    assert days["percent_of_normal"].notna().all()
    assert days["percent_of_peak"].isna().all()
    assert table(paths, "outlook").empty


@pytest.mark.parametrize("basins", [(), ("East",)])
def test_new_sites_in_deep_snow_do_not_make_a_winter_look_wet(tmp_path, basins):
    swe = daily_snow("2021-02-15", first=2015) * [2, 2, 1, 1, 1, 1]
    whole = xr.load_dataset(run(tmp_path / "whole", swe, "current", basins=basins).current)
    swe.loc[:"2020-09-30", "s0"] = swe.loc[:"2019-09-30", "s1"] = np.nan
    found = read_dataset(run(tmp_path, swe, "current", basins=basins).current)
    assert_allclose(found["basin_swe"], whole["basin_swe"])
    assert_allclose(*(d["earlier_swe"].sel(date="2021-02-15") for d in (found, whole)), rtol=0.1)
    assert "lack the new sites s0, s1" in notes_of(found)[0]


def test_this_winters_surveys_are_no_melt_and_a_wrong_one_is_told(tmp_path):
    swe = daily_snow("2021-01-20", first=2016)
    plain = table(run(tmp_path / "plain", swe, "tables", tasks=[]), "current").set_index("time")
    shares, lons = {"2020-12-20": 0.03, "2021-01-15": 0.6}, np.linspace(-109.99, -109.86, 8)
    points = [
        (day, lon, lat, share * plain["mean"][day])
        for day, share in shares.items()
        for lon in lons
        for lat in (45.02, 45.05, 45.08)
    ]
    pd.DataFrame(points, columns=["time", "lon", "lat", "value"]).to_csv(tmp_path / "surveys.csv")
    surveys = {"path": str(tmp_path / "surveys.csv"), "units": "mm"}
    models = {"k": {"method": "ordinary_kriging"}}
    paths = run(tmp_path, swe, surveys=surveys, models=models, tasks=[])
    days = table(paths, "current").set_index("time")
    change = days[["mean", "week_change"]] / plain[["mean", "week_change"]]
    assert change["mean"]["2021-01-15"] == pytest.approx(1)
    assert_allclose(change.iloc[-1], 0.6, atol=0.15)
    assert abs(days["percent_of_normal"].diff()["2021-01-16"]) < 5
    assert_allclose(
        *(a[-20:] for a in (days.eval("100 * mean / normal"), days.percent_of_normal)), 1e-5
    )
    assert "Surveys: 1 used, the latest of 2021-01-15." in opening(paths)
    assert any("not used: 2020-12-20. Check surveys.units" in text for text in opening(paths))


def test_a_normal_outside_the_record_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"normal: 1961-1990 holds 0 .* 2017–2020"):
        run(tmp_path, daily_snow("2021-01-10", first=2016), "tables", normal=[1961, 1990])


def test_earlier_winters_are_mapped_again_only_if_they_change(tmp_path, monkeypatch):
    def current(kept_fit):
        study = study_class("snow").model_validate(settings(tmp_path, swe))
        for step in ("read", "standardize", "current"):
            run_step(step, study, paths, kept_fit=kept_fit)
        return xr.load_dataset(paths.current)

    swe = daily_snow("2021-01-10", first=2016)
    fresh = xr.load_dataset(run(tmp_path / "fresh", swe, "current").current)
    paths = run(tmp_path, swe.iloc[:-1], "current")
    monkeypatch.setattr(DailyModel, "earlier_basins", lambda _: 1 / 0)
    xr.testing.assert_equal(current(kept_fit="2021-01-09"), fresh)
    with pytest.raises(ZeroDivisionError):  # a run may have new code, which the digest cannot see
        current(kept_fit="")
    swe.loc["2019-02-01"] += 1
    with pytest.raises(ZeroDivisionError):
        current(kept_fit="2021-01-09")
