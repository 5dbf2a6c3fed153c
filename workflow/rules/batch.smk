# Several studies in one run.

REFUSED = plan.summary.root / "refused"


rule summary:
    input:
        plan.reports(),
        [REFUSED] if plan.batch.refused else [],
    output:
        plan.summary.complete,
        plan.summary.report,
        plan.summary.root / "studies.csv",
        plan.summary.root / "basins.csv",
        directory(plan.summary.root / "figures"),
    log:
        plan.summary.root / "summary.log",
    localrule: True
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        folder=str(plan.summary.root),
        code=code_digest(SUMMARY_MODULE),
    shell:
        step_command("summary")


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
