"""The jobs of a build: what each follows, and where its files go."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from glmlib.pipeline.analysis.project import APPENDIX, HTML
from glmlib.pipeline.analysis.spec import Analysis

#: An analysis's stages in order, each with those that it follows.
STAGES = {
    "fetch": (),
    "clean": ("fetch",),
    "fit": ("clean",),
    "select": ("fit",),
    "diagnose": ("select",),
    "figures": ("diagnose",),
    "recompute": ("diagnose",),
    "notebook": ("figures", "recompute"),
    "report": ("notebook",),
}
#: The jobs of the whole project, each with the stage of every analysis that it follows.
PROJECT_JOBS = {"audit": "recompute", "index": "report", "manifest": "report", "appendix": "report"}
WITH_FOLDERS = ("clean", "fit", "select", "diagnose", "figures")


@dataclass(frozen=True)
class Job:
    stage: str
    #: The analysis's, or nothing for a job of the whole project.
    name: str = ""

    def __str__(self) -> str:
        return f"{self.name}/{self.stage}" if self.name else self.stage

    @property
    def record(self) -> str:
        return f"{APPENDIX}/appendix.json" if self.stage == "appendix" else f"results/{self}.json"

    @property
    def folder(self) -> str:
        if self.stage in ("notebook", "report"):
            return f"{HTML}/{self.name}"
        return f"{APPENDIX}/figures" if self.stage == "appendix" else f"results/{self}"

    def follows(self, analyses: Sequence[Analysis]) -> list[Job]:
        if self.name:
            return [job for job in jobs_of(analyses[0]) if job.stage in STAGES[self.stage]]
        pages = [Job("audit"), Job("index")] if self.stage == "manifest" else []
        return [*(Job(PROJECT_JOBS[self.stage], analysis.name) for analysis in analyses), *pages]


def jobs_of(analysis: Analysis) -> list[Job]:
    return [Job(stage, analysis.name) for stage in STAGES if stage != "fetch" or analysis.remotes]


def jobs_of_build(analyses: Sequence[Analysis]) -> list[Job]:
    """All that the manifest gathers, each after those that it follows."""
    own = [job for analysis in analyses for job in jobs_of(analysis)]
    return [*own, Job("audit"), Job("index")]
