# Each model is fitted, run and validated in jobs of its own, so changing it reruns no other.


rule fit:
    input:
        lambda w: plan.data(w.study),
    output:
        STUDY.fit("{model}"),
    log:
        STUDY.logs / "fit/{model}.log",
    group:
        cluster_job("model")
    threads: cores
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        folder=study_folder,
        recipe=plan.recipe("fit"),
    shell:
        step_command("fit", options=MODEL_OPTION)


rule estimate:
    input:
        STUDY.fit("{model}"),
        lambda w: plan.mapping(w.study),
    output:
        STUDY.estimate("{model}"),
    log:
        STUDY.logs / "estimate/{model}.log",
    group:
        cluster_job("model")
    threads: cores
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        folder=study_folder,
        recipe=plan.recipe("estimate"),
    shell:
        step_command("estimate", options=MODEL_OPTION)


rule validate:
    input:
        STUDY.fit("{model}"),
        lambda w: plan.data(w.study),
    output:
        STUDY.held_out("{model}"),
    log:
        STUDY.logs / "validate/{model}.log",
    group:
        cluster_job("model")
    threads: cores
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        folder=study_folder,
        recipe=plan.recipe("validate"),
    shell:
        step_command("validate", options=MODEL_OPTION)


rule compare:
    input:
        STUDY.fit("{model}"),
        lambda w: plan.mapping(w.study) + plan.files_of(w.study, "reference"),
    output:
        STUDY.compared("{model}"),
    log:
        STUDY.logs / "compare/{model}.log",
    group:
        cluster_job("model")
    threads: cores
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        folder=study_folder,
        recipe=plan.recipe("compare"),
    shell:
        step_command("compare", options=MODEL_OPTION)


rule baselines:
    input:
        lambda w: plan.data(w.study),
    output:
        STUDY.baselines,
    log:
        STUDY.logs / "baselines.log",
    group:
        cluster_job("report")
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        folder=study_folder,
        recipe=plan.recipe("baselines"),
    shell:
        step_command("baselines")
