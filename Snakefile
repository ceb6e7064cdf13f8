"""From raw data to reports. `snakemake --cores N` builds every analysis in workflow/analyses."""

from glmlib.pipeline.running.build import Build

build = Build(workflow, config)


report: "workflow/report/workflow.rst"


wildcard_constraints:
    name=r"(?!(?:index|audit)\.html$)[^/]+",


include: "workflow/rules/data.smk"
include: "workflow/rules/models.smk"
include: "workflow/rules/reports.smk"
include: "workflow/rules/audit.smk"


rule all:
    default_target: True
    localrule: True
    input:
        rules.verdict.output,


onstart:
    build.start()


onsuccess:
    build.finish()
