"""The analyses gathered for course notes: one printable page, and one file for LaTeX."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import partial

from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.project import APPENDIX
from glmlib.pipeline.analysis.spec import Analysis, by_topic
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.provenance.records import Findings
from glmlib.reporting import blocks, html, latex
from glmlib.reporting.blocks import Block, Code, Picture, Prose
from glmlib.reporting.prose import escaped


def _blocks(recorder: Recorder, analysis: Analysis) -> list[Block]:
    stored = recorder.findings(Job("report", analysis.name))
    question = [Prose(f"*{escaped(analysis.get('question'))}*")] if analysis.get("question") else []
    notices = [Prose(notice, "concern") for notice in stored["notices"]]
    body = (block for block in map(blocks.load, stored["blocks"]) if not isinstance(block, Code))
    return [*question, Prose(stored["finding"]), *notices, *body]


def _figure(recorder: Recorder, analysis: Analysis, key: str, form: str = "svg") -> bytes:
    return recorder.read(f"{Job('report', analysis.name).folder}/{key}.{form}")


def appendix(recorder: Recorder, analyses: Sequence[Analysis]) -> Findings:
    """Analyses come in the order given, which for all of them is the index's."""
    if [analysis.name for analysis in analyses] == recorder.project.names:
        analyses = [analysis for members in by_topic(analyses).values() for analysis in members]
    chapters, sections = [], [(html.TEMPLATES / "definitions.tex").read_text(encoding="utf-8")]
    for number, analysis in enumerate(analyses, 1):
        body, figure = _blocks(recorder, analysis), partial(_figure, recorder, analysis)
        writer = html.Writer(figure, responsive=True, prefix=f"{number}.", demote=1)
        chapters.append((analysis.title, writer.write(body)))
        plain = re.fullmatch(r"\w+", analysis.name, re.ASCII)
        stem = analysis.name if plain else analysis.name.encode().hex()
        sections.append(latex.section(analysis.title, body, stem))
        for key in (block.id for block in body if isinstance(block, Picture)):
            recorder.write(f"{recorder.job.folder}/{stem}-{key}.pdf", figure(key, "pdf"))
    recorder.write(f"{APPENDIX}/appendix.html", html.page("appendix.html", chapters=chapters))
    recorder.write(f"{APPENDIX}/appendix.tex", "\n".join([*sections, "\\endgroup\n"]))
    recorder.write(f"{APPENDIX}/main.tex", (html.TEMPLATES / "main.tex").read_bytes())
    return {}
