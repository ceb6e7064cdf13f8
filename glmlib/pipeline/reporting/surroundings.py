"""What a notebook finds around it, under Jupyter and in a build alike."""

from __future__ import annotations

import json
import os
import sys
from pathlib import Path

from glmlib.pipeline.analysis.project import Project
from glmlib.pipeline.analysis.spec import Analysis

#: Set while a build runs a notebook: the file that holds its part of the analysis file.
_HANDOVER = "GLMLIB_NOTEBOOK"


def enter(project: Project) -> None:
    """Jupyter starts a notebook in its own folder, but its paths are the project's."""
    root = project.root.absolute()
    if Path.cwd() == root / "reports":
        os.chdir(root)
    # Last, so that a new file cannot take the place of a package without the record knowing.
    sys.path += [folder for folder in (str(root / "reports"), str(root)) if folder not in sys.path]


def hand_over(analysis: Analysis, file: Path) -> dict[str, str]:
    """Returns what the kernel's environment needs."""
    file.write_text(json.dumps(vars(analysis) | {"text": ""}), encoding="utf-8")
    return {_HANDOVER: str(file)}


def assignment() -> Analysis | None:
    """The analysis that a build is running this notebook for."""
    if _HANDOVER not in os.environ:
        return None
    return Analysis(**json.loads(Path(os.environ[_HANDOVER]).read_bytes()) | {"text": b""})
