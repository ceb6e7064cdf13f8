"""What the Snakefile needs. It runs on every call of Snakemake, so it imports nothing heavy."""

from __future__ import annotations

import atexit
import fcntl
import os
import sys
import time
from pathlib import Path
from typing import Any

from glmlib.errors import unknown
from glmlib.pipeline.analysis import spec
from glmlib.pipeline.analysis.project import HTML, PipelineError, Project
from glmlib.pipeline.provenance import files, staleness
from glmlib.pipeline.provenance.staleness import STAMPS
from glmlib.pipeline.running import server
from glmlib.pipeline.running.launch import ERRORS, SERVER
from glmlib.pipeline.stages import fetch

_STATE = Path(".snakemake/glmlib")
_LARGE_MB = 20


class Build:
    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self.workflow, self.project, self.started = workflow, Project(Path()), time.time()
        self.strict = str(config.get("strict", "")).lower() in ("true", "1", "yes")
        self.names = self.project.names
        # Not a rule's parameter, since Snakemake imports pandas to compare any of those.
        os.environ["GLMLIB_PYTHON"] = sys.executable
        chosen = config.get("appendix") or self.names
        self.appendix = (
            [name.strip() for name in chosen.split(",")]
            if isinstance(chosen, str)
            else list(map(str, chosen))
        )
        if strays := [name for name in self.appendix if name not in self.names]:
            sys.exit(
                f"error: the configuration's appendix: {unknown('analysis', strays[0], self.names)}"
            )
        self.analyses: dict[str, spec.Analysis] = {}
        self.faults: list[str] = []
        for name in self.names:
            self._load(name)
        if workflow.is_main_process:
            self._prepare(workflow.output_settings.dryrun)

    def _load(self, name: str) -> None:
        # The schema is slow to apply, so a file that passed under this very code is not retried.
        passed = _STATE / "checked" / name
        key = staleness.digest_of("clean", [files.digest(Path(self.project.analysis_file(name)))])
        known = passed.exists() and passed.read_text() == key
        if not known and self.workflow.is_main_process and not self.workflow.output_settings.dryrun:
            server.address()  # There will be work, so let the imports overlap the planning.
        try:
            self.analyses[name] = spec.load(self.project, name, check=not known)
        except PipelineError as error:
            self.faults.append(str(error))
        else:
            if not known and self.workflow.is_main_process:
                files.write(passed, key)

    def _prepare(self, dry_run: bool) -> None:
        for fault in self.faults:
            print(f"error: {fault}", file=sys.stderr)
        if self.faults and dry_run:
            sys.exit(1)
        if not dry_run:
            self._lock()
        for name in self.names:
            self._stamp(name)
        staleness.stamp(
            Path(STAMPS, "index"), "index", [self.names, staleness.digest_of("report", [])]
        )
        staleness.stamp(Path(STAMPS, "appendix"), "report", self.appendix)
        atexit.register(self._last_words)

    def _lock(self) -> None:
        """Unlike Snakemake's lock, which we replace, this one ends with a killed process."""
        _STATE.mkdir(parents=True, exist_ok=True)
        self._held = (_STATE / "lock").open("w")
        try:
            fcntl.flock(self._held, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            sys.exit("error: another run is building this project; wait for it to finish")
        except OSError:
            print(
                "warning: this file system has no locks, so start one run at a time",
                file=sys.stderr,
            )

    def _stamp(self, name: str) -> None:
        analysis = self.analyses.get(name)
        refetch = bool(
            analysis and analysis.remotes and fetch.is_outdated(self.project, analysis, self.strict)
        )
        inputs = {
            "fetch": [],
            "clean": self.raw(name),
            "recompute": self.published(name),
            "report": self.notebook(name),
        }
        for stage in ("fetch", "clean", "fit", "figures", "recompute", "report"):
            parts: list[object] = [
                (path, staleness.signature(Path(path))) for path in inputs.get(stage, [])
            ]
            if stage in ("fetch", "clean"):
                parts.append(analysis and (analysis.remotes if stage == "fetch" else analysis.text))
            staleness.stamp(
                Path(STAMPS, f"{name}.{stage}"), stage, parts, refetch and stage == "fetch"
            )

    def stamp(self, stage: str) -> str:
        return (
            f"{STAMPS}/{stage}" if stage in ("index", "appendix") else f"{STAMPS}/{{name}}.{stage}"
        )

    def raw(self, name: str) -> list[str]:
        return self.analyses[name].sources if name in self.analyses else []

    def fetched(self, name: str) -> list[str]:
        return (
            [f"results/{name}/fetch.json"]
            if name in self.analyses and self.analyses[name].remotes
            else []
        )

    def published(self, name: str) -> list[str]:
        return list(filter(None, [self.project.published(name)]))

    def notebook(self, name: str) -> list[str]:
        return list(filter(None, [self.project.notebook(name)]))

    def _megabytes(self, name: str) -> int:
        # Compressed formats grow about so many times on reading.
        growth = {".parquet": 4, ".xlsx": 10, ".zsav": 4}
        return (
            sum(Path(p).stat().st_size * growth.get(Path(p).suffix, 1) for p in self.raw(name))
            // 10**6
        )

    def threads(self, wildcards: Any) -> int:
        return 4 if self._megabytes(wildcards.name) > _LARGE_MB else 1

    def memory(self, wildcards: Any) -> int:
        return 800 + 16 * self._megabytes(wildcards.name)

    def minutes(self, wildcards: Any) -> int:
        return 10 + self._megabytes(wildcards.name) // 10

    def start(self) -> None:
        os.environ[ERRORS] = str(files.emptied(_STATE / "errors").absolute())
        os.environ[fetch.STRICT] = "1" * self.strict
        if not self.workflow.non_local_exec:
            os.environ[SERVER] = server.address()

    def finish(self) -> None:
        """Fail a run that has just written a failed verdict, even if it built only one report."""
        records = (self.project.record(name, "recompute") for name in self.names)
        fresh = [path for path in records if path.exists() and path.stat().st_mtime >= self.started]
        if failed := [line for path in fresh for line in files.read_json(path)["failures"]]:
            sys.exit("\n".join(["error: published figures failed the audit:", *failed]))

    def _last_words(self) -> None:
        """Repeat what matters after Snakemake's own output, where it will be seen."""
        for name in self.names:
            for record in map(Path, self.fetched(name)):
                for absent in (
                    files.read_json(record)["missing"].values() if record.exists() else ()
                ):
                    print(
                        f"warning: the {name} report is incomplete: {fetch.absence(**absent)}",
                        file=sys.stderr,
                    )
        errors = sorted(Path(os.environ[ERRORS]).glob("*")) if ERRORS in os.environ else []
        for path in errors:
            print(path.read_text(encoding="utf-8"), file=sys.stderr)
        if (
            not errors
            and (index := Path(HTML, "index.html")).exists()
            and index.stat().st_mtime >= self.started
        ):
            print(f"The reports are at {index.absolute()}", file=sys.stderr)
