# Snakemake reads this on every run. Each output appears whole or not at all, so after a kill it is
# always safe to carry on.
rerun-incomplete: true
