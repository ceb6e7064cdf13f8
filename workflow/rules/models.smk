# These go before figures and reports, so that no slow fit is left to run alone at the end.


rule fit:
    """Fit the models, and compute the estimates."""
    input:
        started=build.marker("fit"),
        analysis=ancient(build.analysis_file),
        clean="results/{name}/clean.json",
    output:
        record=update("results/{name}/fit.json"),
    log:
        "logs/{name}/fit.log",
    priority: 1
    threads: build.threads
    resources:
        mem_mb=build.memory,
        runtime=build.minutes,
    conda:
        build.environment
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch '
        "fit {input.started:q} {log:q} {threads} {wildcards.name:q}"


rule select:
    """Compare the models, and search among terms."""
    input:
        started=build.marker("select"),
        analysis=ancient(build.analysis_file),
        fit="results/{name}/fit.json",
    output:
        record=update("results/{name}/select.json"),
    log:
        "logs/{name}/select.log",
    priority: 1
    threads: build.threads
    resources:
        mem_mb=build.memory,
        runtime=build.minutes,
    conda:
        build.environment
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch '
        "select {input.started:q} {log:q} {threads} {wildcards.name:q}"


rule diagnose:
    """Check each model, and put what is found into sentences."""
    input:
        started=build.marker("diagnose"),
        analysis=ancient(build.analysis_file),
        select="results/{name}/select.json",
    output:
        record=update("results/{name}/diagnose.json"),
    log:
        "logs/{name}/diagnose.log",
    priority: 1
    threads: build.threads
    resources:
        mem_mb=build.memory,
        runtime=build.minutes,
    conda:
        build.environment
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch '
        "diagnose {input.started:q} {log:q} {threads} {wildcards.name:q}"
