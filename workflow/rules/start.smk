rule glmlib_start:
    """Begin a run that has work to do, and remove the files of analyses that are gone."""
    localrule: True
    input:
        reason=lambda wildcards: build.reason_to_start(),
    output:
        started=update(".snakemake/glmlib/started"),
    log:
        "logs/start.log",
    resources:
        mem_mb=800,
        runtime=10,
    conda:
        lambda wildcards: build.environment(wildcards)
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch '
        "start {output.started:q} {log:q} {threads} {input.reason:q}"
