from hydro_est.config.kinds import KINDS
from tests.workflow.running import planned_jobs, snakemake


def test_with_no_study_given_the_examples_run_and_say_that_they_are_simulated(tmp_path):
    run = snakemake(tmp_path, "--cores", "all")
    assert run.returncode == 0, run.stdout
    for kind in KINDS:
        assert "Simulated data" in (tmp_path / f"results/simulated_{kind}/report.html").read_text()
    assert not planned_jobs(tmp_path)
