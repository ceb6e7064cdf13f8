"""The manifest: the digest of everything that went into a build, and of everything it made."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from glmlib.pipeline.analysis.project import HTML, MANIFEST, Project
from glmlib.pipeline.analysis.spec import Analysis
from glmlib.pipeline.provenance import files, staleness

VERSION = 1


def inputs_of(project: Project, analysis: Analysis) -> dict[str, str]:
    """The data files as the clean stage read them, then the analysis's other files."""
    own = filter(
        None, [analysis.file, project.notebook(analysis.name), project.published(analysis.name)]
    )
    data = files.read_json(project.record(analysis.name, "clean"))["inputs"]
    return data | {path: files.digest(project.root / path) for path in own}


def files_under(root: Path, *places: str) -> Iterator[str]:
    """Not hidden ones, which hold Snakemake's timestamps and unfinished writes."""
    for place in places:
        for path in [root / place, *(root / place).rglob("*")]:
            relative = path.relative_to(root)
            if path.is_file() and not any(part.startswith(".") for part in relative.parts):
                yield relative.as_posix()


def manifest(project: Project, analyses: Sequence[Analysis]) -> None:
    places = ["results/audit.csv", f"{HTML}/index.html", f"{HTML}/audit.html"]
    places += [
        place
        for a in analyses
        for place in (f"results/{a.name}", f"{HTML}/{a.name}", f"{HTML}/{a.name}.html")
    ]
    content = {
        "version": VERSION,
        "packages": staleness.versions(),
        "seeds": {analysis.name: analysis.seed for analysis in analyses},
        "inputs": dict(
            sorted(item for analysis in analyses for item in inputs_of(project, analysis).items())
        ),
        "outputs": {
            path: files.digest(project.root / path)
            for path in sorted(files_under(project.root, *places))
        },
    }
    files.write_json(project.root / MANIFEST, content)
