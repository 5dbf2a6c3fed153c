# Check the study files before any job starts, and name what the rules share.

import shlex
import subprocess
import sys
from pathlib import Path

from hydro_est.config.study import NetworkStudy
from hydro_est.errors import InputError
from hydro_est.pipeline import warm
from hydro_est.pipeline.execute import SUMMARY_MODULE
from hydro_est.pipeline.fingerprint import code_digest
from hydro_est.pipeline.load import SIMULATED_DATA, load_batch
from hydro_est.pipeline.plan import COMMON_TABLES, Plan
from hydro_est.pipeline.recovery import claim_directory

PROJECT = Path(workflow.basedir)
RUN_STEP = [sys.executable, str(PROJECT / "workflow/scripts/run_step.py")]
MODEL_OPTION = "--model {wildcards.model:q}"


def load_plan():
    # The files are read again because Snakemake's YAML turns site 0123 into 83.
    examples = sorted(PROJECT.glob("config/examples/*.yaml"))
    try:
        batch = load_batch(workflow.configfiles, workflow.config_settings.config, examples)
        if not batch.studies:
            batch.require_all()
    except InputError as error:
        sys.exit(f"Error: {error}")
    return Plan(batch)


def stop_at_bad_studies(_wildcards=None):
    """Unless --keep-going is given, which Snakemake tells only once the Snakefile is read."""
    if plan.batch.refused and not keeps_going():
        sys.exit("\n".join(refusals()))
    return []


def keeps_going():
    return bool(workflow.execution_settings and workflow.execution_settings.keep_going)


def refusals():
    return [f"Error: {reason}" for reason in plan.batch.refused.values()]


def as_command(words):
    """For `shell:`, which would read braces in the project's path as fields."""
    return shlex.join(words).replace("{", "{{").replace("}", "}}")


def step_command(step, options=""):
    arguments = f"{step} {{params.folder:q}} {options} --threads {{threads}}"
    return f"{as_command(RUN_STEP)} {arguments} >{{log:q}} 2>&1"


def study_folder(wildcards):
    return str(plan.paths(wildcards.study).root)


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
STUDY = plan.paths("{study}")

if workflow.is_main_process:
    claim = claim_directory(Path(".snakemake"))


wildcard_constraints:
    study=plan.names_pattern(),
    model=r"[^/]+",


onstart:
    stop_at_bad_studies()
    try:
        plan.start()
    except OSError as error:
        sys.exit(f"Error: cannot write in '{plan.batch.results_dir}': {error.strerror}.")
    if workflow.local_exec and sys.platform == "linux":  # elsewhere a fork is not safe
        warm.start(plan.modules())


onerror:
    if plan.is_batch and keeps_going():
        plan.list_members(plan.unfinished())
        subprocess.run([*RUN_STEP, "summary", plan.summary.root], check=False)
    print("", *refusals(), *plan.failures(), sep="\n", file=sys.stderr)
