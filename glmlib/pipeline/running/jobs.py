"""Running one recorded job: hand it its part of the analysis files, and seal what it did."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from glmlib.pipeline.analysis import documents, spec
from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.parts import part_for
from glmlib.pipeline.analysis.project import Project
from glmlib.pipeline.provenance.chain import Chain
from glmlib.pipeline.provenance.kept import KEPT
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.running.settings import LAUNCHER

_KERNEL = (*LAUNCHER, "kernel")
#: Each is imported only when it is wanted, since a new title should not wait for pandas.
FUNCTIONS = {
    "fetch": "stages.fetch:fetch",
    "clean": "stages.clean:clean",
    "fit": "stages.fit:fit",
    "select": "stages.fit:select",
    "diagnose": "stages.fit:diagnose",
    "figures": "stages.figures:figures",
    "recompute": "auditing.recompute:recompute",
    "notebook": "reporting.notebooks.narrative:narrate",
    "report": "reporting.pages:report",
    "audit": "reporting.overviews:audit",
    "index": "reporting.overviews:index",
    "manifest": "provenance.manifest:manifest",
    "appendix": "reporting.documents.writing:appendix",
    "document": "reporting.documents.writing:document",
}


def function_of(stage: str) -> Callable[..., Any]:
    module, function = FUNCTIONS[stage].split(":")
    return getattr(import_module(f"glmlib.pipeline.{module}"), function)


def run(
    project: Project, job: Job, chosen: Sequence[str] = (), reuse: bool = False, **options: Any
) -> None:
    """`reuse` keeps a job's outputs if their record holds. `chosen` narrows a project's job."""
    if job.document:
        options = {"described": documents.load(project, job.document), "launcher": _KERNEL}
        chosen = options["described"].analyses
    if job.name:
        check = job.stage in ("fetch", "clean", "notebook", "report")
        analyses = [spec.load(project, job.name, check)]
    else:
        analyses = [spec.load(project, name, check=False) for name in chosen or project.names]
    if job.stage == "report":
        run(project, Job("notebook", job.name), reuse=reuse, launcher=_KERNEL, **options)
    if reuse and job.stage != "fetch" and not Chain(project).first_break(job, analyses):
        print(f"{job.record} still holds")
        return
    KEPT.begin(job.name)
    work = function_of(job.stage)
    recorder, parts = Recorder(project, job, analyses), [part_for(job.stage, a) for a in analyses]
    recorder.finish(work(recorder, parts[0] if job.name else parts, **options))
