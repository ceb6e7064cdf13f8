"""What a notebook displayed: as a report's blocks, and as a file for Jupyter."""

from __future__ import annotations

import copy
import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from glmlib.pipeline.analysis.spec import TABLE_SECTIONS, Analysis
from glmlib.pipeline.reporting.code.folds import own_code
from glmlib.reporting import blocks, html
from glmlib.reporting.blocks import Block, Code, Output, Picture, Prose, Table

Notebook = Mapping[str, Any]
METADATA = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}


def _shown(data: Mapping[str, Any], analysis: Analysis) -> list[Block]:
    stored = data[blocks.MIME]["blocks"]
    return [captioned(blocks.load(block), analysis) for block in stored]


def blocks_of(notebook: Notebook, analysis: Analysis) -> Iterator[Block]:
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            yield Prose(re.sub(r"<!--.*?-->", "", cell["source"], flags=re.DOTALL))
        elif cell["cell_type"] == "code":
            for output in cell["outputs"]:
                data = output.get("data", {"text/plain": output.get("text", "")})
                if blocks.MIME in data:
                    yield from _shown(data, analysis)
                elif "text/markdown" in data:
                    yield Prose(data["text/markdown"])
                else:
                    yield Output(dict(data))
            if "prose" not in cell["metadata"].get("tags", []) and own_code(cell["source"]):
                yield Code(own_code(cell["source"]))


def for_jupyter(notebook: Notebook, analysis: Analysis, svg_of: Callable[[str], bytes]) -> str:
    notebook, writer = copy.deepcopy(notebook), html.Writer(svg_of, numbered=False)
    for cell in notebook["cells"]:
        for output in cell.get("outputs", []):
            if blocks.MIME in output.get("data", {}):
                shown = _shown(output["data"], analysis)
                output["data"] = blocks.bundle(shown) | {"text/html": str(writer.write(shown))}
    return json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False)


def captioned(block: Block, analysis: Analysis) -> Block:
    """With the analysis file's own words, which go in last so that new ones recompute nothing."""
    if isinstance(block, Picture):
        given = analysis.section("figures").get(block.id, {})
        caption = given.get("caption", given.get("alt", block.caption))
        return replace(block, caption=caption, alt=given.get("alt", block.alt))
    if isinstance(block, Table):
        for section in TABLE_SECTIONS.values():
            if "caption" in (given := analysis.section(section).get(block.id, {})):
                return replace(block, caption=given["caption"])
    return block
