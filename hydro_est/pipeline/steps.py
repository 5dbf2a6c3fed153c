"""The steps of a study: the module that does each, and the settings that it may see."""

from dataclasses import dataclass
from typing import Any

from hydro_est.config.source import Source
from hydro_est.config.study import Study


@dataclass(frozen=True)
class Step:
    module: str
    """Has a function `run(job)`."""
    follows: tuple[str, ...] = ()
    per_model: bool = False
    optional: bool = False
    """Only for the studies that list it in `Study.optional_steps`."""
    kept: bool = False
    """It fits or scores, so an update keeps its outputs from the last full run."""
    takes_readings: bool = False
    """An update may run it on changed files. A change in other steps' files needs a full run."""


STEPS = {
    "read": Step("hydro_est.read.study", takes_readings=True),
    "domain": Step("hydro_est.standardize.domain", ("read",), optional=True),
    "standardize": Step("hydro_est.screen.{kind}", ("read",), takes_readings=True),
    "surveys": Step("hydro_est.standardize.surveys", ("domain",), optional=True),
    "radar": Step(
        "hydro_est.standardize.radar",
        ("standardize", "domain"),
        optional=True,
        takes_readings=True,
    ),
    "current": Step(
        "hydro_est.estimate.{kind}.current", ("standardize", "domain", "surveys"), optional=True
    ),
    "clean": Step(
        "hydro_est.estimate.{kind}.cleaning", ("standardize",), optional=True, takes_readings=True
    ),
    "fit": Step("hydro_est.fit.{kind}", ("standardize", "radar"), per_model=True, kept=True),
    "estimate": Step("hydro_est.estimate.{kind}", ("fit", "domain", "surveys"), per_model=True),
    "validate": Step("hydro_est.validate.{kind}", ("fit",), per_model=True, kept=True),
    "compare": Step(
        "hydro_est.validate.{kind}.ground",
        ("fit", "domain", "surveys"),
        per_model=True,
        optional=True,
        kept=True,
    ),
    "baselines": Step(
        "hydro_est.validate.{kind}.baselines", ("standardize",), optional=True, kept=True
    ),
    "maps": Step("hydro_est.present.{kind}.rasters", ("estimate", "current"), optional=True),
    "tables": Step(
        "hydro_est.present.{kind}.tables",
        ("current", "clean", "estimate", "validate", "compare", "baselines"),
    ),
    "forcing": Step("hydro_est.present.{kind}.forcing", ("tables",), optional=True),
    "report": Step("hydro_est.present.{kind}.report", ("tables",)),
}


def steps_of(study: Study) -> list[str]:
    """The steps that a study has, in an order that can run."""
    optional = study.optional_steps()
    return [name for name, step in STEPS.items() if name in optional or not step.optional]


def jobs_of(study: Study, model: str = "") -> list[tuple[str, str]]:
    """The step and model of every job, in an order that can run; if given, for one model only."""
    models = [model] if model else list(study.models)
    return [
        (name, each)
        for name in steps_of(study)
        for each in (models if STEPS[name].per_model else [""])
    ]


def jobs_before(study: Study, step: str, model: str = "") -> list[tuple[str, str]]:
    """The step and model of every job that leads to this one, in an order that can run."""
    earlier = _with_ancestors(step, steps_of(study)) - {step}
    return [job for job in jobs_of(study, model) if job[0] in earlier]


def sources_of(study: Study, step: str) -> list[Source]:
    """The raw inputs that a step reads, as against those that earlier steps have read for it."""
    keys = (key for key in type(study).model_fields if step in study.first_users(key))
    blocks = [block for key in keys for block in study.blocks(key).values()]
    blocks += study.map_sources() if step == "domain" else []
    return [block for block in blocks if isinstance(block, Source)]


def module_of(step: str, study: Study) -> str:
    return STEPS[step].module.format(kind=study.kind)


def visible_part(study: Study, step: str, model: str = "") -> Study:
    """The study without the keys, and the other models, that cannot affect a step.

    Reading a removed key raises AttributeError, so no step can depend on a setting whose change
    would fail to rerun it.
    """
    steps = _with_ancestors(step, steps_of(study))
    update: dict[str, Any] = {"models": {model: study.models[model]}} if model else {}
    part = study.model_copy(update=update)
    for key in type(study).model_fields:
        if steps.isdisjoint(study.first_users(key)):
            del part.__dict__[key]
    return part


def _with_ancestors(step: str, present: list[str]) -> set[str]:
    """A step that the study lacks leads no further back: without radar, no fit sees the basins."""
    earlier = (
        _with_ancestors(name, present) if name in present else {name}
        for name in STEPS[step].follows
    )
    return {step}.union(*earlier)
