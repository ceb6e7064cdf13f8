rule fetch:
    """Bring remote files into data/external, or record that they are out of reach."""
    localrule: True
    input:
        started=build.marker("fetch"),
        analysis=ancient(build.analysis_file),
    output:
        record=update("results/{name}/fetch.json"),
    log:
        "logs/{name}/fetch.log",
    priority: 1
    resources:
        mem_mb=800,
        runtime=10,
    conda:
        build.environment
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch '
        "fetch {input.started:q} {log:q} {threads} {wildcards.name:q}"


rule clean:
    """Read the raw files and apply the cleaning steps."""
    input:
        started=build.marker("clean"),
        analysis=ancient(build.analysis_file),
        raw=build.raw,
        fetched=build.fetched,
    output:
        record=update("results/{name}/clean.json"),
    log:
        "logs/{name}/clean.log",
    priority: 1
    threads: build.threads
    resources:
        mem_mb=build.memory,
        runtime=build.minutes,
    conda:
        build.environment
    shell:
        '"$GLMLIB_PYTHON" -P -m glmlib.pipeline.running.launch '
        "clean {input.started:q} {log:q} {threads} {wildcards.name:q}"


# Snakemake would refuse the whole run for one missing file. This way only its analysis fails.
use rule clean as glmlib_clean_without_data with:
    input:
        started=build.marker("clean"),
        analysis=ancient(build.analysis_file),
        fetched=build.fetched,


ruleorder: clean > glmlib_clean_without_data
