"""glmlib verify."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from glmlib.pipeline.analysis.project import MANIFEST, Project
from glmlib.pipeline.provenance import comparison
from glmlib.pipeline.provenance import verify as checking

_MOST_LISTED = 15


def verify(given: Namespace) -> int:
    root = Path() if Path(MANIFEST).exists() else Project.containing(Path.cwd()).root
    passed = _report(checking.verify(Project(root)))
    if given.against is None:
        return int(not passed)

    other = given.against.parent if (given.against / "manifest.json").exists() else given.against
    found = comparison.compare(root, other, given.tolerance)
    _list("Package versions that differ", found.packages)
    _list("Inputs that differ", found.inputs)
    _list("Results that differ", found.results)
    agreeing = found.compared - len(found.results)
    print(
        f"{agreeing:,} of {found.compared:,} result files agree with {other}, to a relative "
        f"tolerance of {given.tolerance:g}."
    )
    return int(not passed or bool(found.results))


def _report(found: checking.Verification) -> bool:
    faults = [*map(str, found.breaks), *(f"not in the manifest: {p}" for p in found.unlisted)]
    if faults:
        verb = "is" if len(faults) == 1 else "are"
        print(
            *faults, f"{len(faults)} of the files here {verb} not as the manifest says.", sep="\n"
        )
    if found.breaks:
        print(f"The first broken link: {found.breaks[0].sentence}.")
    _list("The audit failed, for these printed figures", found.failed)
    if found.passed:
        print(f"All {found.listed:,} files are as the manifest says.")
    return found.passed


def _list(heading: str, items: Sequence[str]) -> None:
    if items:
        more = [f"and {len(items) - _MOST_LISTED:,} more"] if len(items) > _MOST_LISTED else []
        print(f"{heading}:", *items[:_MOST_LISTED], *more, sep="\n  ")
