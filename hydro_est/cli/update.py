"""`hydro-est update`: each study in turn, and what is new in it."""

import gc
import signal
import sys
import traceback
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from hydro_est.errors import InputError
from hydro_est.pipeline.downloads import pending_downloads
from hydro_est.pipeline.execute import carry_out
from hydro_est.pipeline.load import load_batch
from hydro_est.pipeline.plan import Plan
from hydro_est.pipeline.update import Outcome, Question, update_study

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""A parsed download has millions, and by default the collector walks them again and again."""


def update(files: Sequence[Path], quiet: bool = False) -> int:
    plan = Plan(load_batch(files))
    pending_downloads(plan.batch)  # it refuses two requests for one file
    for reason in plan.batch.refused.values():
        print(f"Error: {reason}", file=sys.stderr)
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        failed = _update_each(plan, quiet)
        if plan.is_batch and plan.batch.studies:
            _summarize(plan, failed)
    finally:
        gc.set_threshold(*usual)
        signal.signal(signal.SIGTERM, before)
    return 1 if failed or plan.batch.refused else 0


def _update_each(plan: Plan, quiet: bool) -> dict[str, str]:
    failed, asked = {}, set[Question]()
    for name in plan.batch.studies:
        try:
            _tell(plan, name, update_study(plan, name, asked, partial(_say, name)), quiet)
        except Exception as error:
            if not (expected := isinstance(error, InputError | OSError)):
                traceback.print_exception(error)
            why = error if expected else f"it failed unexpectedly ({error!r})."
            failed[name] = f"Error: study '{name}' was not updated: {why}"
            print(failed[name], file=sys.stderr, flush=True)
    return failed


def _say(name: str, text: str) -> None:
    print(f"{name}: {text}", flush=True)


def _tell(plan: Plan, name: str, outcome: Outcome, quiet: bool) -> None:
    if not outcome.news:
        if not quiet:
            _say(name, "nothing new.")
        return
    first, *rest = outcome.news
    versions = ", ".join(map(str, outcome.versions))
    rest += [f"Download version: {versions}"] if versions else []
    rest.append(f"Report: {plan.paths(name).report.absolute()}")
    _say(name, "\n  ".join([first, *rest]))


def _summarize(plan: Plan, failed: dict[str, str]) -> None:
    """A study that failed is named there, so that its old answer is not taken for today's."""
    recipe = plan.summary_recipe(failed)
    if recipe.why_stale() and len(failed) < len(plan.batch.studies):
        carry_out(recipe)
        print(f"Summary: {plan.summary.report.absolute()}")
