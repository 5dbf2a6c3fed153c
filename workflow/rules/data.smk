# Raw files to screened series, weekly cubes and the mapped area.


rule read:
    input:
        watched(recipe("read")),
    output:
        STUDY.readings,
        STUDY.checksums,
        STUDY.receipt("read"),
    log:
        STUDY.logs / "read.log",
    group:
        cluster_job("data")
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("read"),
    shell:
        STEP_COMMAND


rule domain:
    input:
        STUDY.readings,
        watched(recipe("domain")),
    output:
        STUDY.domain,
        STUDY.receipt("domain"),
    log:
        STUDY.logs / "domain.log",
    group:
        cluster_job("data")
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("domain"),
    shell:
        STEP_COMMAND


rule surveys:
    input:
        STUDY.domain,
        watched(recipe("surveys")),
    output:
        STUDY.surveys,
        STUDY.receipt("surveys"),
    log:
        STUDY.logs / "surveys.log",
    group:
        cluster_job("data")
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("surveys"),
    shell:
        STEP_COMMAND


rule radar:
    input:
        STUDY.readings,
        STUDY.series,
        STUDY.domain,
        watched(recipe("radar")),
    output:
        STUDY.radar,
        STUDY.receipt("radar"),
    log:
        STUDY.logs / "radar.log",
    group:
        cluster_job("data")
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("radar"),
    shell:
        STEP_COMMAND


for kind, study_class in plan.kinds().items():

    rule:
        name:
            f"standardize_{kind}"
        input:
            STUDY.readings,
            watched(recipe("standardize")),
        output:
            STUDY.series,
            STUDY.faults,
            [STUDY.cube] if issubclass(study_class, NetworkStudy) else [],
            STUDY.receipt("standardize"),
        log:
            STUDY.logs / "standardize.log",
        wildcard_constraints:
            study=plan.names_pattern(kind),
        group:
            cluster_job("data")
        resources:
            mem_mb=memory,
            runtime=minutes,
        params:
            recipe=recipe("standardize"),
        shell:
            STEP_COMMAND
