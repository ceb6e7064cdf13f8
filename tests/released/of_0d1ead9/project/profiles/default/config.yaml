# Snakemake reads this by itself, and only from this place.
keep-going: true # One analysis's bad input stops no other.
rerun-incomplete: true # After a killed run, the same command finishes the job.
nolock: true # The workflow takes a lock of its own, which ends with the process.
scheduler: greedy # The default solves an integer programme, which takes longer than our jobs do.
scheduler-subsample: 32 # Weighing every ready job each time would be quadratic in the analyses.
