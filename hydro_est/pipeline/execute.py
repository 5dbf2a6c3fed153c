"""Run one job of the workflow, and turn its failure into one clear message."""

import argparse
import errno
import sys
import traceback
from importlib import import_module
from pathlib import Path

from hydro_est.config.kinds import study_class
from hydro_est.config.study import Study
from hydro_est.errors import InputError
from hydro_est.pipeline.recovery import disk_is_full, sole_writer
from hydro_est.pipeline.steps import STEPS, module_of, visible_part
from hydro_est.store.job import Job
from hydro_est.store.json_file import read_json, write_json
from hydro_est.store.layout import Layout

FAILURE = "Error: "
"""Starts the last paragraph of a failed job's log."""
DISK_FULL = "the disk is full. Free some space and run again; finished steps are kept."
SUMMARY_MODULE = "hydro_est.present.summary"


def save_settings(study: Study, paths: Layout) -> None:
    write_json({"study": study.model_dump(mode="json", exclude_unset=True)}, paths.settings)


def load_settings(paths: Layout) -> Study:
    settings = read_json(paths.settings)["study"]
    return study_class(settings["kind"]).model_validate(settings)


def run_step(step: str, study: Study, paths: Layout, model: str = "") -> None:
    job = Job(paths.root.name, visible_part(study, step, model), paths, model)
    import_module(module_of(step, study)).run(job)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=[*STEPS, "simulate", "summary"])
    parser.add_argument("folder", type=Path, help="the folder that the step writes in")
    parser.add_argument("--model", default="")
    parser.add_argument("--threads", help="as set by Snakemake for the linear algebra")
    job = parser.parse_args(arguments)
    try:
        with sole_writer(job.folder / ".locks" / f"{job.step}.{job.model}"):
            _dispatch(job.step, job.folder, job.model)
    except Exception as error:
        subject = f"study '{job.folder.name}'" + (f", model '{job.model}'" if job.model else "")
        print(f"{FAILURE}{subject}: {_explain(error, job.step, job.folder)}", file=sys.stderr)
        return 1
    return 0


def _dispatch(step: str, folder: Path, model: str) -> None:
    if step == "simulate":
        import_module(f"hydro_est.simulate.{folder.name}").write(folder)
    elif step == "summary":
        import_module(SUMMARY_MODULE).write(folder)
    else:
        run_step(step, load_settings(Layout(folder)), Layout(folder), model)


def _explain(error: Exception, step: str, folder: Path) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"the {step} step ran out of memory. Use fewer sites or a larger grid.cell_km."
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT) or disk_is_full(folder):
        return DISK_FULL
    traceback.print_exception(error)
    return f"the {step} step failed unexpectedly ({error!r}). Its log has the details."
