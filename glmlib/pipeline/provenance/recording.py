"""How a job reads and writes, so that its record is true."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from glmlib.pipeline.analysis.jobs import WITH_FOLDERS, Job
from glmlib.pipeline.analysis.project import PipelineError, Project
from glmlib.pipeline.analysis.spec import Analysis
from glmlib.pipeline.provenance import files, leftovers, records
from glmlib.pipeline.provenance.records import Findings, Provenance


class Reader:
    """A project's files, by their paths within it."""

    def __init__(self, project: Project) -> None:
        self.project = project

    @contextmanager
    def reading(self, path: str) -> Iterator[Path]:
        yield self.project.root / path

    def read_if_present(self, path: str) -> bytes | None:
        file = self.project.root / path
        return file.read_bytes() if file.is_file() else None

    def read(self, path: str) -> bytes:
        if (content := self.read_if_present(path)) is None:
            raise PipelineError(f"{path} is not there; build the project first")
        return content

    def findings(self, job: Job) -> Findings:
        return json.loads(self.read(job.record))


class Recorder(Reader):
    """Notes the digest of each file that passes through it. The job's old files go at the start."""

    def __init__(self, project: Project, job: Job, analyses: Sequence[Analysis]) -> None:
        super().__init__(project)
        self.job, self.provenance = job, Provenance.at_start(job, analyses)
        self._written: dict[str, Callable[[], str | None]] = {}
        leftovers.clear(project, job)
        leftovers.claim(project, job, job.record)
        if job.stage in (*WITH_FOLDERS, "notebook", "appendix"):
            (project.root / job.folder).mkdir(parents=True, exist_ok=True)
        # So this record changes whenever anything upstream of it does.
        for earlier in job.follows(analyses):
            self.read(earlier.record)

    def note_read(self, path: str, digest: str | None) -> None:
        if self.provenance.read.setdefault(path, digest) != digest:
            raise _changed(path)

    @contextmanager
    def reading(self, path: str) -> Iterator[Path]:
        """For a library that opens the file itself."""
        before = files.state(file := self.project.root / path)
        digest = files.begin_digest(file)
        yield file
        self.note_read(path, digest())
        if files.state(file) != before:
            raise _changed(path)

    def read_if_present(self, path: str) -> bytes | None:
        content = super().read_if_present(path)
        self.note_read(path, None if content is None else files.digest_of(content))
        return content

    def list(self, pattern: str) -> Sequence[str]:
        found = files.matching(self.project.root, pattern)
        self.provenance.listed[pattern] = files.digest_of(found)
        return found

    @contextmanager
    def writing(self, path: str) -> Iterator[Path]:
        leftovers.claim(self.project, self.job, path)
        with files.replacing(self.project.root / path) as partial:
            yield partial
        self._written[path] = files.begin_digest(self.project.root / path)

    def write(self, path: str, content: str | bytes) -> None:
        with self.writing(path) as partial:
            partial.write_bytes(content.encode() if isinstance(content, str) else content)

    def finish(self, findings: Findings) -> None:
        """The record comes last, so a job that has one is whole."""
        self.provenance.wrote.update({path: digest() for path, digest in self._written.items()})
        for path in self.provenance.wrote:
            self.provenance.read.pop(path, None)
        files.write(self.project.root / self.job.record, records.encode(findings, self.provenance))


def _changed(path: str) -> PipelineError:
    return PipelineError(f"{path} changed while it was being read; build again")
