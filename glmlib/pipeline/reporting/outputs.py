"""What a notebook displayed: as a report's blocks, and as a file for Jupyter."""

from __future__ import annotations

import copy
import json
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from glmlib.pipeline.analysis.spec import Analysis
from glmlib.pipeline.reporting import blocks, html
from glmlib.pipeline.reporting.blocks import Block, Code, Output, Prose
from glmlib.pipeline.reporting.code.folds import own_code

Notebook = Mapping[str, Any]
METADATA = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}


def _shown(data: Mapping[str, Any], analysis: Analysis) -> list[Block]:
    stored = data[blocks.MIME]["blocks"]
    return [blocks.captioned(blocks.load(block), analysis) for block in stored]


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
