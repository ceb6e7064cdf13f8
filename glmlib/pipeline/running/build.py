"""What the Snakefile needs. It runs on every call of Snakemake, so it imports nothing heavy.

Snakemake decides by time stamps, and the records know better. So a job that is due takes the
start rule's output as an input, which makes Snakemake run both, and any other job takes that
file as it stands. Planning thus writes nothing in the project.
"""

from __future__ import annotations

import atexit
import gc
import glob
import os
import re
import secrets
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Protocol

from glmlib.errors import unknown
from glmlib.pipeline.analysis.jobs import WITH_FOLDERS, Job, document_job
from glmlib.pipeline.analysis.project import (
    APPENDIX,
    DOCUMENTS,
    HTML,
    MARKER,
    PLAIN_SNAKEFILE,
    SHIPPED,
    PipelineError,
    Project,
    notebook_file,
    published_file,
)
from glmlib.pipeline.kinds.context import Options
from glmlib.pipeline.provenance import files
from glmlib.pipeline.provenance.recording import Reader
from glmlib.pipeline.running import ending, failures, launch, lifetime, wake_ups
from glmlib.pipeline.running.plan import Plan
from glmlib.pipeline.running.settings import SUMMARY, Run

_LARGE_MB = 20
#: Compressed formats grow about so many times on reading.
_GROWTH = {
    **dict.fromkeys((".parquet", ".zsav", ".rds", ".rda", ".rdata", ".gz", ".zip"), 4),
    **dict.fromkeys((".xlsx", ".ods", ".bz2", ".xz"), 10),
}


class Wildcards(Protocol):
    name: str
    document: str
    path: str


class Build:
    def __init__(self, marker: str, config: Options, as_it_stands: Callable[[str], str]) -> None:
        """`marker` is the start rule's output, with any prefix that a `module` has given it."""
        self.project, self._as_it_stands = Project.marked_by(Path(marker)), as_it_stands
        self.names, self._root = self.project.names, str(self.project.root)
        self.documents, chosen = self.project.documents, self._chosen(config.get("appendix") or [])
        strict, self._wants_conda = (_is_on(config.get(key)) for key in ("strict", "conda"))
        self._plan, run = Plan(self.project, strict, chosen), _join_run()
        self.appendix = self._plan.appendix
        #: Once it has been built, it is kept current.
        self.built_appendix = self.project.present(Job("appendix").record)
        self._is_delegated = run.is_delegated
        # Not a rule's parameter, since Snakemake imports pandas to compare any of those.
        os.environ["GLMLIB_PYTHON"] = sys.executable
        if not run.is_delegated:
            run.strict[self._root], run.mending[self._root] = strict, []
            atexit.register(self._end)
            # Or Python would sweep all Snakemake's objects as we plan, and again at exit.
            gc.set_threshold(50_000)
            atexit.register(gc.freeze)
        run.publish()
        if any(re.fullmatch(r"--dry-?run|-[pqFfk]*n[pqFfk]*", word) for word in sys.argv):
            self._refuse_faults()

    def _chosen(self, given: str | list[str]) -> list[str]:
        names = [
            str(name).strip() for name in (given.split(",") if isinstance(given, str) else given)
        ]
        if names == ["all"] and "all" not in self.names:
            return self.names
        if unknowns := [name for name in names if name not in self.names]:
            fault = unknown("analysis", unknowns[0], self.names)
            sys.exit(f"error: the configuration's appendix: {fault}")
        return names

    def _refuse_faults(self) -> None:
        """A dry run has no job in which a faulty analysis file could fail."""
        for name in self.names:
            self._plan.analysis(name)
        for name in self.documents:
            self._plan.members(name)
        if self._plan.faults:
            sys.exit("\n".join(f"error: {fault}" for fault in self._plan.faults))

    @cached_property
    def _reason_to_start(self) -> str:
        """A folder newer than any output. Snakemake would take a file's checksum for no change."""
        folder = tempfile.mkdtemp(prefix="glmlib-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.utime(folder, (tomorrow := time.time() + 86_400, tomorrow))
        return folder

    def reason_to_start(self) -> str:
        return self._reason_to_start

    def marker(self, stage: str) -> Callable[[Wildcards], str]:
        def for_job(wildcards: Wildcards) -> str:
            job = Job(stage, getattr(wildcards, "name", ""), getattr(wildcards, "document", ""))
            if self._is_delegated or not self._plan.is_due(job):
                return self._as_it_stands(MARKER)
            wake_ups.keep_to_one()
            if job.name and (run := Run.current()):
                if self._plan.due_stages(job.name) != {"report"}:
                    if run.server and not run.needs_libraries and _is_plain_run():
                        launch.start_server(run.server, run.owner)  # It loads while we plan.
                    run = run._replace(needs_libraries=True)
                if not self._plan.is_first and job.name not in run.mending[self._root]:
                    run.mending[self._root].append(job.name)
                run.publish()
            return MARKER

        return for_job

    def unless_current(self, verdict: str) -> Callable[[Wildcards], list[str]]:
        """The records tell sooner than Snakemake's graph that there is nothing to do."""

        def needed(_: Wildcards) -> list[str]:
            ours = PLAIN_SNAKEFILE.encode(), (SHIPPED / "Snakefile").read_bytes()
            has_only_our_rules = Reader(self.project).read_if_present("Snakefile") in ours
            is_plain = has_only_our_rules and self.project.root == Path() and _is_plain_run()
            is_idle = is_plain and Path(verdict).exists() and self._plan.is_all_done()
            return ["Snakefile" if is_idle else verdict]  # With no input, the rule would run.

        return needed

    def analysis_file(self, wildcards: Wildcards) -> str:
        return self.project.analysis_file(wildcards.name)

    def raw(self, wildcards: Wildcards) -> list[str]:
        analysis = self._plan.analysis(wildcards.name)
        return _plain_paths(analysis.sources) if analysis else []

    def fetched(self, wildcards: Wildcards) -> list[str]:
        analysis = self._plan.analysis(wildcards.name)
        return [Job("fetch", analysis.name).record] if analysis and analysis.remotes else []

    def published(self, wildcards: Wildcards) -> list[str]:
        analysis = self._plan.analysis(wildcards.name)
        audits = analysis.section("audits").values() if analysis else ()
        tables = list(dict.fromkeys(audit.get("table") or audit["log"] for audit in audits))
        return self.project.present(published_file(wildcards.name), *_plain_paths(tables))

    def notebook(self, wildcards: Wildcards) -> list[str]:
        return self.project.present(notebook_file(wildcards.name))

    def reports_in(self, wildcards: Wildcards) -> list[str]:
        return [Job("report", name).record for name in self._plan.members(wildcards.document)]

    def declared(self, wildcards: Wildcards) -> list[str]:
        """The `inputs` that a rule could make. The record covers patterns too."""
        analysis = self._plan.analysis(wildcards.name)
        entries = analysis.get("inputs", []) if analysis else []
        return _plain_paths([entry.rstrip("/") for entry in entries if glob.escape(entry) == entry])

    @property
    def folder_pattern(self) -> str:
        names = "|".join(map(re.escape, self.names)) or "(?!)"
        stages = "|".join(WITH_FOLDERS)
        documents = "|".join(map(re.escape, self.documents)) or "(?!)"
        of_documents = f"{DOCUMENTS}/(?:{documents})(?:/figures|/tables)?"
        of_analyses = f"results/(?:{names})/(?:{stages})|{HTML}/(?:{names})"
        return f"(?:{of_analyses}|{of_documents}|{APPENDIX}/(?:figures|tables))"

    def record_of(self, wildcards: Wildcards) -> str:
        """The record of the job that makes a folder, or a file in one."""
        if wildcards.path.startswith(APPENDIX):
            return Job("appendix").record
        top, second, third, *_ = wildcards.path.split("/")
        if wildcards.path.startswith(DOCUMENTS):
            return document_job(third).record
        return (Job(third, second) if top == "results" else Job("report", third)).record

    def _megabytes(self, wildcards: Wildcards) -> int:
        paths = (self.project.root / path for path in self.project.present(*self.raw(wildcards)))
        return (
            sum(path.stat().st_size * _GROWTH.get(path.suffix.lower(), 1) for path in paths)
            // 10**6
        )

    def threads(self, wildcards: Wildcards) -> int:
        return 4 if self._megabytes(wildcards) > _LARGE_MB else 1

    def memory(self, wildcards: Wildcards) -> int:
        return 800 + 16 * self._megabytes(wildcards)

    def minutes(self, wildcards: Wildcards) -> int:
        return 10 + self._megabytes(wildcards) // 10

    def environment(self, wildcards: Wildcards) -> str | None:
        """Only on request, since `--archive` needs conda and a network for any that is named."""
        return str(SHIPPED / "workflow/envs/glmlib.yaml") if self._wants_conda else None

    def finish(self) -> None:
        wake_ups.cancel()  # Python would wait a second for the last.
        try:
            ending.check_partial_build(self._plan)
        except PipelineError as error:
            failures.leave(self.project, Run.current(), f"error: {error}")
            sys.exit(1)

    def _end(self) -> None:
        if not (self._plan.answers and (run := Run.current())):
            return
        _stop_server(run.server)
        lines = [*ending.last_words(self._plan), *failures.collect(self.project, run)]
        words = "".join(f"{line}\n" for line in lines)
        print(words, end="", file=sys.stderr)
        if SUMMARY in os.environ:
            with Path(os.environ[SUMMARY]).open("a", encoding="utf-8") as summary:
                summary.write(words)


def _is_plain_run() -> bool:
    """Whether Snakemake was only told to build, and not to force, list or draw any jobs."""
    flags = (word for word in sys.argv[1:] if word.startswith("-"))
    has_profile = "SNAKEMAKE_PROFILE" in os.environ
    return not has_profile and all(re.fullmatch(r"-c\w*|--(cores|config)(=.*)?", f) for f in flags)


def _is_on(setting: object) -> bool:
    return str(setting).lower() in ("true", "1", "yes")


def _plain_paths(paths: list[str]) -> list[str]:
    """Snakemake would take braces for wildcards."""
    return [path for path in paths if not re.search("[{}]", path)]


def _join_run() -> Run:
    run, me = Run.current(), os.getpid()
    if run and run.owner == me:  # Another module of this workflow began it.
        return run
    if run and Path(run.directory).resolve() == Path.cwd():
        return run._replace(owner=me, is_delegated=True, server="")
    token = secrets.token_hex(8)
    can_fork = sys.platform == "linux" and os.environ.get("GLMLIB_JOB_SERVER") != "0"
    server = f"{files.folder_for_sockets()}/glmlib-{token}" if can_fork else ""
    return Run(token, str(Path.cwd()), me, {}, {}, server=server)


def _stop_server(folder: str) -> None:
    """It would notice by itself, but only after the run had ended."""
    with suppress(OSError):
        if folder and (pid := int(Path(folder, "pid").read_text() or 0)):
            lifetime.kill_descendants(pid)
            os.kill(pid, signal.SIGKILL)
            shutil.rmtree(folder)
