rule figures:
    """Draw the figures as SVG and PDF."""
    input:
        started=build.marker("figures"),
        analysis=ancient(build.analysis_file),
        diagnose="results/{name}/diagnose.json",
    output:
        record=update("results/{name}/figures.json"),
    log:
        "logs/{name}/figures.log",
    threads: build.threads
    resources:
        mem_mb=build.memory,
        runtime=build.minutes,
    conda:
        build.environment
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch '
        "figures {input.started:q} {log:q} {threads} {wildcards.name:q}"


rule report:
    """Run the notebook, or the standard one, and render it."""
    input:
        started=build.marker("report"),
        analysis=ancient(build.analysis_file),
        figures="results/{name}/figures.json",
        recompute="results/{name}/recompute.json",
        notebook=build.notebook,
        declared=build.declared,
    output:
        page=report(
            "reports/html/{name}.html",
            caption="../report/report.rst",
            category="Reports",
        ),
        record=update("results/{name}/report.json"),
    log:
        "logs/{name}/report.log",
    wildcard_constraints:
        name=r"(?!(?:index|audit)\.html$)[^/]+",
    threads: build.threads
    resources:
        mem_mb=build.memory,
        runtime=build.minutes,
    conda:
        build.environment
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch '
        "report {input.started:q} {log:q} {threads} {wildcards.name:q}"


use rule report as glmlib_report_without_inputs with:
    input:
        started=build.marker("report"),
        analysis=ancient(build.analysis_file),
        figures="results/{name}/figures.json",
        recompute="results/{name}/recompute.json",


ruleorder: report > glmlib_report_without_inputs


rule index:
    """List the reports."""
    localrule: True
    input:
        started=build.marker("index"),
        reports=expand("results/{name}/report.json", name=build.names),
        audit="reports/html/audit.html",
        documents=expand(
            "reports/documents/{document}/record.json", document=build.documents
        ),
    output:
        page="reports/html/index.html",
        record=update("results/index.json"),
    log:
        "logs/index.log",
    resources:
        mem_mb=800,
        runtime=10,
    conda:
        build.environment
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch '
        "index {input.started:q} {log:q} {threads}"


rule document:
    """Gather some analyses for a handout or a paper, in each format that it asks for."""
    localrule: True
    input:
        started=build.marker("document"),
        reports=build.reports_in,
    output:
        record=update("reports/documents/{document}/record.json"),
    log:
        "logs/document-{document}.log",
    wildcard_constraints:
        document="[^/]+",
    threads: 2
    resources:
        mem_mb=800,
        runtime=10,
    conda:
        build.environment
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch '
        "document {input.started:q} {log:q} {threads} {wildcards.document:q}"


rule appendix:
    """Gather the analyses, or those in `--config appendix=a,b`, for course notes."""
    localrule: True
    input:
        started=build.marker("appendix"),
        reports=expand("results/{name}/report.json", name=build.appendix),
    output:
        page="reports/appendix/appendix.html",
        latex="reports/appendix/appendix.tex",
        document="reports/appendix/main.tex",
        record=update("reports/appendix/appendix.json"),
    log:
        "logs/appendix.log",
    resources:
        mem_mb=800,
        runtime=10,
    params:
        names=build.appendix,
    conda:
        build.environment
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch '
        "appendix {input.started:q} {log:q} {threads} {params.names:q}"
