rule recompute:
    """Recompute the figures that an analysis's sources print."""
    input:
        fit="results/{name}/fit.json",
        select="results/{name}/select.json",
        diagnose="results/{name}/diagnose.json",
        published=lambda wildcards: build.published(wildcards.name),
        stamp=build.stamp("recompute"),
    output:
        record="results/{name}/recompute.json",
    log:
        "logs/{name}/recompute.log",
    resources:
        mem_mb=build.memory,
        runtime=build.minutes,
    conda:
        "../envs/glmlib.yaml"
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch recompute {wildcards.name:q} --log {log:q}'


rule audit:
    """Gather the verdicts."""
    localrule: True
    input:
        verdicts=expand("results/{name}/recompute.json", name=build.names),
        stamp=build.stamp("index"),
    output:
        table=report(
            "results/audit.csv",
            caption="../report/audit.rst",
            category="Audit",
        ),
        page="reports/html/audit.html",
    log:
        "logs/audit.log",
    resources:
        mem_mb=800,
        runtime=10,
    conda:
        "../envs/glmlib.yaml"
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch audit --log {log:q}'


rule manifest:
    """Record the digest of every input and output."""
    localrule: True
    input:
        index="reports/html/index.html",
        audit="results/audit.csv",
        reports=expand("results/{name}/report.json", name=build.names),
    output:
        manifest=report(
            "results/manifest.json",
            caption="../report/manifest.rst",
            category="Audit",
        ),
    log:
        "logs/manifest.log",
    resources:
        mem_mb=800,
        runtime=10,
    conda:
        "../envs/glmlib.yaml"
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch manifest --log {log:q}'


rule verdict:
    """Fail the run, now that all is written, if a published figure failed."""
    localrule: True
    input:
        manifest="results/manifest.json",
    output:
        passed=touch(".snakemake/glmlib/audit-passed"),
    log:
        "logs/verdict.log",
    resources:
        mem_mb=800,
        runtime=10,
    conda:
        "../envs/glmlib.yaml"
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch verdict --log {log:q}'
