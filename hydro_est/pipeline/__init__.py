"""What the Snakemake rules ask of the package: the plan of a run, and one job of it."""
