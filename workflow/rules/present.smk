# Tables, maps and the report.

for kind, study_class in plan.kinds().items():

    rule:
        name:
            f"tables_{kind}"
        input:
            lambda w: plan.model_results(w.study),
        output:
            [
                directory(STUDY.tables / name) if name.endswith("/") else STUDY.tables / name
                for name in (*COMMON_TABLES, *study_class.tables)
            ],
        log:
            STUDY.logs / "tables.log",
        wildcard_constraints:
            study=plan.names_pattern(kind),
        group:
            cluster_job("report")
        resources:
            mem_mb=memory,
            runtime=minutes,
        params:
            folder=study_folder,
            recipe=plan.recipe("tables"),
        shell:
            step_command("tables")


rule report:
    input:
        lambda w: plan.model_results(w.study) + plan.tables(w.study),
    output:
        STUDY.report,
        STUDY.answer,
        directory(STUDY.figures),
    log:
        STUDY.logs / "report.log",
    group:
        cluster_job("report")
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        folder=study_folder,
        recipe=plan.recipe("report"),
    shell:
        step_command("report")


rule maps:
    input:
        lambda w: [plan.paths(w.study).estimate(m) for m in plan.study(w.study).models],
        STUDY.domain,
    output:
        directory(STUDY.maps),
    log:
        STUDY.logs / "maps.log",
    group:
        cluster_job("report")
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        folder=study_folder,
        recipe=plan.recipe("maps"),
    shell:
        step_command("maps")
