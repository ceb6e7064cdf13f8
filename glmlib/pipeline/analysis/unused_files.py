"""Files that look meant for an analysis, but that no analysis will use."""

from __future__ import annotations

import difflib
from collections.abc import Iterator
from pathlib import Path

from glmlib.pipeline.analysis.project import ANALYSES, Project, notebook_file, published_file


def stray_files(project: Project) -> Iterator[str]:
    """A sentence on each."""
    names = project.names
    kinds = {
        "data/published/*": ("its figures are not audited", published_file),
        "reports/*.md": ("it is not run", notebook_file),
        f"{ANALYSES}/*.yaml": ("it is not built", project.analysis_file),
    }
    for pattern, (consequence, proper_file) in kinds.items():
        used = set(map(proper_file, names))
        for path in sorted(project.root.glob(pattern)):
            file = path.relative_to(project.root).as_posix()
            if file not in used and not _is_incidental(path) and not _is_named(project, file):
                hints = (
                    f"; the nearest is {name!r}, which uses {proper_file(name)}"
                    for name in difflib.get_close_matches(path.stem, names, n=1, cutoff=0)
                )
                yield f"{file} belongs to no analysis, so {consequence}{''.join(hints)}"


def _is_named(project: Project, file: str) -> bool:
    """As a pasted table is, in an analysis file."""
    texts = ((project.root / project.analysis_file(name)).read_bytes() for name in project.names)
    return file.startswith("data/") and any(file.encode() in text for text in texts)


def _is_incidental(path: Path) -> bool:
    is_editors = path.name.startswith((".", "~$", "#")) or path.name.endswith("~")
    return is_editors or path.stem.lower() == "readme" or not path.is_file()
