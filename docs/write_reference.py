"""Write analysis-reference.md from the schema: `python docs/write_reference.py`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from glmlib.pipeline.analysis.validation import schema

PAGE = Path(__file__).with_name("analysis-reference.md")
_OPENING = """\
# The analysis file

<!-- Written by write_reference.py from the schema, the catalogue and the kinds. Edit those. -->

`workflow/analyses/NAME.yaml` says what to read, clean, fit, compare and draw. The
[tutorial](tutorial.md) has a short one, and the shipped analyses are longer examples. Keys in
**bold** are required. An expression is written as in a [formula](formulas.md).

A data set has just one of `source`, `url` and `from`. A step, a table or a figure names one kind,
with its options, as in `{drop1: {model: full}}`. `model` and `data` default to the first of each.
"""
_PLAIN = {
    "string": "text",
    "boolean": "true or false",
    "integer": "whole number",
    "array": "list",
    "object": "mapping",
}


def _values(rule: Mapping[str, Any]) -> str:
    if "const" in rule or "enum" in rule:
        return ", ".join(f"`{value}`" for value in rule.get("enum") or [rule["const"]])
    if "anyOf" in rule:
        return "; or ".join(map(_values, rule["anyOf"]))
    if "properties" in rule:
        return ", ".join(_option(name, rule) for name in rule["properties"])
    kinds = rule.get("type", "object")
    return ", or ".join(_PLAIN.get(k, k) for k in ([kinds] if isinstance(kinds, str) else kinds))


def _key(name: str, parent: Mapping[str, Any]) -> str:
    return f"**`{name}`**" if name in parent.get("required", ()) else f"`{name}`"


def _option(name: str, parent: Mapping[str, Any]) -> str:
    choices = parent["properties"][name].get("enum")
    return _key(name, parent) + (f" ({', '.join(choices)})" if choices else "")


def _section(title: str, part: Mapping[str, Any]) -> Iterator[str]:
    yield from ("", f"## {title}", "", "| key | takes | meaning |", "| --- | --- | --- |")
    for name, rule in part["properties"].items():
        yield f"| {_key(name, part)} | {_values(rule)} | {rule['description']} |"


def reference() -> str:
    lines = list(_section("At the top", schema()))
    for part in schema()["$defs"].values():
        if "title" in part:
            lines += _section(part["title"], part)
    return _OPENING + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
