"""A snow study's surveys, laid on its mapped area."""

from hydro_est.config.snow import SnowStudy
from hydro_est.read.surveys import read_surveys
from hydro_est.store.domain import read_domain
from hydro_est.store.job import Job
from hydro_est.store.tables import write_parquet


def run(job: Job[SnowStudy]) -> None:
    assert job.study.surveys
    table, notes = read_surveys(job.study.surveys, read_domain(job.paths.domain), job.study.cutoff)
    write_parquet(table, job.paths.surveys, {"notes": notes})
