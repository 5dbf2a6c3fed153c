# Check the study files before any job starts, and name what the rules share.

import shlex
import sys
from pathlib import Path

from hydro_est.config.load import SIMULATED_DATA, load_batch
from hydro_est.config.study import NetworkStudy
from hydro_est.errors import InputError
from hydro_est.pipeline.fingerprint import code_digest
from hydro_est.pipeline.plan import COMMON_TABLES, Plan

PROJECT = Path(workflow.basedir)


def load_plan():
    # The files are read again because Snakemake's YAML turns site 0123 into 83.
    examples = sorted(PROJECT.glob("config/examples/*.yaml"))
    try:
        batch = load_batch(workflow.configfiles, workflow.config_settings.config, examples)
        batch.require_all()
    except InputError as error:
        sys.exit(f"Error: {error}")
    return Plan(batch)


def step_command(step, folder="{params.folder:q}", options=""):
    script = shlex.join([sys.executable, str(PROJECT / "workflow/scripts/run_step.py")])
    return f"{script} {step} {folder} {options} --threads {{threads}} >{{log:q}} 2>&1"


def study_folder(wildcards):
    return str(plan.paths(wildcards.study).root)


plan = load_plan()
STUDY = plan.paths("{study}")
MODEL_OPTION = "--model {wildcards.model:q}"


wildcard_constraints:
    study=plan.names_pattern(),
    model=r"[^/]+",


onstart:
    plan.start()


onerror:
    print("", *plan.failures(), sep="\n", file=sys.stderr)
