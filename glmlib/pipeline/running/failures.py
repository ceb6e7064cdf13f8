"""What failed jobs leave for their run to say at its end, where it will be seen."""

from __future__ import annotations

import shutil
import sys
from pathlib import Path

from glmlib.pipeline.analysis.project import STATE, Project
from glmlib.pipeline.provenance import files
from glmlib.pipeline.running.settings import Run


def _folder(project: Project, run: Run) -> Path:
    return project.root / STATE / "failures" / run.token


def leave(project: Project, run: Run | None, message: str) -> None:
    if run:
        files.write(_folder(project, run) / files.digest_of(message), message)
    else:
        print(message, file=sys.stderr)


def collect(project: Project, run: Run) -> list[str]:
    folder = _folder(project, run)
    messages = sorted(path.read_text(encoding="utf-8") for path in folder.glob("[!.]*"))
    shutil.rmtree(folder, ignore_errors=True)
    return messages
