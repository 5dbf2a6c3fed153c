# The bundled examples' raw files, which are then read like any user's.

for kind, study_class in plan.kinds().items():

    rule:
        name:
            f"simulate_{kind}"
        output:
            [f"{SIMULATED_DATA}/{kind}/{file}" for file in study_class.simulated_files],
        log:
            f"{SIMULATED_DATA}/{kind}.log",
        localrule: True
        resources:
            mem_mb=1000,
            runtime=5,
        params:
            folder=f"{SIMULATED_DATA}/{kind}",
            code=code_digest(f"hydro_est.simulate.{kind}"),
        shell:
            step_command("simulate")
