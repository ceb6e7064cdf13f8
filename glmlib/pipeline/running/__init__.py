"""The glue to Snakemake: what is due, starting jobs, and what a run says."""
