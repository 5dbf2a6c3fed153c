# Tables, maps and the report.

for kind, study_class in plan.kinds().items():

    rule:
        name:
            f"tables_{kind}"
        input:
            lambda w: plan.model_results(w.study),
            watched(recipe("tables")),
        output:
            [
                directory(STUDY.tables / name) if name.endswith("/") else STUDY.tables / name
                for name in (*COMMON_TABLES, *study_class.tables)
            ],
            STUDY.receipt("tables"),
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
            recipe=recipe("tables"),
        shell:
            STEP_COMMAND


rule report:
    input:
        lambda w: plan.model_results(w.study) + plan.tables(w.study),
        watched(recipe("report")),
    output:
        STUDY.report,
        STUDY.answer,
        directory(STUDY.figures),
        STUDY.receipt("report"),
    log:
        STUDY.logs / "report.log",
    group:
        cluster_job("report")
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("report"),
    shell:
        STEP_COMMAND


rule maps:
    input:
        lambda w: [plan.paths(w.study).estimate(m) for m in plan.study(w.study).models],
        STUDY.domain,
        STUDY.current,
        watched(recipe("maps")),
    output:
        directory(STUDY.maps),
        STUDY.receipt("maps"),
    log:
        STUDY.logs / "maps.log",
    group:
        cluster_job("report")
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("maps"),
    shell:
        STEP_COMMAND


rule forcing:
    input:
        lambda w: plan.model_results(w.study) + plan.tables(w.study),
        watched(recipe("forcing")),
    output:
        directory(STUDY.forcing),
        STUDY.receipt("forcing"),
    log:
        STUDY.logs / "forcing.log",
    group:
        cluster_job("report")
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("forcing"),
    shell:
        STEP_COMMAND
