# Rerun by content. Snakemake goes by dates, and by records that a flag or a deleted .snakemake/
# sets aside, so each job's receipt is checked here. See hydro_est/pipeline/recipe.py.

from hydro_est.pipeline.recipe import checksum
from hydro_est.pipeline.recovery import can_write, cannot_write

checksum_at_start = cache(checksum)


def watched(recipe_for):
    """An input function: a job's raw files and earlier receipts. It forces a job that is stale."""

    def inputs(wildcards):
        recipe = recipe_for(wildcards)
        if workflow.is_main_process:  # a cluster's job has been decided on already
            force_if_stale(recipe)
        return [*map(without_date, recipe.files), *recipe.after]

    return inputs


def force_if_stale(recipe):
    # No input can do this: Snakemake does not remake a missing file for a job whose outputs exist.
    forced = workflow.dag.forcefiles
    if str(recipe.receipt) in forced or not (reason := recipe.why_stale(checksum_at_start)):
        return
    forced.add(str(recipe.receipt))
    if workflow.dryrun:
        if recipe.receipt.exists():
            logger.info(f"Out of date: {recipe.subject}, {recipe.step}: {reason}.")
    elif workflow.execution_settings and not can_write(recipe.receipt):
        sys.exit(f"Error: {cannot_write(recipe.paths.root.parent)}")


def without_date(file):
    """Unless a rule makes the file, and so may be about to change it."""
    return file if any(rule.is_producer(file) for rule in workflow.rules) else ancient(file)
