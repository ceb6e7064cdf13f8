"""From raw data to reports. `snakemake --cores N` builds every analysis in workflow/analyses."""

from glmlib.pipeline.running.build import Build


report: "workflow/report/workflow.rst"


include: "workflow/rules/start.smk"


build = Build(
    rules.glmlib_start.output.started,
    config,
    as_it_stands=lambda path: ancient(before_update(path)),
)


envvars:
    "GLMLIB_RUN",


include: "workflow/rules/data.smk"
include: "workflow/rules/models.smk"
include: "workflow/rules/reports.smk"
include: "workflow/rules/audit.smk"
include: "workflow/rules/members.smk"


rule all:
    default_target: True
    localrule: True
    input:
        build.unless_current(rules.verdict.output.passed),


onsuccess:
    build.finish()
