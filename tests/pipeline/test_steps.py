import ast
import subprocess
import sys
from pathlib import Path

import pytest

from hydro_est.config.snow import SnowStudy
from hydro_est.pipeline.fingerprint import files_behind
from hydro_est.pipeline.recovery import claim_directory
from hydro_est.pipeline.resources import Size
from hydro_est.pipeline.steps import visible_part
from hydro_est.store.layout import Layout
from tests.places import PROJECT

PACKAGE = PROJECT / "hydro_est"
ORDER = """errors core config store read download standardize screen fit estimate validate present
    simulate pipeline cli"""
STUDY = SnowStudy(kind="snow", observations={"path": "swe.csv"})


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            for alias in node.names:
                assert "hydro_est" not in alias.name, f"{path}: fingerprints need 'from ... import'"
                yield alias.name


def test_imports_point_only_backwards():
    rank = {name: place for place, name in enumerate(ORDER.split())}
    for path in PACKAGE.glob("*/**/*.py"):
        stage = path.relative_to(PACKAGE).parts[0]
        used = {name.split(".")[1] for name in imports(path) if name.startswith("hydro_est.")}
        assert all(rank[name] <= rank[stage] for name in used), path


def test_the_core_knows_no_files_tables_or_plots():
    used = {name.split(".")[0] for path in PACKAGE.glob("core/**/*.py") for name in imports(path)}
    assert used - sys.stdlib_module_names <= {
        "hydro_est",
        "numpy",
        "scipy",
        "numba",
        "shapely",
        "threadpoolctl",
    }
    assert "pathlib" not in used


def test_checking_a_study_file_imports_nothing_heavy():
    code = "import sys, hydro_est.pipeline.plan, hydro_est.config.snow; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pandas", "xarray"} & set(loaded)


def test_a_step_depends_on_the_code_that_it_imports_and_no_other():
    fit, report = map(files_behind, ("hydro_est.fit.snow", "hydro_est.present.snow.report"))
    assert PACKAGE / "core/variogram.py" in fit
    assert not any("present" in path.parts or "rain" in path.name for path in fit)
    assert PACKAGE / "present/templates/report.css" in report


def test_a_step_cannot_read_a_setting_that_would_not_rerun_it():
    part = visible_part(STUDY, "fit", "auto")
    assert (list(part.models), part.season.weeks) == (["auto"], 6)
    for key in ("tasks", "basins", "output_units"):
        with pytest.raises(AttributeError):
            getattr(part, key)


def test_only_a_study_that_chooses_sites_by_its_basins_reads_them_first():
    for sites, sees in (({"path": "s.csv"}, False), ([{"include": "a"}, {"within_km": 0}], True)):
        study = SnowStudy(
            kind="snow", observations={"path": "a.csv"}, sites=sites, basins={"path": "b.gpkg"}
        )
        part = visible_part(study, "read")
        assert hasattr(part, "basins") == sees
        assert (study.basins in part.reading_sources()) == sees


def test_a_reference_cannot_reach_an_estimate_nor_surveys_the_sites():
    for step, key in (("estimate", "reference"), ("fit", "surveys"), ("validate", "surveys")):
        assert not hasattr(visible_part(STUDY, step, "auto"), key)
    assert hasattr(visible_part(STUDY, "estimate", "auto"), "surveys")


def test_resources_grow_with_the_input_and_with_each_attempt(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(bytes(10**7))
    small, large = Size.of([]), Size.of([tmp_path / "a.csv.gz"])
    assert small.mem_mb(1) < large.mem_mb(1) == large.mem_mb(2) / 2
    assert small.runtime(1) < large.runtime(1)
    assert (small.is_small, large.is_small) == (True, False)


def test_only_our_own_dead_runs_lock_on_this_host_is_cleared(tmp_path):
    lock, foreign = tmp_path / "locks/0.output.lock", tmp_path / "locks/1.output.lock"
    ours = f"{Layout(Path('results/a')).receipt('read')}\n"
    with claim_directory(tmp_path):
        lock.parent.mkdir()
        foreign.write_text("results/another_workflow.txt\n")
        lock.write_text(ours)
        claim_directory(tmp_path).close()
        assert lock.exists()
    claim_directory(tmp_path).close()
    assert (lock.exists(), foreign.exists()) == (False, True)
    lock.write_text(ours)
    (tmp_path / "hydro_est.host").write_text("another-host")
    claim_directory(tmp_path).close()
    assert lock.exists()
