"""Whole water-quality studies, from files to the report."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from hydro_est.config.water_quality import AdaptiveModel
from hydro_est.errors import InputError
from hydro_est.store.netcdf import read_dataset
from tests.sensors import sensor
from tests.studies import example_settings, run_study

ODD = "../=Cl⁻ <b>"


def study_of(table, folder, variables, **keys):
    table.rename_axis("time").to_csv(folder / "readings.csv")
    observations = {"path": str(folder / "readings.csv"), "variables": variables}
    return {"kind": "water_quality", "observations": observations, **keys}


def test_the_example_is_the_papers_experiment(tmp_path):
    paths = run_study(example_settings("water_quality", tmp_path / "raw"), tmp_path / "study")
    (change,) = pd.read_csv(paths.tables / "changes.csv").itertuples()
    assert pd.Timestamp(change.onset) == pd.Timestamp("2020-01-01") + pd.Timedelta(hours=73)
    assert len(pd.read_csv(paths.tables / "state_changes.csv")) == 10
    assert len(list(paths.figures.glob("paper_fig*.png"))) == 4
    assert "first passes 7 at k = 58. The change is dated at k = 72" in paths.report.read_text()


def test_sites_and_variables_with_odd_names_keep_their_own_units(tmp_path):
    first, second = sensor(20, "1h", seed=1), sensor(20, "1h", seed=2)
    first.iloc[200:] += 3
    first.iloc[300] -= 6
    second.iloc[201:] -= 4
    table = pd.concat(
        [
            pd.DataFrame({"site": "a/b", ODD: first, "value": 100 * second}),
            pd.DataFrame({"site": "few", ODD: first.iloc[:5].shift(freq="7min")}),
        ]
    )
    keys = {"output_units": "in", "models": {"m": {"threshold": 7}}}
    settings = study_of(table, tmp_path, {ODD: "mg/L", "value": "uS/cm"}, **keys)
    paths = run_study(settings, tmp_path / "study")

    changes = pd.read_csv(paths.tables / "changes.csv", parse_dates=["onset"])
    assert changes["variable"].tolist() == [ODD, "value"]
    assert changes["onset"].tolist() == first.index[[200, 201]].tolist()
    assert changes["size"].tolist() == pytest.approx([3, -400], rel=0.1)
    assert len(pd.read_csv(paths.tables / "events.csv")) == 1
    assert pd.read_csv(paths.tables / "spikes.csv")["size"].tolist() == pytest.approx([-6], rel=0.1)
    held_out = pd.read_parquet(paths.tables / "held_out.parquet").query("variable == 'value'")
    assert held_out["observed"].to_numpy() == pytest.approx(100 * second.to_numpy()[1:])
    page = paths.report.read_text()
    assert "Cl⁻ <b>" not in page and "Cl⁻ &lt;b&gt; at few" in page


def test_a_record_with_no_change_says_so_and_nothing_goes_negative(tmp_path):
    table = pd.DataFrame({"turbidity": (sensor(10, "1h") - 10).abs() ** 2, "dead": np.nan})
    settings = study_of(table, tmp_path, dict.fromkeys(table, "1"), models={"m": {"threshold": 50}})
    paths = run_study(settings, tmp_path / "study")
    assert pd.read_csv(paths.tables / "changes.csv").empty
    assert pd.read_parquet(paths.tables / "held_out.parquet")["lower"].min() == 0
    assert read_dataset(paths.estimate("m"))["predicted"].min() >= 0
    assert "No abrupt change was found" in paths.report.read_text()


def test_test_years_do_not_reach_the_fit(tmp_path):
    readings, tables = sensor(400, "6h"), []
    for factor in (1, 5):
        table = readings.where(readings.index.year == 2021, readings * factor).to_frame("do")
        settings = study_of(table, tmp_path, {"do": "mg/L"}, years={"fit": 2021})
        paths = run_study(settings, tmp_path / f"study{factor}", until="tables")
        tables.append(pd.read_csv(paths.tables / "parameters.csv"))
    pd.testing.assert_frame_equal(*tables)
    assert set(pd.read_parquet(paths.tables / "held_out.parquet")["time"].dt.year) == {2022}


def test_too_few_readings_are_refused(tmp_path):
    settings = study_of(sensor(1, "2h").to_frame("do"), tmp_path, {"do": "mg/L"})
    with pytest.raises(InputError, match="20 readings"):
        run_study(settings, tmp_path / "study")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"threshold": 7, "alarms_per_year": 5}, "Give one"),
        ({"periods": ["24h", "1d"]}, "twice"),
        ({"level": False}, "needs periods"),
        ({"periods": ["24h"], "parameters": {"initial_state": [1, 2]}}, "needs 4"),
        ({"parameters": {"initial_covariance": 1}}, "larger initial_variance"),
    ],
)
def test_settings_that_disagree_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        AdaptiveModel(**keys)
