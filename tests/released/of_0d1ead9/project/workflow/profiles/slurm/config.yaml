# snakemake --profile workflow/profiles/slurm
# Each rule declares its memory and time. Add your site's account and partition, as in
#   --default-resources slurm_account=ACCOUNT slurm_partition=PARTITION
executor: slurm
jobs: 50
latency-wait: 30
# An analysis's stages take seconds each, so they are submitted together as one job.
groups:
  - clean=analysis
  - fit=analysis
  - select=analysis
  - diagnose=analysis
  - figures=analysis
  - recompute=analysis
  - report=analysis
