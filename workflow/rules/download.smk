# Only a file that the cache lacks gets a rule. Snakemake deletes a rule's output before it reruns,
# so with no rule, neither a change of code nor --forceall can lose a download or fetch it again.

from hydro_est.pipeline.downloads import pending_downloads

try:
    downloads = pending_downloads(plan.batch)
except InputError as error:
    sys.exit(f"Error: {error}")

DOWNLOAD = [sys.executable, str(PROJECT / "workflow/scripts/download.py")]

for number, (path, download) in enumerate(downloads.items(), 1):

    rule:
        name:
            f"{download.name}_{number}"
        input:
            download.needs,
        output:
            path,
        log:
            plan.paths(download.study).logs / f"{download.name}.log",
        localrule: True  # compute nodes often have no network
        resources:
            mem_mb=2000,
            runtime=240,
        params:
            recipe=plan.download_recipe(download.study),
            block=download.block,
        shell:
            job_command(DOWNLOAD, "{params.block:q}")
