"""Each job's part of an analysis file.

A job is handed its part and no more, so it cannot depend on what its record does not cover.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from glmlib.pipeline.analysis.spec import TABLE_SECTIONS, Analysis
from glmlib.pipeline.kinds.context import Options

_HEADINGS = ("title", "question", "topic", "order")
_FITTED = ("data", "seed", "models", "estimates")
_CHECKED = (*_FITTED, "comparisons", "checks")
_KEYS = {
    "fetch": ("data",),
    "clean": ("data",),
    "fit": _FITTED,
    "select": (*_FITTED, "comparisons"),
    "diagnose": _CHECKED,
    "figures": (*_CHECKED, "figures", "labels"),
    "recompute": (*_CHECKED, "audits", "numbers"),
    "notebook": (*_CHECKED, "figures", "labels", "focus", "inputs", "cell_time_limit"),
    "audit": ("topic", "order"),
    "index": _HEADINGS,
    "appendix": _HEADINGS,
}


def part_for(stage: str, analysis: Analysis) -> Analysis:
    if stage not in _KEYS:
        return analysis
    content = {key: analysis.content[key] for key in _KEYS[stage] if key in analysis.content}
    if stage == "clean" and analysis.first_stages:
        content["models"] = {key: analysis.section("models")[key] for key in analysis.first_stages}
    searches = (
        own for own in analysis.entries(TABLE_SECTIONS.get(stage, "")) if own.kind == "step"
    )
    if any(searches) and "focus" in analysis.content:
        content["focus"] = analysis.content["focus"]
    for section in content.keys() & {*TABLE_SECTIONS.values(), "figures"}:
        content[section] = _without(content[section], ("caption", "alt"))
    if stage != "notebook" and "data" in content:
        content["data"] = _without(content["data"], ("title", "credit"))
    if stage != "notebook" and "models" in content:
        content["models"] = _without(content["models"], ("title",), _compared(stage, analysis))
    if stage in ("clean", "fit", "select") and "models" in content:
        content["models"] = _without(content["models"], ("diagnose",))
    return replace(analysis, content=content)


def _compared(stage: str, analysis: Analysis) -> set[str]:
    """A table or a figure of several models has their titles in its rows or its legend."""
    entries = analysis.entries(TABLE_SECTIONS.get(stage, stage))
    return {model for entry in entries for model in entry.options.get("models", ())}


def _without(section: Options, keys: Collection[str], spared: Collection[str] = ()) -> Options:
    return {
        name: {key: value for key, value in item.items() if key not in keys or name in spared}
        for name, item in section.items()
    }
