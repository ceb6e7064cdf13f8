"""The end of a run: its last check, and what it says after Snakemake's own output."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import suppress

from glmlib.errors import listing
from glmlib.pipeline.analysis import spec
from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.project import (
    MANIFEST,
    MARKER,
    STATE,
    PipelineError,
    Project,
    page_file,
)
from glmlib.pipeline.analysis.unused_files import stray_files
from glmlib.pipeline.auditing import recorded
from glmlib.pipeline.provenance import files
from glmlib.pipeline.provenance.chain import Chain
from glmlib.pipeline.provenance.manifest import changed_during_build
from glmlib.pipeline.provenance.recording import Reader
from glmlib.pipeline.running.plan import Plan
from glmlib.pipeline.stages import fetch
from glmlib.text.formatting import plural

_TOLD = f"{STATE}/numbers.json"


def check_partial_build(plan: Plan) -> None:
    """What the manifest and the verdict would have checked, for a run with lesser targets."""
    if Job("verdict") in plan.answers:
        return
    project, chain = plan.project, Chain(plan.project)
    ran = [job for job in plan.answers if job.name and job.name in project.names]
    ran = [job for job in ran if chain.digest(job.record) != plan.chain.digest(job.record)]
    ran += [Job("notebook", job.name) for job in ran if job.stage == "report"]
    for job in ran:
        if broken := chain.first_break(job, [spec.load(project, job.name, check=False)]):
            raise PipelineError(changed_during_build(broken))
    audited = (job for job in plan.answers if job.stage == "recompute")
    recorded.require_passed(
        Reader(project), [job.name for job in audited if _was_run(plan, job.record)]
    )


def _was_run(plan: Plan, output: str) -> bool:
    path = plan.project.root / output
    return path.exists() and path.stat().st_mtime >= plan.began


def last_words(plan: Plan) -> Iterator[str]:
    chain = Chain(plan.project) if any(plan.answers.values()) else plan.chain
    yield from (f"warning: {sentence}" for sentence in stray_files(plan.project))
    for job in sorted((job for job in plan.answers if job.stage == "fetch"), key=str):
        for absent in record.content["missing"].values() if (record := chain.record(job)) else ():
            yield f"warning: the {job.name} report is incomplete: {fetch.absence(**absent)}"
    for job in sorted((job for job in plan.answers if job.name), key=str):
        for doubt in record.content.get("doubts", ()) if (record := chain.record(job)) else ():
            yield f"warning: {doubt}"
    is_current = _was_run(plan, MANIFEST) or not any(plan.answers.values())
    if Job("manifest") in plan.answers and is_current and (audit := chain.record(Job("audit"))):
        if counts := audit.content["counts"]:
            tally = listing(f"{count} {verdict}" for verdict, count in counts.items())
            yield f"Audit of {plural(sum(counts.values()), 'printed figure')}: {tally}."
        yield f"The reports are at {(plan.project.root / page_file('index')).absolute()}"
    if _was_run(plan, MARKER):
        yield from _changed_numbers(plan.project, chain)


def _changed_numbers(project: Project, chain: Chain) -> Iterator[str]:
    """Against the last that were told of, which outlast a build that failed."""
    told, now = dict[str, str](), dict[str, str]()
    with suppress(OSError, ValueError):
        told = json.loads((project.root / _TOLD).read_bytes())
    for name in project.names:
        record = chain.record(Job("recompute", name))
        for key, number in record.content.get("numbers", {}).items() if record else ():
            now[f"{name}.{key}"] = number["text"]
    if changed := [name for name in now if told.get(name, now[name]) != now[name]]:
        yield "Quoted numbers have changed, so read the sentences around them:"
        yield from (f"  {name}: from {told[name]} to {now[name]}" for name in changed)
    if now:
        files.write(project.root / _TOLD, json.dumps(told | now))
