"""Which jobs are due. It only reads, and only for the analyses that Snakemake asks about."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import cache

from glmlib.pipeline.analysis import documents, spec
from glmlib.pipeline.analysis.jobs import STAGES, Job, jobs_of, jobs_of_build
from glmlib.pipeline.analysis.project import MARKER, PipelineError, Project
from glmlib.pipeline.analysis.spec import Analysis
from glmlib.pipeline.provenance import leftovers, software
from glmlib.pipeline.provenance.chain import Chain
from glmlib.pipeline.stages import fetch


class Plan:
    def __init__(self, project: Project, strict: bool, appendix: list[str]) -> None:
        """With no `appendix` given, it has the analyses that it had last, or else all."""
        self.project, self.strict = project, strict
        self.chain, self.is_first = Chain(project), not project.present(MARKER)
        self.analysis, self.due_stages = cache(self._analysis), cache(self._due_stages)
        self.members = cache(self._members)
        self.appendix = appendix or self._last_appendix() or project.names
        self.began = time.time()
        self.faults: list[str] = []
        #: Each job asked about, and whether it is due.
        self.answers: dict[Job, bool] = {}

    def is_due(self, job: Job) -> bool:
        if job not in self.answers:
            self.answers[job] = (
                job.stage in self.due_stages(job.name) if job.name else self._is_project_due(job)
            )
        return self.answers[job]

    def is_all_done(self) -> bool:
        analyses = list(map(self.analysis, self.project.names))
        if self.is_first or None in analyses:
            return False
        jobs = jobs_of_build(list(filter(None, analyses)), self.project.documents)
        jobs += [Job("appendix")] if self.project.present(Job("appendix").record) else []
        return not any(map(self.is_due, [*jobs, Job("manifest"), Job("verdict")]))

    def _analysis(self, name: str) -> Analysis | None:
        try:
            return spec.load(self.project, name, check=not self._has_passed(name))
        except PipelineError as error:
            self.faults.append(str(error))
            return None

    def _members(self, document: str) -> Sequence[str]:
        try:
            return documents.load(self.project, document).analyses
        except PipelineError as error:
            self.faults.append(str(error))
            return []

    def _last_appendix(self) -> list[str]:
        if not (record := self.chain.record(Job("appendix"))):
            return []
        # Earlier releases recorded no choice, but they did record the reports that they read.
        read = [n for n in self.project.names if Job("report", n).record in record.provenance.read]
        return [name for name in record.content.get("chosen", read) if name in self.project.names]

    def _has_passed(self, name: str) -> bool:
        """The schema is slow to apply, and this very file may have met this very code before."""
        first, last = (self.chain.record(Job(stage, name)) for stage in ("clean", "report"))
        file = self.project.analysis_file(name)
        return bool(
            first
            and last
            and first.provenance.code == software.code_of("clean")
            and last.provenance.read.get(file) == self.chain.digest(file)
        )

    def _due_stages(self, name: str) -> set[str]:
        if self.is_first or not (analysis := self.analysis(name)):
            return set(STAGES)
        due = {
            job.stage
            for job in jobs_of(analysis)
            if self.chain.first_break(job, [analysis]) or self._is_unsettled(job, analysis)
        }
        return due | {"report"} if "notebook" in due else due

    def _is_unsettled(self, job: Job, analysis: Analysis) -> bool:
        """Its record holds, but tells of a failure or of a file that may be had now."""
        record = self.chain.record(job)
        assert record is not None
        if job.stage == "fetch":
            missing = (analysis.remotes[key] for key in record.content["missing"])
            return any(self.strict or fetch.may_arrive(self.project, remote) for remote in missing)
        return job.stage == "recompute" and bool(record.content["failures"])

    def _is_project_due(self, job: Job) -> bool:
        if self.is_first or job.stage == "member":
            return self.is_first
        if job.stage == "verdict":
            return bool(leftovers.abandoned(self.project))
        names = self.appendix if job.stage == "appendix" else self.project.names
        names = list(self.members(job.document)) if job.document else names
        analyses = [analysis for name in names if (analysis := self.analysis(name))]
        return len(analyses) < len(names) or bool(self.chain.first_break(job, analyses))
