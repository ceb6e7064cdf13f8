"""A job's record: its findings, with the digest of all that it read and of all that it wrote."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.parts import part_for
from glmlib.pipeline.analysis.spec import Analysis
from glmlib.pipeline.provenance import files, software

#: What a job found, as its record holds it.
Findings = dict[str, Any]

#: A record ends with the digest of all before it, so that an edit to the record itself shows.
_SEAL = ',\n "seal": "{}"\n}}\n'
_SEAL_LENGTH = len(_SEAL.format("0" * 64))


@dataclass(frozen=True)
class Provenance:
    job: str
    #: The digests of its part of the analysis files, and of our code.
    analysis: str
    code: str
    packages: dict[str, str]
    #: By path. A file that was looked for and was not there has no digest.
    read: dict[str, str | None] = field(default_factory=dict)
    #: By glob pattern, the digest of the names that matched.
    listed: dict[str, str] = field(default_factory=dict)
    wrote: dict[str, str | None] = field(default_factory=dict)

    @classmethod
    def at_start(cls, job: Job, analyses: Sequence[Analysis]) -> Provenance:
        parts = [part_for(job.stage, analysis) for analysis in analyses]
        settings = [(part.name, part.content, part.remotes) for part in parts]
        if job.stage == "report":  # Its footer names the file.
            settings.append((parts[0].file, {}, {}))
        code = software.code_of(job.stage)
        if job.stage == "clean" and parts[0].first_stages:
            code = files.digest_of([code, software.code_of("fit")])
        return cls(
            str(job),
            files.digest_of(settings),
            code,
            software.packages_of(job.stage),
        )


@dataclass(frozen=True)
class Record:
    content: Findings
    provenance: Provenance
    is_unedited: bool


def encode(content: Findings, provenance: Provenance) -> bytes:
    described = {
        key: dict(sorted(value.items())) if isinstance(value, dict) else value
        for key, value in vars(provenance).items()
    }
    body = files.to_json({**content, "provenance": described}).removesuffix("\n}\n").encode()
    return body + _seal(body)


def decode(stored: bytes, job: Job) -> Record | None:
    """None for anything but a record of this job, such as a copy of another's."""
    try:
        content = json.loads(stored)
        provenance = Provenance(**content["provenance"])
    except (ValueError, KeyError, TypeError):
        return None
    is_unedited = stored[-_SEAL_LENGTH:] == _seal(stored[:-_SEAL_LENGTH])
    return Record(content, provenance, is_unedited) if provenance.job == str(job) else None


def _seal(body: bytes) -> bytes:
    return _SEAL.format(files.digest_of(body)).encode()
