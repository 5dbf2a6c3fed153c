# The bundled examples' raw files, which are then read like any user's.

for kind, study_class in plan.kinds().items():
    simulation = plan.simulation_recipe(kind)

    rule:
        name:
            f"simulate_{kind}"
        input:
            watched(lambda _, simulation=simulation: simulation),
        output:
            [f"{simulation.folder}/{file}" for file in study_class.simulated_files],
            simulation.receipt,
        log:
            f"{simulation.folder}.log",
        localrule: True
        resources:
            mem_mb=1000,
            runtime=5,
        params:
            recipe=simulation,
        shell:
            STEP_COMMAND
