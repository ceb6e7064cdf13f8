"""The analyses gathered for course notes: one printable page, and one file for LaTeX."""

from __future__ import annotations

import re
from collections.abc import Sequence

from glmlib.pipeline.analysis.project import HTML, Project
from glmlib.pipeline.analysis.spec import Analysis
from glmlib.pipeline.provenance import files
from glmlib.pipeline.reporting import blocks, html, latex, pages
from glmlib.pipeline.reporting.blocks import Block, Code, Picture, Prose
from glmlib.pipeline.reporting.prose import escaped

FOLDER = "reports/appendix"


def _blocks(project: Project, analysis: Analysis) -> list[Block]:
    stored = files.read_json(project.record(analysis.name, "report"))
    question = [Prose(f"*{escaped(analysis.get('question'))}*")] if analysis.get("question") else []
    notices = [Prose(notice, "concern") for notice in stored["notices"]]
    body = (block for block in map(blocks.load, stored["blocks"]) if not isinstance(block, Code))
    return [*question, Prose(stored["finding"]), *notices, *body]


def appendix(project: Project, analyses: Sequence[Analysis]) -> None:
    """Analyses come in the order given, which for all of them is the index's."""
    if [analysis.name for analysis in analyses] == project.names:
        analyses = [analysis for _, members in pages.in_order(analyses) for analysis in members]
    folder, chapters = project.root / FOLDER, []
    sections = [(html.TEMPLATES / "definitions.tex").read_text(encoding="utf-8")]
    files.emptied(folder / "figures")
    for number, analysis in enumerate(analyses, 1):
        body, exports = _blocks(project, analysis), project.root / HTML / analysis.name
        chapters.append(
            (analysis.title, html.Writer(exports, prefix=f"{number}.", demote=1).write(body))
        )
        plain = re.fullmatch(r"\w+", analysis.name, re.ASCII)
        stem = analysis.name if plain else analysis.name.encode().hex()
        sections.append(latex.section(analysis.title, body, stem))
        for picture in (block for block in body if isinstance(block, Picture)):
            files.write(
                folder / "figures" / f"{stem}-{picture.id}.pdf",
                (exports / f"{picture.id}.pdf").read_bytes(),
            )
    files.write(folder / "appendix.html", html.page("appendix.html", chapters=chapters))
    files.write(folder / "appendix.tex", "\n".join([*sections, "\\endgroup\n"]))
    files.write(folder / "main.tex", (html.TEMPLATES / "main.tex").read_bytes())
