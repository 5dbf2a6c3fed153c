"""Simulated daily snow with faults planted."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hydro_est.estimate.doubts import doubt_notes
from hydro_est.store.faults import read_faults
from hydro_est.store.tables import read_parquet
from tests.studies import run_study

MODELS = {"auto": {"method": "auto"}, "kalman": {"method": "kalman"}}
LAST = "2021-04-01"


def daily_snow(sites=6):
    random, winters = np.random.default_rng(0), []
    size = random.uniform(0.8, 1.2, sites)
    for year in range(2010, 2021):
        falls = random.gamma(0.3, 9, (250, 1)) * random.lognormal(0, 0.25, (250, sites)) * size
        swe = falls.cumsum(axis=0) * np.clip((249 - np.arange(250)) / 59, 0, 1)[:, None]
        winters.append(pd.DataFrame(swe.round(), pd.date_range(f"{year}-10-01", periods=250)))
    return pd.concat(winters).add_prefix("s").loc[:LAST]


def run(folder, swe, until, **keys):
    folder.mkdir(exist_ok=True)
    swe.rename_axis(index="time", columns="site").stack().rename("value").to_csv(folder / "swe.csv")
    lat, lon = np.random.default_rng(1).uniform(-0.2, 0.2, (2, swe.shape[1]))
    pd.DataFrame({"site": swe.columns, "lat": 45 + lat, "lon": lon - 110}).to_csv(
        folder / "sites.csv"
    )
    settings = {
        "kind": "snow",
        "observations": {"path": str(folder / "swe.csv"), "units": "mm"},
        "sites": {"path": str(folder / "sites.csv")},
        "grid": {"cell_km": 5},
        "models": MODELS,
    }
    return run_study(settings | keys, folder / "study", until)


def test_a_slip_on_the_last_day_reaches_neither_the_map_nor_the_forecast(tmp_path):
    swe, keys = daily_snow(), {"tasks": ["outage"], "models": {"auto": MODELS["auto"]}}
    slipped = swe.copy()
    slipped.loc[LAST, "s1"] *= 10
    clean, faulty = (
        run(tmp_path / n, v, "tables", **keys) for n, v in (("a", swe), ("b", slipped))
    )
    assert read_faults(clean.faults).table.empty
    assert list(read_faults(faulty.faults).table["site"]) == ["s1"]
    for name in ("swe_map", "forecast"):
        before, after = (xr.load_dataset(p.estimate("auto"))[name] for p in (clean, faulty))
        np.testing.assert_allclose(after, before, rtol=0.05)
    without, with_it = (
        pd.read_csv(faulty.tables / f"scores{n}.csv").iloc[0] for n in ("", "_with_faults")
    )
    assert with_it["n"] == without["n"] + 1
    assert with_it["rmse"] > 20 * without["rmse"]


@pytest.mark.parametrize(
    ("task", "since"),
    [("missing_season", "2020-10-01"), ("outage", "2021-03-19"), ("new_site", None)],
)
def test_a_hidden_site_cannot_reach_its_prediction_by_vouching_for_another(tmp_path, task, since):
    swe = daily_snow(sites=3)
    swe.loc["2021-03-20":, "s1"] = 0.0
    agreeing = swe.copy()
    agreeing.loc[since:, "s0"] *= 0.7
    agreeing.loc["2021-03-20":, "s0"] = 0.0
    studies = [
        run(tmp_path / n, v, "validate", tasks=[task]) for n, v in (("a", swe), ("b", agreeing))
    ]
    for model in MODELS:
        before, after = (
            read_parquet(p.held_out(model)).query("site == 's0'").iloc[-1] for p in studies
        )
        assert before["observed"] != after["observed"]
        assert (after["predicted"], after["sd"]) == pytest.approx(
            (before["predicted"], before["sd"])
        )


def test_only_a_doubt_that_moves_the_answer_by_over_five_percent_is_told():
    assert doubt_notes(200.0, 191.0, ["a"]) == []
    assert doubt_notes(200.0, 180.0, ["a"])[0].endswith("at a: without them it would be 10% less.")


def test_a_doubtful_pillow_is_named_beside_the_answer_that_it_moves(tmp_path):
    swe = daily_snow()
    swe.loc["2020-10-01":, "s1"] *= 2
    paths = run(tmp_path, swe, "report", tasks=["outage"], models={"auto": MODELS["auto"]})
    assert set(read_faults(paths.faults).table["action"]) == {"kept"}
    assert re.search(
        r"readings at s1: without them it would be \d+% less", paths.answer.read_text()
    )
