# snakemake --profile workflow/profiles/slurm --configfile study.yaml
# The rules work out their own memory and run time, and double both on each retry.
executor: slurm
jobs: 100
cores: 2  # the most that one cluster job asks for; its steps take turns on them
local-cores: 2  # downloads and the summary stay on the submitting host
retries: 2
keep-going: true
latency-wait: 60
# Add your site's partition and account here if it has no defaults:
# default-resources: {slurm_partition: main, slurm_account: hydrology}
