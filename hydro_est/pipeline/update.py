"""Bring one study up to its latest readings, keeping its fits and scores."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from hydro_est.config.study import Study
from hydro_est.download.cache import path_of, requests_of
from hydro_est.download.fetch import fetch
from hydro_est.download.recent import Update, fetch_recent, open_ended
from hydro_est.errors import InputError, RefitNeededError
from hydro_est.pipeline.execute import carry_out, explain
from hydro_est.pipeline.load import Batch
from hydro_est.pipeline.locks import Locks
from hydro_est.pipeline.plan import Plan
from hydro_est.pipeline.recipe import Recipe
from hydro_est.pipeline.recovery import can_write, cannot_write
from hydro_est.pipeline.steps import STEPS, jobs_of
from hydro_est.pipeline.unchanged import is_due
from hydro_est.present.news import last_reading, news
from hydro_est.read.difference import Difference
from hydro_est.store.layout import Layout
from hydro_est.store.readings import read_readings
from hydro_est.store.staging import Staging

Question = tuple[Path, int]
"""A download, and the days of overlap that it is asked for."""


@dataclass(frozen=True)
class Outcome:
    news: list[str]
    """Empty if nothing was done."""
    versions: list[int]
    """Of each download that updates extend."""


def update_study(
    plan: Plan, name: str, asked: set[Question], say: Callable[[str], None]
) -> Outcome:
    """`asked` gathers the questions whose answers are held, as studies may share a download."""
    folder = plan.paths(name).root
    if not can_write(folder):
        raise InputError(cannot_write(folder.parent))
    with Locks() as locks, ExitStack() as at_end:
        locks.for_update(folder)
        study = plan.study(name)
        locks.wait_for([path_of(study, block) for block in requests_of(study)])
        Staging(folder).clear()
        updates = []
        for update in _download(study, asked):
            at_end.callback(update.discard_unless_accepted)
            updates.append(update)
            study = study.with_download(update.block, version=update.version)
        told = _rerun(_Target(name, study, plan.paths(name), updates), say)
        questions = _questions(plan.study(name))
        asked.update(questions.values())
        return Outcome(told, [len(study.sources()[block].updates()) for block in questions])


def _download(study: Study, asked: set[Question]) -> Iterator[Update]:
    questions = _questions(study)
    for block in requests_of(study):
        is_held = path_of(study, block).exists()
        fetch(study, block)
        if block not in questions or questions[block] in asked:
            continue
        if is_held and (update := fetch_recent(study, block)):
            yield update
        else:
            asked.add(questions[block])


def _questions(study: Study) -> dict[str, Question]:
    requests = open_ended(study).items()
    return {block: (path_of(study, block), request.overlap_days) for block, request in requests}


@dataclass(frozen=True)
class _Target:
    name: str
    study: Study
    paths: Layout
    updates: list[Update]

    def plan(self, root: Path | None = None) -> Plan:
        return Plan(Batch((root or self.paths.root).parent, {self.name: self.study}, {}))

    def recipes(self, root: Path | None = None) -> list[Recipe]:
        return [
            self.plan(root).recipe(step, self.name, model) for step, model in jobs_of(self.study)
        ]


def _rerun(target: _Target, say: Callable[[str], None]) -> list[str]:
    recipes = target.recipes()
    reason = _why_refit(target, recipes)
    if not reason:
        if not any(recipe.changed_files() for recipe in recipes):
            return []
        kept_fit = recipes[0].receipt_says("kept_fit") or last_reading(target.paths)
        try:
            return _staged(target, kept_fit)
        except RefitNeededError as error:
            reason = str(error)
    say(f"running in full, as {reason}.")
    return _staged(target, kept_fit="")


def _why_refit(target: _Target, recipes: list[Recipe]) -> str:
    """Empty if the stored fits and scores belong to this study, and only its readings differ."""
    if not target.paths.report.exists():
        return "it has no finished run"
    for recipe in recipes:
        if not (recipe.receipt_says("code") and (STEPS[recipe.step].kept or recipe.follows_on())):
            return "its last run did not finish"
    for recipe in recipes:
        if changed := recipe.changed_digests():
            return f"its {' and '.join(changed)} changed"
        if not STEPS[recipe.step].takes_readings and (files := recipe.changed_files()):
            return f"{files[0]} changed"
    missing = (path for path in target.plan().outputs(target.name) if not path.exists())
    return next((f"{path} is missing" for path in missing), "")


def _staged(target: _Target, kept_fit: str) -> list[str]:
    """The downloads are accepted first: if the results fail to follow, the next update finds so."""
    staging = Staging(target.paths.root)
    with staging.replacing():
        difference = None
        if kept_fit:
            difference = _run_with_kept_fit(target, staging.copy, kept_fit)
        else:
            _run_in_full(target, staging.copy)
        told = news(target.study, target.paths, Layout(staging.copy), difference)
        for update in target.updates:
            update.accept(target.study)
    return told


def _run_with_kept_fit(target: _Target, root: Path, kept_fit: str) -> Difference:
    recipes = (one for one in target.recipes(root) if not STEPS[one.step].kept)
    read, *later = (replace(one, kept_fit=kept_fit) for one in recipes)
    ran: set[str] = set()
    _carry_out_if_due(read, ran, target)
    difference = Difference.between(*(read_readings(one.paths.readings) for one in (target, read)))
    if difference.against_fit:
        raise RefitNeededError(difference.against_fit)
    for recipe in later:
        _carry_out_if_due(recipe, ran, target)
    return difference


def _carry_out_if_due(recipe: Recipe, ran: set[str], target: _Target) -> None:
    if is_due(recipe, ran, target.study, before=target.paths):
        _carry_out(recipe)
        ran.add(recipe.step)
    else:
        with recipe.carried_out():  # its receipt must follow on from the new ones
            pass


def _run_in_full(target: _Target, root: Path) -> None:
    """As a run would: the jobs whose receipts are current are passed over."""
    whole = all(path.exists() for path in target.plan().outputs(target.name))
    for recipe in target.recipes(root):
        if not whole or recipe.why_stale():
            _carry_out(recipe)


def _carry_out(recipe: Recipe) -> None:
    try:
        carry_out(recipe)
    except RefitNeededError:
        raise
    except Exception as error:
        model = f"model '{recipe.model}': " if recipe.model else ""
        raise InputError(
            model + explain(error, recipe.step, recipe.paths.root, "The details are above.")
        ) from None
