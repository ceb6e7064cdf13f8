# These go before figures and reports, so that no slow fit is left to run alone at the end.


rule fit:
    """Fit the models, and compute the estimates."""
    input:
        clean="results/{name}/clean.json",
        stamp=build.stamp("fit"),
    output:
        record="results/{name}/fit.json",
        tables=directory("results/{name}/fit"),
    log:
        "logs/{name}/fit.log",
    priority: 1
    threads: build.threads
    resources:
        mem_mb=build.memory,
        runtime=build.minutes,
    conda:
        "../envs/glmlib.yaml"
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch '
        "fit {wildcards.name:q} --threads {threads} --log {log:q}"


rule select:
    """Compare the models, and search among terms."""
    input:
        clean="results/{name}/clean.json",
        fit="results/{name}/fit.json",
    output:
        record="results/{name}/select.json",
        tables=directory("results/{name}/select"),
    log:
        "logs/{name}/select.log",
    priority: 1
    threads: build.threads
    resources:
        mem_mb=build.memory,
        runtime=build.minutes,
    conda:
        "../envs/glmlib.yaml"
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch '
        "select {wildcards.name:q} --threads {threads} --log {log:q}"


rule diagnose:
    """Check each model, and put what is found into sentences."""
    input:
        clean="results/{name}/clean.json",
        fit="results/{name}/fit.json",
        select="results/{name}/select.json",
    output:
        record="results/{name}/diagnose.json",
        tables=directory("results/{name}/diagnose"),
    log:
        "logs/{name}/diagnose.log",
    priority: 1
    threads: build.threads
    resources:
        mem_mb=build.memory,
        runtime=build.minutes,
    conda:
        "../envs/glmlib.yaml"
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch '
        "diagnose {wildcards.name:q} --threads {threads} --log {log:q}"
