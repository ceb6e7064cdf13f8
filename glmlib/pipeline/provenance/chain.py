"""The records as they stand, held against the files as they stand."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.project import Project
from glmlib.pipeline.analysis.spec import Analysis
from glmlib.pipeline.provenance import files, records, software
from glmlib.pipeline.provenance.records import Provenance, Record


@dataclass(frozen=True)
class Break:
    """A link of the chain that does not hold."""

    #: "changed", "missing" or "new".
    how: str
    #: A path, or a phrase.
    what: str
    job: Job
    #: What the job did with it.
    deed: str

    def __str__(self) -> str:
        return f"{self.how}: {self.what}"

    @property
    def sentence(self) -> str:
        owner = f" of {name}" if (name := self.job.name or self.job.document) else ""
        state = "has changed" if self.how == "changed" else f"is {self.how}"
        return f"{self.what} {state} since the {self.job.stage} job{owner} {self.deed} it"


class Chain:
    """A view at one moment: each file is read at most once."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.digest = cache(lambda path: files.digest(project.root / path))
        self.record = cache(self._record)

    def _record(self, job: Job) -> Record | None:
        file = self.project.root / job.record
        return records.decode(file.read_bytes(), job) if file.is_file() else None

    def digest_large_files(self, jobs: Sequence[Job]) -> None:
        """Ahead of need, since several can be read at once."""
        from concurrent.futures import ThreadPoolExecutor

        known = (record.provenance for record in map(self.record, jobs) if record)
        paths = self.project.present(*{path for own in known for path in own.read | own.wrote})
        sizes = {path: (self.project.root / path).stat().st_size for path in paths}
        large = (path for path in paths if sizes[path] > files.LARGE_BYTES)
        with ThreadPoolExecutor(2) as pool:
            pool.map(self.digest, sorted(large, key=lambda path: -sizes[path]))

    def broken_files(self, job: Job) -> Iterator[Break]:
        """What a job read and wrote that is not as its record says."""
        record = self.record(job)
        if record is None or not record.is_unedited:
            yield Break(
                "changed" if self.digest(job.record) else "missing", job.record, job, "wrote"
            )
            return
        yield from self.unlike(record.provenance.read, job, "read")
        for pattern, digest in record.provenance.listed.items():
            if files.digest_of(files.matching(self.project.root, pattern)) != digest:
                yield Break("changed", pattern, job, "listed")
        yield from self.unlike(record.provenance.wrote, job, "wrote")

    def unlike(self, digests: Mapping[str, str | None], job: Job, deed: str) -> Iterator[Break]:
        for path, recorded in digests.items():
            if (found := self.digest(path)) != recorded:
                how = "missing" if found is None else "changed" if recorded else "new"
                yield Break(how, path, job, deed if recorded else "looked for")

    def first_break(self, job: Job, analyses: Sequence[Analysis]) -> Break | None:
        """Why running a job now might give other bytes than it left, if there is a reason."""
        if record := self.record(job):
            then, now = record.provenance, Provenance.at_start(job, analyses)
            if then.analysis != now.analysis:
                what = analyses[0].file if job.name else "the list of analyses"
                return Break("changed", what, job, "read")
            if then.code != now.code:
                return Break("changed", "glmlib", job, "ran")
            for package in then.packages | now.packages:
                if then.packages.get(package) != software.version(package):
                    return Break("changed", f"the package {package}", job, "used")
        return next(self.broken_files(job), None)
