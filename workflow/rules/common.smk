# Check the study files before any job starts, and name what the rules share.

import shlex
import subprocess
import sys
from functools import cache
from pathlib import Path

from hydro_est.cli.packaged import PROJECT
from hydro_est.config.study import NetworkStudy
from hydro_est.errors import InputError
from hydro_est.pipeline import warm
from hydro_est.pipeline.failures import Failures
from hydro_est.pipeline.load import load_batch
from hydro_est.pipeline.locks import Locks
from hydro_est.pipeline.plan import COMMON_TABLES, Plan
from hydro_est.pipeline.recovery import claim_directory, spare_other_locks

RUN_STEP = [sys.executable, str(PROJECT / "workflow/scripts/run_step.py")]


def load_plan():
    examples = sorted(PROJECT.glob("config/examples/*.yaml"))
    if workflow.modifier.is_main_snakefile():
        # The files are read again because Snakemake's YAML turns site 0123 into 83.
        files, overrides = workflow.configfiles, workflow.config_settings.config
    else:
        files, overrides = [], config
    try:
        batch = load_batch(files, overrides, examples)
        if not batch.studies:
            batch.require_all()
    except InputError as error:
        sys.exit(f"Error: {error}")
    return Plan(batch)


def keep_updates_away():
    locks = Locks()
    try:
        for name in plan.batch.studies:
            locks.for_run(plan.paths(name).root)
    except InputError as error:
        sys.exit(f"Error: {error}")
    return locks


def stop_at_bad_studies(_wildcards=None):
    """Unless --keep-going is given, which Snakemake tells only once the Snakefile is read."""
    if plan.batch.refused and not keeps_going():
        sys.exit("\n".join(refusals()))
    return []


def keeps_going():
    return bool(workflow.execution_settings and workflow.execution_settings.keep_going)


def refusals():
    return [f"Error: {reason}" for reason in plan.batch.refused.values()]


def job_command(words, options):
    """For `shell:`, which would read braces in the project's path as fields."""
    program = shlex.join(words).replace("{", "{{").replace("}", "}}")
    return f"printf %s {{params.recipe:q}} | {program} {options} >{{log:q}} 2>&1"


def recipe(step):
    """A `params` function: all that the job is told."""
    return lambda wildcards: recipe_of(step, wildcards.study, wildcards.get("model", ""))


def memory(wildcards, attempt):
    return plan.size(wildcards.study).mem_mb(attempt)


def minutes(wildcards, attempt):
    return plan.size(wildcards.study).runtime(attempt)


def cores(wildcards):
    return plan.size(wildcards.study).threads()


def cluster_job(part):
    """A small study is one cluster job; a large one is its data, each model, and its report."""
    return lambda wildcards: "study" if plan.size(wildcards.study).is_small else part


plan = load_plan()
recipe_of = cache(plan.recipe)
STUDY = plan.paths("{study}")
STEP_COMMAND = job_command(RUN_STEP, "--threads {threads}")

if workflow.is_main_process:
    claim = claim_directory(Path(".snakemake"))
    spare_other_locks()
    study_locks = keep_updates_away()
    failures = Failures(plan)


wildcard_constraints:
    study=plan.names_pattern(),
    model=r"[^/]+",


# The hooks only save time and explain failures. Neither --no-hooks nor a module runs them.
onstart:
    stop_at_bad_studies()
    if workflow.local_exec and sys.platform == "linux":  # elsewhere a fork is not safe
        warm.start(plan.modules())


onerror:
    if plan.is_batch and keeps_going():
        partial_summary = str(plan.summary_recipe(failures.unfinished()))
        subprocess.run(RUN_STEP, input=partial_summary, text=True, check=False)
    print("", *refusals(), *failures.messages(), sep="\n", file=sys.stderr)
