# Raw files to screened series, weekly cubes and the mapped area.


rule read:
    input:
        lambda w: plan.files(plan.study(w.study).reading_sources()),
    output:
        STUDY.readings,
        STUDY.checksums,
    log:
        STUDY.logs / "read.log",
    group:
        cluster_job("data")
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        folder=study_folder,
        recipe=plan.recipe("read"),
    shell:
        step_command("read")


rule domain:
    input:
        STUDY.readings,
        lambda w: plan.files(plan.study(w.study).map_sources()),
    output:
        STUDY.domain,
    log:
        STUDY.logs / "domain.log",
    group:
        cluster_job("data")
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        folder=study_folder,
        recipe=plan.recipe("domain"),
    shell:
        step_command("domain")


rule surveys:
    input:
        STUDY.domain,
        lambda w: plan.files_of(w.study, "surveys"),
    output:
        STUDY.surveys,
    log:
        STUDY.logs / "surveys.log",
    group:
        cluster_job("data")
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        folder=study_folder,
        recipe=plan.recipe("surveys"),
    shell:
        step_command("surveys")


for kind, study_class in plan.kinds().items():

    rule:
        name:
            f"standardize_{kind}"
        input:
            STUDY.readings,
            lambda w: plan.files_of(w.study, "screening"),
        output:
            STUDY.series,
            STUDY.faults,
            [STUDY.cube] if issubclass(study_class, NetworkStudy) else [],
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
            folder=study_folder,
            recipe=plan.recipe("standardize"),
        shell:
            step_command("standardize")
