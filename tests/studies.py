"""Run a whole study in this process, without Snakemake's cost of one process a job."""

from importlib import import_module

from hydro_est.config.document import read_document
from hydro_est.config.kinds import study_class
from hydro_est.pipeline.execute import run_step
from hydro_est.pipeline.load import SIMULATED_DATA
from hydro_est.pipeline.steps import STEPS, steps_of
from hydro_est.store.layout import Layout
from tests.places import PROJECT


def run_study(settings, folder, until="report", skip=()):
    """Run the steps of a study, given as its block of a study file. Returns the `Layout`."""
    study, paths = study_class(settings["kind"]).model_validate(settings), Layout(folder)
    for name in steps_of(study):
        if name not in skip:
            for model in study.models if STEPS[name].per_model else [""]:
                run_step(name, study, paths, model)
        if name == until:
            break
    return paths


def example_settings(kind, folder):
    """Write a bundled example's raw files in `folder`, and return its block, pointing there."""
    import_module(f"hydro_est.simulate.{kind}").write(folder)
    studies = read_document(PROJECT / "config" / "examples" / f"{kind}.yaml").content["studies"]
    return repoint(next(iter(studies.values())), f"{SIMULATED_DATA}/{kind}", folder)


def shared_settings(shared, file, name=None):
    """The block of one of the real studies, usable from any working directory."""
    studies = read_document(shared / "studies" / f"{file}.yaml").content["studies"]
    return repoint(studies[name or file], "../shared", shared)


def repoint(block, old, new):
    if isinstance(block, dict):
        return {key: repoint(value, old, new) for key, value in block.items()}
    if isinstance(block, list):
        return [repoint(entry, old, new) for entry in block]
    return block.replace(old, str(new)) if isinstance(block, str) else block
