"""An analysis as a document's chapter: its report, with solutions or without some of its parts."""

from __future__ import annotations

import base64
import io
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from glmlib.foundation.forking import map_forked
from glmlib.pipeline.analysis.documents import Document
from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.parts import part_for
from glmlib.pipeline.analysis.spec import Analysis
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.reporting import pages
from glmlib.pipeline.reporting.code.sources import Sources
from glmlib.pipeline.reporting.notebooks import narrative
from glmlib.reporting import blocks
from glmlib.reporting.blocks import Block, Code, Output, Picture, Prose, Table
from glmlib.reporting.documents.outline import Chapter
from glmlib.reporting.prose import escaped

#: A section under such a heading is all of that part, with its author's own words.
_HEADINGS = re.compile(r"(?i)## +(?:the |model )?(data|diagnostics|selection|audit)\s*$")
_PIXELS_A_POINT = 200 / 72


def chapter(
    recorder: Recorder, document: Document, analysis: Analysis, launcher: Sequence[str]
) -> Chapter:
    stored = recorder.findings(job := Job("report", analysis.name))
    finding, body = stored["finding"], list(map(blocks.load, stored["blocks"]))
    read: Callable[[str], bytes] = lambda name: recorder.read(f"{job.folder}/{name}")  # noqa: E731
    if document.solutions and narrative.has_solutions(recorder, analysis):
        # Its files go nowhere that another document or a report could show.
        with tempfile.TemporaryDirectory(prefix="glmlib-") as folder:
            part = part_for("notebook", analysis)
            executed = narrative.narrate(recorder, part, launcher, solutions_in=folder)["notebook"]
            read = {path.name: path.read_bytes() for path in Path(folder).iterdir()}.__getitem__
        audit = [block for block in body if block.part == "audit"]
        finding, body = pages.finding_and_body(executed, Sources(recorder, analysis))
        body += audit
    opening = [Prose(f"*{escaped(analysis.get('question'))}*")] if analysis.get("question") else []
    opening += [Prose(finding), *(Prose(notice, "concern") for notice in stored["notices"])]
    figures = dict[str, bytes]()
    shown = list(_named(_without(body, document.omit), read, figures))
    # Users' notes already refer to the appendix's labels, in which a hyphen is not plain.
    letters = r"\w+" if recorder.job.stage == "appendix" else r"[\w-]+"
    is_plain = re.fullmatch(letters, analysis.name, re.ASCII)
    stem = analysis.name if is_plain else analysis.name.encode().hex()
    return Chapter(analysis.title, stem, [*opening, *shown], figures)


def _by_heading(body: Iterable[Block]) -> Iterator[Block]:
    """With each heading as a block of its own."""
    for block in body:
        if isinstance(block, Prose) and not re.search(r"(?m)^(?:```|~~~)", block.markdown):
            parts = re.split(r"(?m)^(#{1,6} .*)$", block.markdown)
            yield from (replace(block, markdown=part) for part in parts if part.strip())
        else:
            yield block


def _depth(block: Block | None) -> int:
    found = isinstance(block, Prose) and re.fullmatch(r"(#+) .*", block.markdown)
    return len(found[1]) if found else 0


def _without(body: Iterable[Block], omitted: Collection[str]) -> list[Block]:
    kept, section, part = list[Block](), "", ""
    for block in _by_heading(body):
        if isinstance(block, Prose) and _depth(block) in (1, 2):
            section = found[1].lower() if (found := _HEADINGS.match(block.markdown)) else ""
        # A fold goes with the table or figure before it.
        part = part if isinstance(block, Code) else block.part
        if not {section, part, "code" if isinstance(block, Code) else ""} & {*omitted}:
            kept.append(block)
    for place in reversed(range(len(kept))):  # A heading may have been left with nothing under it.
        following = _depth(kept[place + 1]) if place + 1 < len(kept) else 1
        if 0 < following <= _depth(kept[place]):
            del kept[place]
    return kept


def _named(
    body: Iterable[Block], read: Callable[[str], bytes], figures: dict[str, bytes]
) -> Iterator[Block]:
    """Each table and figure with an id of its own, and with its files added to `figures`."""
    seen = Counter[str]()
    for block in body:
        if isinstance(block, Output) and "image/png" in block.data:
            forms = {"png": base64.b64decode(block.data["image/png"])}
            block = Picture("own-figure", "", "A figure drawn by the notebook")
        elif isinstance(block, Picture):
            forms = {form: read(f"{block.id}.{form}") for form in ("svg", "narrow.svg", "pdf")}
        if isinstance(block, Table | Picture):
            seen[block.id] += 1
            block = (
                replace(block, id=f"{block.id}-{seen[block.id]}") if seen[block.id] > 1 else block
            )
        if isinstance(block, Picture):
            figures |= {f"{block.id}.{form}": content for form, content in forms.items()}
        yield block


def with_pngs(chapters: Sequence[Chapter]) -> list[Chapter]:
    pdfs = [[name for name in own.figures if name.endswith(".pdf")] for own in chapters]
    pairs = list(zip(chapters, pdfs, strict=True))
    pngs = map_forked(_as_png, [own.figures[name] for own, names in pairs for name in names])
    return [
        replace(own, figures={**own.figures, **{f"{name[:-4]}.png": next(pngs) for name in names}})
        for own, names in pairs
    ]


def _as_png(pdf: bytes) -> bytes:
    import pypdfium2

    with pypdfium2.PdfDocument(pdf) as file:
        image = file[0].render(scale=_PIXELS_A_POINT, rev_byteorder=True).to_pil()
        image.save(png := io.BytesIO(), "PNG", compress_level=3)
    return png.getvalue()
