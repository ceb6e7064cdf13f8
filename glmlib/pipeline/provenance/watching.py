"""Seeing which of a project's files a process opens, through Python's audit events."""

from __future__ import annotations

import glob
import json
import os
import sys
import sysconfig
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.project import PACKAGE, Project
from glmlib.pipeline.provenance import files, leftovers
from glmlib.pipeline.provenance.recording import Recorder

_EVENTS = {"open", "os.rename", "os.listdir", "os.scandir", "sqlite3.connect"}
#: These list the folders on the import path, for every module or package that they look for.
_IMPORTERS = ("importlib", "_frozen_importlib", "pkgutil", "zipimport")


class Watcher:
    """Notes each use in a file of JSON lines, from which `enter` fills the job's record."""

    def __init__(self, project: Project, job: Job, notes: Path) -> None:
        self.project, self.job, self.notes = project, job, notes
        self.root = f"{project.root.resolve()}/"
        libraries = [*map(sysconfig.get_path, ("stdlib", "purelib", "platlib")), str(PACKAGE)]
        folders = (f"{Path(folder).resolve()}/" for folder in (*libraries, str(notes.parent)))
        self.not_ours = tuple(folder for folder in folders if not self.root.startswith(folder))
        self.busy = threading.local()

    def start(self) -> None:
        sys.dont_write_bytecode = True
        sys.addaudithook(self._on_event)

    def _on_event(self, event: str, arguments: Sequence[Any]) -> None:
        if event not in _EVENTS or getattr(self.busy, "now", False):
            return
        path = self._within(arguments[1] if event == "os.rename" else arguments[0])
        if path is None:
            return
        self.busy.now = True  # Our own reading and writing raise events too.
        try:
            if event in ("os.listdir", "os.scandir"):
                if not sys._getframe(1).f_globals.get("__name__", "").startswith(_IMPORTERS):
                    pattern = f"{glob.escape(path)}/*" if path else "*"
                    found = files.matching(self.project.root, pattern)
                    self._note("listed", pattern, files.digest_of(found))
            elif event == "os.rename" or (event == "open" and _is_for_writing(arguments[2])):
                if leftovers.is_output(path):
                    leftovers.claim(self.project, self.job, path)
                self._note("wrote", path, None)
            elif "__pycache__" in path:
                # Bytecode is trusted by its source's size and second, and so can be stale.
                raise FileNotFoundError(path)
            elif not (self.project.root / path).is_dir():
                self._note("read", path, files.digest(self.project.root / path))
        finally:
            self.busy.now = False

    def _within(self, opened: Any) -> str | None:
        if isinstance(opened, int) or opened == ":memory:":
            return None
        whole = Path(os.path.normpath(Path.cwd() / os.fsdecode(opened or ".")))
        if not f"{whole}/".startswith(self.root):
            whole = whole.resolve()
        if not f"{whole}/".startswith(self.root) or f"{whole}/".startswith(self.not_ours):
            return None
        path = f"{whole}/".removeprefix(self.root).removesuffix("/")
        *folders, _ = path.split("/")
        return None if any(name.startswith(".") for name in folders) else path

    def _note(self, deed: str, path: str, digest: str | None) -> None:
        with self.notes.open("a", encoding="utf-8") as file:
            file.write(json.dumps([deed, path, digest]) + "\n")


def _is_for_writing(flags: int) -> bool:
    return bool(flags & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND | os.O_EXCL))


def enter(notes: Path, recorder: Recorder) -> None:
    """A file that the process wrote is none of its inputs, and its output only among ours."""
    lines = notes.read_text(encoding="utf-8").splitlines() if notes.exists() else []
    uses = list(map(json.loads, lines))
    written = {path for deed, path, _ in uses if deed == "wrote"}
    for deed, path, digest in uses:
        if deed == "read" and path not in written:
            recorder.note_read(path, digest)
        elif deed == "listed" and not path.startswith(glob.escape(recorder.job.folder)):
            recorder.provenance.listed.setdefault(path, digest)
    for path in filter(leftovers.is_output, written):
        if digest := files.digest(recorder.project.root / path):
            recorder.provenance.wrote[path] = digest
