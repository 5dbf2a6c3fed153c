import json

import pandas as pd
import pytest

from tests.workflow.running import small_study, snakemake, study_file


def drop_a_coordinate(folder):
    sites = pd.read_csv(folder / "raw/sites.csv")
    sites.loc[2, "lat"] = None
    sites.to_csv(folder / "raw/no_place.csv", index=False)
    return {"sites": {"path": "raw/no_place.csv"}}


def move_the_basin(folder):
    ring = [[-100, 45], [-99.8, 45], [-99.8, 45.2], [-100, 45]]
    (folder / "raw/far.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    return {"basins": {"path": "raw/far.geojson"}}


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda _: {"sites": {"path": "raw/nope.csv"}}, ["study.yaml, line", "raw/nope.csv"]),
        (lambda _: {"seasn": {}}, ["study.yaml, line", "'season'"]),
        (lambda _: {"observations": {"path": "raw/swe.csv", "units": "wibble"}}, ["wibble"]),
        (drop_a_coordinate, ["raw/no_place.csv", "SIM03"]),
        (move_the_basin, ["raw/far.geojson", " km"]),
    ],
    ids=["missing file", "unknown key", "unknown unit", "no coordinates", "far basin"],
)
def test_bad_input_ends_in_one_clear_message(tmp_path, spoil, words):
    study = small_study(tmp_path)
    run = snakemake(tmp_path, "--cores", "2", *study_file(tmp_path, basin=study | spoil(tmp_path)))
    (message,) = (line for line in run.stdout.splitlines() if line.startswith("Error: "))
    assert run.returncode != 0
    assert all(word in message for word in words), message
    assert "Traceback" not in run.stdout
    assert not (tmp_path / "results/basin/report.html").exists()


def test_a_study_cannot_write_outside_its_folder(tmp_path):
    arguments = study_file(tmp_path, **{"../x": small_study(tmp_path)})
    assert "becomes a file name" in snakemake(tmp_path, "--cores", "1", *arguments).stdout
    assert not (tmp_path / "x").exists()


def test_bad_studies_do_not_stop_the_others_under_keep_going(tmp_path):
    good = small_study(tmp_path)
    studies = {
        "good": good,
        "misspelt": good | {"seasn": {}},
        "lost": good | drop_a_coordinate(tmp_path),
    }
    stopped = snakemake(tmp_path, "--cores", "2", *study_file(tmp_path, **studies))
    assert "seasn" in stopped.stdout
    assert not (tmp_path / "results").exists()
    run = snakemake(tmp_path, "--cores", "2", "--keep-going", *study_file(tmp_path, **studies))
    assert run.returncode != 0
    assert run.stdout.count("\nError: ") == 2, run.stdout
    summary = tmp_path / "results/_summary"
    own = pd.read_csv(tmp_path / "results/good/tables/basins/a.csv").iloc[-1]
    compared = pd.read_csv(summary / "basins.csv")
    assert compared[["study", "mean_mm"]].values.tolist() == [["good", own["mean"]]]
    page = (summary / "report.html").read_text()
    assert all(words in page for words in ("1 of 3 studies finished", "seasn", "SIM03"))
    assert not (summary / "about.json").exists()
