rule figures:
    """Draw the figures as SVG and PDF."""
    input:
        fit="results/{name}/fit.json",
        select="results/{name}/select.json",
        diagnose="results/{name}/diagnose.json",
        stamp=build.stamp("figures"),
    output:
        record="results/{name}/figures.json",
        figures=report(
            directory("results/{name}/figures"),
            patterns=["{figure}.svg"],
            subcategory="{name}",
            caption="../report/figure.rst",
            category="Figures",
        ),
    log:
        "logs/{name}/figures.log",
    resources:
        mem_mb=build.memory,
        runtime=build.minutes,
    conda:
        "../envs/glmlib.yaml"
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch figures {wildcards.name:q} --log {log:q}'


rule report:
    """Run the notebook, or the standard one, and render it."""
    input:
        diagnose="results/{name}/diagnose.json",
        figures="results/{name}/figures.json",
        recompute="results/{name}/recompute.json",
        notebook=lambda wildcards: build.notebook(wildcards.name),
        stamp=build.stamp("report"),
    output:
        page=report(
            "reports/html/{name}.html",
            caption="../report/report.rst",
            category="Reports",
        ),
        downloads=directory("reports/html/{name}"),
        record="results/{name}/report.json",
    log:
        "logs/{name}/report.log",
    resources:
        mem_mb=build.memory,
        runtime=build.minutes,
    conda:
        "../envs/glmlib.yaml"
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch report {wildcards.name:q} --log {log:q}'


rule index:
    """List the reports."""
    localrule: True
    input:
        reports=expand("results/{name}/report.json", name=build.names),
        pages=expand("reports/html/{name}.html", name=build.names),
        audit="reports/html/audit.html",
        stamp=build.stamp("index"),
    output:
        page="reports/html/index.html",
    log:
        "logs/index.log",
    resources:
        mem_mb=800,
        runtime=10,
    conda:
        "../envs/glmlib.yaml"
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch index --log {log:q}'


rule appendix:
    """Gather the analyses, or those in `--config appendix=a,b`, for course notes."""
    localrule: True
    input:
        reports=expand("results/{name}/report.json", name=build.appendix),
        stamp=build.stamp("appendix"),
    output:
        page="reports/appendix/appendix.html",
        latex="reports/appendix/appendix.tex",
        document="reports/appendix/main.tex",
        figures=directory("reports/appendix/figures"),
    log:
        "logs/appendix.log",
    resources:
        mem_mb=800,
        runtime=10,
    params:
        names=build.appendix,
    conda:
        "../envs/glmlib.yaml"
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch appendix {params.names:q} --log {log:q}'
