import os
import shutil
from contextlib import chdir

import pytest

from tests.places import PROJECT
from tests.studies import run_study
from tests.workflow.running import small_study, snakemake, study_file, tables

ONE_NODE = (
    "--slurm-status-command squeue --slurm-no-account --slurm-init-seconds-before-status-checks 3"
)


def test_a_study_is_one_slurm_job_and_gives_the_local_numbers(shared, tmp_path):
    if not shutil.which("slurmctld") or os.geteuid() != 0:
        pytest.skip("needs root and Slurm, which .ci/run installs where it can")
    study = small_study(tmp_path)
    profile = ("--profile", PROJECT / "workflow/profiles/slurm", *ONE_NODE.split())
    cluster = ("bash", shared / "tools/with-slurm")
    if snakemake(tmp_path, "--version", prefix=cluster).returncode:
        pytest.skip("Slurm is installed but cannot start on this machine")
    run = snakemake(tmp_path, *profile, *study_file(tmp_path, basin=study), prefix=cluster)
    assert run.returncode == 0, run.stdout
    assert run.stdout.count("submitted with SLURM jobid") == 1
    with chdir(tmp_path):
        run_study(study, tmp_path / "local", until="tables")
    assert tables(tmp_path / "results/basin") == tables(tmp_path / "local")
