# Hydrologic estimation, from raw files to a report. The keys of a study are in config/README.md.
#
#   snakemake --cores all                          runs the bundled examples
#   snakemake --cores all --configfile study.yaml  runs the studies in that file, and only those

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/reruns.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/download.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/models.smk"
include: "workflow/rules/present.smk"
include: "workflow/rules/batch.smk"


rule all:
    default_target: True
    input:
        stop_at_bad_studies,
        list(downloads),
        plan.targets(),
