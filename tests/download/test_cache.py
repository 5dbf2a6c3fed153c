import hashlib
import json
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import pytest
import shapely

from hydro_est.errors import InputError
from hydro_est.pipeline.downloads import pending_downloads
from hydro_est.pipeline.load import load_batch
from hydro_est.store.readings import read_readings
from tests.places import PROJECT
from tests.services import BASIN, GAUGE
from tests.workflow.running import snakemake


def snow(path="", **keys):
    request = {"service": "snotel", "start": "2000-03-01", "end": "2000-03-03"}
    return {"path": path, "download": request | (keys or {"huc": "14"})}


def test_a_download_is_recorded_and_reused(download, services):
    path = Path(download(observations=snow(huc=["14", "1402"])).observations.path)
    record = json.loads(Path(f"{path}.record").read_text())
    assert path.parent == Path("data/downloads")
    assert record["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert datetime.fromisoformat(record["downloaded"]).tzinfo
    services.asked.clear()
    again = download(observations=snow(huc=["1402", "14"], url=f"{services.url}/mirror"))
    assert (again.observations.path, services.asked) == (str(path), [])


def test_the_same_readings_give_the_same_bytes(download):
    for name in ("a.json.gz", "b.json.gz"):
        download(observations=snow(name))
    assert Path("a.json.gz").read_bytes() == Path("b.json.gz").read_bytes()


def test_another_outline_is_another_request(download):
    paths = set()
    for shape in (BASIN, BASIN.buffer(0.2)):
        Path("basin.geojson").write_text(shapely.to_geojson(shape))
        study = download(observations=snow(within_km=1), basins={"path": "basin.geojson"})
        paths.add(study.observations.path)
    assert len(paths) == 2


def test_a_changed_file_is_refused_and_left(download):
    path = Path(download(observations=snow()).observations.path)
    path.write_bytes(b"edited")
    with pytest.raises(InputError, match="has changed since its download on"):
        download(observations=snow())
    assert path.read_bytes() == b"edited"


def test_a_named_file_is_never_overwritten(download):
    Path("mine.json.gz").write_bytes(b"mine")
    with pytest.raises(InputError, match="no record of its download"):
        download(observations=snow("mine.json.gz"))
    download(observations=snow("kept.json.gz"))
    with pytest.raises(InputError, match="for another request"):
        download(observations=snow("kept.json.gz", huc="1402"))


def test_two_requests_cannot_share_a_file():
    studies = {
        huc: {"kind": "snow", "observations": snow("a.json.gz", huc=huc)} for huc in ("14", "17")
    }
    with pytest.raises(InputError, match="keep different downloads"):
        pending_downloads(load_batch([], {"studies": studies}))


def test_the_shipped_studies_ask_for_all_their_data():
    batch = load_batch([PROJECT / "config/animas.yaml", PROJECT / "config/plumtree_run.yaml"])
    batch.require_all()
    blocks = [pending.block for pending in pending_downloads(batch).values()]
    assert blocks == ["basins", "terrain", "observations", "observations"]


def test_the_workflow_downloads_once_even_when_forced(services):
    outline = {"download": {"service": "nldi", "gauge": GAUGE}}
    study = {"kind": "snow", "observations": snow(within_km=20), "basins": outline}
    Path("study.yaml").write_text(json.dumps({"studies": {"a": study, "b": study}}))
    command = [sys.executable, "-m", "snakemake", "--configfile", "study.yaml", "--forceall"]
    command += ["--snakefile", PROJECT / "Snakefile", "--cores", "1"]

    def run(target):
        done = subprocess.run([*command, target], capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return {path: path.stat().st_mtime_ns for path in Path("data/downloads").iterdir()}

    first = run(load_batch(["study.yaml"]).studies["a"].observations.path)
    assert (len(first), len(services.asked)) == (4, 3)
    assert run("results/b/work/readings.parquet") == first
    assert len(services.asked) == 3


def test_each_entry_of_a_list_has_its_own_download_and_rule(services):
    study = {
        "kind": "snow",
        "observations": [snow(sites="1:CO:SNTL"), snow("north.json.gz", huc="1402")],
        "sites": {"within_km": 20},
        "basins": {"download": {"service": "nldi", "gauge": GAUGE}},
    }
    Path("study.yaml").write_text(json.dumps({"studies": {"a": study}}))
    done = snakemake(".", "results/a/work/readings.parquet", "-c1", "--configfile", "study.yaml")
    assert done.returncode == 0, done.stdout
    sites = read_readings(Path("results/a/work/readings.parquet")).sites
    assert sites["source"].to_dict() == {
        "1:CO:SNTL": "observations[0]",
        "3:CO:SNTL": "observations[1]",
    }
    assert Path("north.json.gz.record").exists()
    assert Path("results/a/logs/download_observations_1.log").exists()
