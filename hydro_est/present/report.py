"""A study's report: its own findings, with what every study says of its data."""

import json
from dataclasses import replace

from hydro_est.config.study import Study
from hydro_est.present.faults import faults_section, screening_sentences
from hydro_est.present.page import Report, write_page
from hydro_est.store.job import Job
from hydro_est.store.json_file import write_json


def write_report(report: Report, job: Job[Study]) -> None:
    """Write figures/, report.html with the study's provenance, and the answer for a summary."""
    provenance = {
        "settings": json.dumps(job.study.model_dump(mode="json", exclude_none=True), indent=2),
        "checksums": job.checksums(),
    }
    title = job.study.title or " ".join(word[:1].upper() + word[1:] for word in job.name.split("_"))
    answer = {"subject": report.subject, "answer": report.answer[0], "model": report.model}
    write_json(answer | {"basins": report.basins, "latest": report.latest}, job.paths.answer)
    *findings, last = report.sections
    report = replace(
        report,
        as_of=job.study.as_of,
        answer=[*report.answer, *screening_sentences(job), *_kept_fit(job)],
        sections=[*findings, faults_section(job), last],
    )
    write_page(report, title, job.study.simulated, job.paths.report, job.paths.figures, provenance)


def _kept_fit(job: Job[Study]) -> list[str]:
    sentence = (
        "This is an update. The fit and the scores date from the last full run, on the readings "
        f"up to {job.kept_fit}; 'hydro-est run' renews them."
    )
    return [sentence] if job.kept_fit else []
