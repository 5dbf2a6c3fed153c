# Each model is fitted, run and validated in jobs of its own, so changing it reruns no other.


rule fit:
    input:
        lambda w: plan.evidence(w.study),
        watched(recipe("fit")),
    output:
        STUDY.fit("{model}"),
        STUDY.receipt("fit", "{model}"),
    log:
        STUDY.logs / "fit/{model}.log",
    group:
        cluster_job("model")
    threads: cores
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("fit"),
    shell:
        STEP_COMMAND


rule estimate:
    input:
        STUDY.fit("{model}"),
        lambda w: plan.mapping(w.study),
        watched(recipe("estimate")),
    output:
        STUDY.estimate("{model}"),
        STUDY.receipt("estimate", "{model}"),
    log:
        STUDY.logs / "estimate/{model}.log",
    group:
        cluster_job("model")
    threads: cores
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("estimate"),
    shell:
        STEP_COMMAND


rule validate:
    input:
        STUDY.fit("{model}"),
        lambda w: plan.evidence(w.study),
        watched(recipe("validate")),
    output:
        STUDY.held_out("{model}"),
        STUDY.receipt("validate", "{model}"),
    log:
        STUDY.logs / "validate/{model}.log",
    group:
        cluster_job("model")
    threads: cores
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("validate"),
    shell:
        STEP_COMMAND


rule compare:
    input:
        STUDY.fit("{model}"),
        lambda w: plan.mapping(w.study),
        watched(recipe("compare")),
    output:
        STUDY.compared("{model}"),
        STUDY.receipt("compare", "{model}"),
    log:
        STUDY.logs / "compare/{model}.log",
    group:
        cluster_job("model")
    threads: cores
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("compare"),
    shell:
        STEP_COMMAND


rule current:
    input:
        lambda w: plan.mapping(w.study),
        watched(recipe("current")),
    output:
        STUDY.current,
        STUDY.earlier_winters,
        STUDY.receipt("current"),
    log:
        STUDY.logs / "current.log",
    group:
        cluster_job("report")
    threads: cores
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("current"),
    shell:
        STEP_COMMAND


rule clean:
    input:
        STUDY.series,
        watched(recipe("clean")),
    output:
        STUDY.cleaned,
        STUDY.tables / "cleaned.csv",
        STUDY.tables / "calibrations.csv",
        STUDY.receipt("clean"),
    log:
        STUDY.logs / "clean.log",
    group:
        cluster_job("report")
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("clean"),
    shell:
        STEP_COMMAND


rule baselines:
    input:
        lambda w: plan.data(w.study),
        watched(recipe("baselines")),
    output:
        STUDY.baselines,
        STUDY.receipt("baselines"),
    log:
        STUDY.logs / "baselines.log",
    group:
        cluster_job("report")
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("baselines"),
    shell:
        STEP_COMMAND
