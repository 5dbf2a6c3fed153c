# Several studies in one run.

REFUSED = plan.summary.root / "refused"
SUMMARY = plan.summary_recipe()


rule summary:
    input:
        plan.reports(),
        [REFUSED] if plan.batch.refused else [],
        watched(lambda _: SUMMARY),
    output:
        plan.summary.complete,
        plan.summary.report,
        plan.summary.root / "studies.csv",
        plan.summary.root / "basins.csv",
        directory(plan.summary.root / "figures"),
        SUMMARY.receipt,
    log:
        plan.summary.root / "summary.log",
    localrule: True
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        recipe=SUMMARY,
    shell:
        STEP_COMMAND


# Under --keep-going the sound studies run, and this makes the run end as a failure all the same.
rule refuse_bad_studies:
    output:
        REFUSED,
    localrule: True
    resources:
        mem_mb=100,
        runtime=1,
    shell:
        "exit 1"
