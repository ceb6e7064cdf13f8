"""Whether two builds, perhaps from two machines, have the same results up to rounding error."""

from __future__ import annotations

import csv
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from itertools import zip_longest
from pathlib import Path
from typing import Any

from glmlib.pipeline.provenance import files
from glmlib.pipeline.provenance.manifest import read_manifest

TOLERANCE = 1e-6
#: Optimisers' working and formatted copies of numbers, which are compared in the tables instead.
_NOT_COMPARED = ("-solution.json", "/notebook.json", "/report.json", "/figures.json")
_GATHERED = ("results/audit.json", "results/index.json")
#: Digests differ with the last bit, and wording is no result.
_IGNORED_KEYS = ("provenance", "seal", "inputs", "outcome", "failures", "caption", "caption_model")
#: Quantities with no units, which come out as rounding error or its root where they should be 0.
_UNITLESS = (
    *("statistic", "z", "t", "loglik", "r_squared", "adj_r_squared", "delta", "weight"),
    *("std_residual", "leverage", "cooks_distance", "correlation"),
)
#: These have none for counts, and for a measurement are as large as its spread.
_MISFITS = ("deviance", "residual", "pearson")
_ESTIMATES = ("estimate", "fit", "low", "high")


@dataclass(frozen=True)
class Comparison:
    compared: int
    results: list[str]
    inputs: list[str]
    packages: list[str]


@dataclass(frozen=True)
class _Value:
    place: str
    value: object
    #: A size beside which it may be negligible, in its own units.
    scale: float = 0.0


def compare(ours: Path, theirs: Path, tolerance: float = TOLERANCE) -> Comparison:
    here, there = read_manifest(ours), read_manifest(theirs)

    def unequal(key: str) -> list[str]:
        return [
            name for name in here[key] | there[key] if here[key].get(name) != there[key].get(name)
        ]

    paths = [
        path
        for path in here["outputs"] | there["outputs"]
        if path.endswith((".csv", ".json"))
        and not path.endswith(_NOT_COMPARED)
        and path not in _GATHERED
    ]
    results = [
        f"{path}: {fault}"
        for path in paths
        if (fault := difference(ours / path, theirs / path, tolerance))
    ]
    packages = [
        f"{name}: {here['packages'].get(name)} here, {there['packages'].get(name)} there"
        for name in unequal("packages")
    ]
    return Comparison(len(paths), results, unequal("inputs"), packages)


def difference(ours: Path, theirs: Path, tolerance: float = TOLERANCE) -> str | None:
    for path, side in ((ours, "here"), (theirs, "there")):
        if not path.is_file():
            return f"missing {side}"
    if files.digest(ours) == files.digest(theirs):
        return None
    values = _json_values if ours.suffix == ".json" else _csv_values
    try:
        for one, other in zip_longest(
            values(ours), values(theirs), fillvalue=_Value("the end", "")
        ):
            if one.place != other.place:
                return f"{one.place} here is {other.place} there"
            if one.value != other.value and not _close(one, other, tolerance):
                return f"at {one.place}, {one.value} here and {other.value} there"
    except (ValueError, csv.Error) as error:
        return f"cannot be read ({error})"
    return None


def _close(one: _Value, other: _Value, tolerance: float) -> bool:
    first, second = _number(one.value), _number(other.value)
    # A p-value is never rounding error, however small.
    if one.place.endswith(("p_value", "mid_p")) and min(first, second) > 0:
        first, second = math.log(first) - 1, math.log(second) - 1
    floor = tolerance * min(one.scale, other.scale) / 10
    return math.isclose(first, second, rel_tol=tolerance, abs_tol=floor)


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _size(value: object) -> float:
    return abs(number) if math.isfinite(number := _number(value)) else 0.0


def _scale(name: str, row: Mapping[str, object], largest: float = 0.0) -> float:
    """What a number is small against. `largest` is that of its column."""
    if name in _ESTIMATES:  # Each row has units of its own, which its uncertainty shares.
        return _size(row.get("se")) or _size(_number(row.get("high")) - _number(row.get("low")))
    if name == "computed":
        return _last_place(row.get("printed"))
    if name in ("se", "p_value", "mid_p"):
        return 0.0
    if name in _MISFITS:
        return _size(row.get("null_deviance")) or 1.0
    return max(largest, 1.0) if name in _UNITLESS else largest


def _last_place(printed: object) -> float:
    try:
        written = Decimal(str(printed).replace("−", "-").replace(",", "").lstrip("'"))
        return 10.0 ** int(written.as_tuple().exponent)
    except (InvalidOperation, ValueError):
        return 0.0


def _csv_values(path: Path) -> Iterator[_Value]:
    with path.open(encoding="utf-8", newline="") as file:
        header = next(rows := csv.reader(file), [])
        largest = [0.0] * len(header)
        for row in rows:
            largest = [
                max(most, _size(cell)) for most, cell in zip_longest(largest, row, fillvalue=0)
            ]
        file.seek(0)
        yield _Value("line 1", next(rows := csv.reader(file), []))
        for row in rows:
            named = dict(zip(header, row, strict=False))
            for name, cell, most in zip_longest(header, row, largest, fillvalue=""):
                scale = _scale(name, named, _size(most))
                yield _Value(f"line {rows.line_num}, column {name}", cell, scale)


def _json_values(path: Path) -> Iterator[_Value]:
    def leaves(value: object, place: str, scale: float) -> Iterator[_Value]:
        if isinstance(value, dict) and value:
            for key in sorted(value):
                # Among a record's models and tables, such a key is a user's name for one.
                if key not in _IGNORED_KEYS or place in (".models", ".tables", ".data"):
                    yield from leaves(value[key], f"{place}.{key}", _scale(key, value))
        elif isinstance(value, list) and value:
            for number, item in enumerate(value):
                yield from leaves(item, f"{place}.{number}", scale)
        else:
            yield _Value(place.lstrip("."), value, scale)

    return leaves(json.loads(path.read_bytes()), "", 0.0)
