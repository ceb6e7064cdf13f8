"""Checking a build against its manifest, and against a build from elsewhere."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

from glmlib.pipeline.analysis.project import HTML, MANIFEST, PipelineError
from glmlib.pipeline.provenance import files
from glmlib.pipeline.provenance.manifest import VERSION, files_under

TOLERANCE = 1e-6
#: Numbers that should be zero come out as rounding error, or as its square root in a residual.
FLOOR = 1e-7
#: Optimisers' working and formatted copies of numbers, which are compared in the tables instead.
_NOT_COMPARED = ("-solution.json", "/report.json", "/figures.json")
_IGNORED_KEYS = ("outcome", "failures", "inputs")


def read_manifest(root: Path) -> dict[str, Any]:
    try:
        content = files.read_json(root / MANIFEST)
        if (version := content["version"]) == VERSION:
            for key in ("inputs", "outputs", "packages"):
                if not isinstance(content[key], dict):
                    raise TypeError(f"{key} is not a mapping")
    except FileNotFoundError:
        raise PipelineError(f"there is no {root / MANIFEST}; build the project first") from None
    except (ValueError, KeyError, TypeError) as error:
        raise PipelineError(f"{root / MANIFEST} is damaged: {error!r}") from None
    if version != VERSION:
        raise PipelineError(f"{root / MANIFEST} has version {version}, which needs a later glmlib")
    return content


def changes(root: Path) -> tuple[int, list[str]]:
    """How many files the manifest lists, and each that is not as it says."""
    content = read_manifest(root)
    listed, found = content["inputs"] | content["outputs"], []
    for path, digest in listed.items():
        if not (root / path).is_file():
            found.append(f"missing: {path}")
        elif files.digest(root / path) != digest:
            found.append(f"changed: {path}")
    extra = set(files_under(root, "results", HTML)) - {*listed, MANIFEST}
    return len(listed), found + [f"not in the manifest: {path}" for path in sorted(extra)]


@dataclass(frozen=True)
class Comparison:
    compared: int
    results: list[str]
    inputs: list[str]
    packages: list[str]


def compare(ours: Path, theirs: Path, tolerance: float = TOLERANCE) -> Comparison:
    here, there = read_manifest(ours), read_manifest(theirs)

    def unequal(key: str) -> list[str]:
        return [
            name for name in here[key] | there[key] if here[key].get(name) != there[key].get(name)
        ]

    paths = [
        path
        for path in here["outputs"] | there["outputs"]
        if path.endswith((".csv", ".json")) and not path.endswith(_NOT_COMPARED)
    ]
    results = [
        f"{path}: {fault}"
        for path in paths
        if (fault := _difference(ours / path, theirs / path, tolerance))
    ]
    packages = [
        f"{name}: {here['packages'].get(name)} here, {there['packages'].get(name)} there"
        for name in unequal("packages")
    ]
    return Comparison(len(paths), results, unequal("inputs"), packages)


def _difference(ours: Path, theirs: Path, tolerance: float) -> str | None:
    for path, side in ((ours, "here"), (theirs, "there")):
        if not path.is_file():
            return f"missing {side}"
    if files.digest(ours) == files.digest(theirs):
        return None
    try:
        for (place, one), (_, other) in zip_longest(
            _values(ours), _values(theirs), fillvalue=("the end", "nothing")
        ):
            # A p-value is never rounding error, however small.
            if one != other and not _close(one, other, tolerance, "p_value" in place):
                return f"at {place}, {one} here and {other} there"
    except (ValueError, csv.Error) as error:
        return f"cannot be read ({error})"
    return None


def _close(one: Any, other: Any, tolerance: float, tail: bool) -> bool:
    try:
        one, other = float(one), float(other)
    except (TypeError, ValueError):
        return False
    if tail and min(one, other) > 0:
        one, other = math.log(one) - 1, math.log(other) - 1
    return math.isclose(one, other, rel_tol=tolerance, abs_tol=tolerance * FLOOR / TOLERANCE)


def _values(path: Path) -> Iterator[tuple[str, Any]]:
    if path.suffix == ".json":
        yield from _leaves(files.read_json(path), "")
        return
    with path.open(encoding="utf-8", newline="") as file:
        rows = csv.reader(file)
        yield "line 1", (header := next(rows, []))
        for row in rows:
            yield from (
                (f"line {rows.line_num}, column {name}", cell)
                for name, cell in zip_longest(header, row)
            )


def _leaves(value: Any, place: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, dict | list):
        yield place.lstrip("."), value
        return
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if key not in _IGNORED_KEYS:
            yield from _leaves(item, f"{place}.{key}")
