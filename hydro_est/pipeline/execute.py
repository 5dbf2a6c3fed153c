"""Run one job of the workflow, and turn its failure into one clear message."""

import argparse
import errno
import sys
import traceback
from importlib import import_module
from pathlib import Path

from hydro_est.config.study import Study
from hydro_est.errors import InputError
from hydro_est.pipeline.recipe import Recipe, remove_former_models
from hydro_est.pipeline.recovery import disk_is_full, sole_writer
from hydro_est.pipeline.steps import module_of, visible_part
from hydro_est.store.job import Job
from hydro_est.store.layout import Layout

FAILURE = "Error: "
"""Starts the last paragraph of a failed job's log."""
DISK_FULL = "the disk is full. Free some space and run again; finished steps are kept."
SUMMARY_MODULE = "hydro_est.present.summary"


def run_step(step: str, study: Study, paths: Layout, model: str = "", kept_fit: str = "") -> None:
    job = Job(paths.root.name, visible_part(study, step, model), paths, model, kept_fit)
    import_module(module_of(step, study)).run(job)


def main(arguments: list[str] | None = None) -> int:
    """The job's recipe comes on standard input, where its length has no limit."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", help="as set by Snakemake for the linear algebra")
    parser.parse_args(arguments)
    recipe = Recipe.parse(sys.stdin.read())
    folder = recipe.paths.root
    try:
        carry_out(recipe)
    except Exception as error:
        print(f"{FAILURE}{recipe.subject}: {explain(error, recipe.step, folder)}", file=sys.stderr)
        return 1
    return 0


def carry_out(recipe: Recipe) -> None:
    lock = recipe.paths.root / ".locks" / f"{recipe.step}.{recipe.model}"
    with sole_writer(lock), recipe.carried_out():
        _dispatch(recipe)


def _dispatch(recipe: Recipe) -> None:
    paths = recipe.paths
    if recipe.step == "simulate":
        import_module(f"hydro_est.simulate.{paths.root.name}").write(paths.root)
    elif recipe.step == "summary":
        import_module(SUMMARY_MODULE).write(paths.root, **recipe.settings)
    else:
        study = recipe.study()
        run_step(recipe.step, study, paths, recipe.model, recipe.kept_fit)
        if recipe.step == "tables":  # it reruns whenever the list of models changes
            remove_former_models(study, paths)


def explain(
    error: Exception, step: str, folder: Path, details: str = "Its log has the details."
) -> str:
    """The traceback of an unexpected error goes to standard error."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"the {step} step ran out of memory. Use fewer sites or a larger grid.cell_km."
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT) or disk_is_full(folder):
        return DISK_FULL
    traceback.print_exception(error)
    return f"the {step} step failed unexpectedly ({error!r}). {details}"
