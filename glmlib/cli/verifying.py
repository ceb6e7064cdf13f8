"""glmlib verify."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from glmlib.pipeline.analysis.project import MANIFEST, Project
from glmlib.pipeline.provenance import verify as checking

_MOST_LISTED = 15


def verify(given: Namespace) -> int:
    root = Path() if Path(MANIFEST).exists() else Project.containing(Path.cwd()).root
    listed, changes = checking.changes(root)
    for change in changes:
        print(change)
    print(
        f"{len(changes)} of the files here {'is' if len(changes) == 1 else 'are'} not as "
        "the manifest says."
        if changes
        else f"All {listed:,} files are as the manifest says."
    )
    if given.against is None:
        return int(bool(changes))

    other = given.against.parent if (given.against / "manifest.json").exists() else given.against
    found = checking.compare(root, other, given.tolerance)
    _list("Package versions that differ", found.packages)
    _list("Inputs that differ", found.inputs)
    _list("Results that differ", found.results)
    agreeing = found.compared - len(found.results)
    print(
        f"{agreeing:,} of {found.compared:,} result files agree with {other}, to a relative "
        f"tolerance of {given.tolerance:g}."
    )
    return int(bool(changes or found.results))


def _list(heading: str, items: Sequence[str]) -> None:
    if items:
        more = [f"and {len(items) - _MOST_LISTED:,} more"] * (len(items) > _MOST_LISTED)
        print(f"{heading}:", *items[:_MOST_LISTED], *more, sep="\n  ")
