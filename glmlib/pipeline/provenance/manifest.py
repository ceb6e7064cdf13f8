"""The manifest: the whole chain on one page, and its last link."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from glmlib.pipeline.analysis import documents
from glmlib.pipeline.analysis.jobs import Job, jobs_of_build
from glmlib.pipeline.analysis.project import MANIFEST, PipelineError
from glmlib.pipeline.analysis.spec import Analysis
from glmlib.pipeline.provenance import software
from glmlib.pipeline.provenance.chain import Break, Chain
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.provenance.records import Findings

VERSION = 1


def manifest(recorder: Recorder, analyses: Sequence[Analysis]) -> Findings:
    project, named = recorder.project, {analysis.name: analysis for analysis in analyses}
    chain, jobs = Chain(project), jobs_of_build(analyses, project.documents)
    chain.digest_large_files(jobs)
    for job in jobs:
        own = documents.load(project, job.document).analyses if job.document else [job.name]
        if broken := chain.first_break(job, [named[k] for k in own if k] or analyses):
            raise PipelineError(changed_during_build(broken))
    inputs, outputs = ends_of(chain, jobs)
    return {
        "version": VERSION,
        "packages": software.versions(),
        "seeds": {analysis.name: analysis.seed for analysis in analyses},
        "inputs": inputs,
        "outputs": outputs,
    }


def changed_during_build(broken: Break) -> str:
    is_unordered = broken.job.stage == "notebook" and broken.what.startswith("results/")
    cure = ", and list it under `inputs` so that it is made first" if is_unordered else ""
    return f"{broken.sentence}; build again{cure}"


def ends_of(chain: Chain, jobs: Iterable[Job]) -> tuple[dict[str, str], dict[str, str]]:
    """The files that these jobs read and did not write, and the files that they wrote."""
    read: Findings = {}
    wrote: Findings = {}
    for job in jobs:
        if record := chain.record(job):
            read |= record.provenance.read
            wrote |= record.provenance.wrote | {job.record: chain.digest(job.record)}
    inputs = {path: digest for path, digest in read.items() if digest and path not in wrote}
    return dict(sorted(inputs.items())), dict(sorted(wrote.items()))


def read_manifest(root: Path) -> Findings:
    try:
        content = json.loads((root / MANIFEST).read_bytes())
        if (version := content["version"]) == VERSION:
            for key in ("inputs", "outputs", "packages", "seeds"):
                if not isinstance(content[key], dict):
                    raise TypeError(f"{key} is not a mapping")
    except FileNotFoundError:
        raise PipelineError(f"there is no {root / MANIFEST}; build the project first") from None
    except (ValueError, KeyError, TypeError) as error:
        raise PipelineError(f"{root / MANIFEST} is damaged: {error!r}") from None
    if version != VERSION:
        raise PipelineError(f"{root / MANIFEST} has version {version}, which needs a later glmlib")
    return content
