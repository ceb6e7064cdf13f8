"""The standard report, as an executed notebook. Its cells are ours, and so need no kernel."""

from __future__ import annotations

import re
from contextvars import copy_context
from typing import Any

from glmlib.errors import GlmlibError
from glmlib.pipeline.analysis.project import PipelineError
from glmlib.pipeline.analysis.spec import Analysis
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.reporting.notebooks import context, outputs
from glmlib.pipeline.stages import rendering
from glmlib.reporting import html

_CODE = re.compile(r"^```python\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def executed(recorder: Recorder, analysis: Analysis, alone: bool) -> outputs.Notebook:
    text = (html.TEMPLATES / "standard.md").read_text(encoding="utf-8")
    cells: list[dict[str, Any]] = []
    notebook = context.NotebookContext(
        recorder,
        lambda data: cells[-1]["outputs"].append(
            {"output_type": "display_data", "data": data, "metadata": {}}
        ),
        analysis,
        lambda name: recorder.writing(f"{recorder.job.folder}/{name}"),
        alone,
    )
    isolated, scope = copy_context(), dict[str, object]()
    isolated.run(context.active.set, notebook)
    for place, part in enumerate(_CODE.split(text.replace('"NAME"', repr(analysis.name)))):
        if not (source := part.strip()):
            continue
        cell: dict[str, Any] = {"id": f"cell-{len(cells)}", "metadata": {}, "source": source}
        if place % 2 == 0:
            cells.append(cell | {"cell_type": "markdown"})
            continue
        cells.append(cell | {"cell_type": "code", "execution_count": place // 2 + 1, "outputs": []})
        try:
            with rendering.styled():
                isolated.run(exec, source, scope)
        except GlmlibError as error:
            raise PipelineError(f"{analysis.file}, in its standard report: {error}") from error
    return {"cells": cells, "metadata": outputs.METADATA, "nbformat": 4, "nbformat_minor": 5}
