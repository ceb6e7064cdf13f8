"""What Snakemake cannot see for itself: our code, package versions, and the contents of inputs.

Each job takes a stamp as an input, and a stamp is rewritten only when its digest changes.
"""

from __future__ import annotations

import hashlib
import platform
import time
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

import glmlib
from glmlib.pipeline.analysis.project import PACKAGE
from glmlib.pipeline.analysis.validation import SCHEMA
from glmlib.pipeline.provenance import files

STAMPS = ".snakemake/glmlib/stamps"
#: The first stage that each part of the package can affect. Later stages then follow by
#: themselves, and whatever is not listed counts for the first of all.
_FIRST_STAGE = {
    "fit": (
        "fitting/",
        "models/",
        "fits/",
        "inference/",
        "selection/",
        "diagnostics/",
        "tables/",
        "pipeline/stages/fit",
        "pipeline/stages/computations",
        "pipeline/stages/crossed",
    ),
    "figures": ("plots/", "pipeline/stages/figures"),
    "recompute": ("pipeline/auditing/",),
    "report": ("pipeline/reporting/",),
    "index": ("pipeline/provenance/manifest",),
    "none": ("cli/", "_shipped/", "pipeline/provenance/verify"),
}
PACKAGES = {
    "clean": (
        "numpy",
        "scipy",
        "pandas",
        "formulaic",
        "pyarrow",
        "openpyxl",
        "pyreadstat",
        "pyyaml",
    ),
    "figures": ("matplotlib", "fonttools", "pillow", "contourpy", "kiwisolver"),
    "report": (
        "snakemake",
        "jinja2",
        "jupytext",
        "nbclient",
        "nbformat",
        "ipykernel",
        "markdown-it-py",
        "mdit-py-plugins",
        "latex2mathml",
    ),
}
_LARGE_BYTES = 20_000_000


@cache
def versions() -> dict[str, str]:
    found = {name: _version(name) for names in PACKAGES.values() for name in names}
    return {"glmlib": glmlib.__version__, "python": platform.python_version(), **found}


def _version(package: str) -> str:
    """Only the header is read: parsing whole metadata files would slow a run with nothing to do."""
    lines = (metadata.distribution(package).read_text("METADATA") or "").splitlines()
    found = (line.removeprefix("Version: ") for line in lines if line.startswith("Version: "))
    return next(found, None) or metadata.version(package)


@cache
def _code() -> dict[str, list[str]]:
    by_stage = {"clean": [files.digest(SCHEMA), versions()["python"]]}
    for path in sorted(PACKAGE.rglob("*")):
        if path.suffix in (".py", ".html", ".css", ".md", ".tex"):
            name = path.relative_to(PACKAGE).as_posix()
            stage = next(
                (stage for stage, parts in _FIRST_STAGE.items() if name.startswith(parts)), "clean"
            )
            by_stage.setdefault(stage, []).extend([name, files.digest(path)])
    for stage, packages in PACKAGES.items():
        by_stage[stage] += [versions()[package] for package in packages]
    return by_stage


def signature(path: Path) -> str:
    status = path.stat()
    if status.st_size > _LARGE_BYTES:
        return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
    return files.digest(path)


def digest_of(stage: str, parts: Iterable[object]) -> str:
    return hashlib.sha256(repr([_code().get(stage), *parts]).encode()).hexdigest()


def stamp(path: Path, stage: str, parts: Iterable[object], force: bool = False) -> None:
    digest = digest_of(stage, parts)
    if force or not path.exists() or not path.read_text().startswith(digest):
        files.write(path, f"{digest} {time.time_ns()}\n")
