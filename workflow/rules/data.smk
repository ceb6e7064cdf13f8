rule fetch:
    """Bring remote files into data/external, or record that they are out of reach."""
    localrule: True
    input:
        stamp=build.stamp("fetch"),
    output:
        record="results/{name}/fetch.json",
    log:
        "logs/{name}/fetch.log",
    priority: 1
    resources:
        mem_mb=800,
        runtime=10,
    conda:
        "../envs/glmlib.yaml"
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch fetch {wildcards.name:q} --log {log:q}'


rule clean:
    """Read the raw files and apply the cleaning steps."""
    input:
        analysis=lambda wildcards: build.project.analysis_file(wildcards.name),
        raw=lambda wildcards: build.raw(wildcards.name),
        fetched=lambda wildcards: build.fetched(wildcards.name),
        stamp=build.stamp("clean"),
    output:
        record="results/{name}/clean.json",
        tables=directory("results/{name}/clean"),
    log:
        "logs/{name}/clean.log",
    priority: 1
    resources:
        mem_mb=build.memory,
        runtime=build.minutes,
    conda:
        "../envs/glmlib.yaml"
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch clean {wildcards.name:q} --log {log:q}'
