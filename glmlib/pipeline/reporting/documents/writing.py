"""The jobs that write a document, in each of its formats, with the numbers that prose quotes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import yaml

from glmlib.foundation.forking import map_forked
from glmlib.pipeline.analysis.documents import Document
from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.project import APPENDIX
from glmlib.pipeline.analysis.spec import Analysis, by_topic
from glmlib.pipeline.provenance import files
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.provenance.records import Findings
from glmlib.pipeline.reporting.documents.chapters import chapter, with_pngs
from glmlib.reporting import html
from glmlib.reporting.blocks import Table
from glmlib.reporting.documents import latex, pandoc
from glmlib.reporting.documents.outline import Chapter

Files = Iterator[tuple[str, str | bytes]]
#: The forms of a figure that each format keeps in figures/.
_FIGURES = {"html": ("svg",), "tex": ("pdf", "png"), "docx": ("png",), "md": ("png", "svg", "pdf")}


def document(
    recorder: Recorder, analyses: Sequence[Analysis], described: Document, launcher: Sequence[str]
) -> Findings:
    recorder.note_read(
        recorder.project.document_file(described.name), files.digest_of(described.text)
    )
    _write(recorder, recorder.job.folder, described, analyses, launcher)
    return {key: getattr(described, key) for key in ("title", "formats", "solutions")}


def appendix(recorder: Recorder, analyses: Sequence[Analysis]) -> Findings:
    """Analyses come in the order given, which for all of them is the index's."""
    names = [analysis.name for analysis in analyses]
    if has_all := names == recorder.project.names:
        analyses = [analysis for members in by_topic(analyses).values() for analysis in members]
    described = Document("appendix", "Appendix: worked analyses", names, omit=["code"])
    _write(recorder, APPENDIX, described, analyses, ())
    return {"chosen": [] if has_all else names}


def _write(
    recorder: Recorder,
    folder: str,
    described: Document,
    analyses: Sequence[Analysis],
    launcher: Sequence[str],
) -> None:
    chapters = [chapter(recorder, described, analysis, launcher) for analysis in analyses]
    numbers = {a.name: recorder.findings(Job("recompute", a.name))["numbers"] for a in analyses}
    made = dict(_numbers(numbers))
    if {"docx", "md"} & {*described.formats}:
        chapters = with_pngs(chapters)
    writers = [own for form in _WRITERS if form in described.formats for own in _WRITERS[form]]
    for written in map_forked(lambda write: [*write(described, chapters)], writers):
        made |= written
    for form in described.formats:
        for own in chapters:
            kept = (name for name in own.figures if name.partition(".")[2] in _FIGURES[form])
            made |= {f"figures/{own.stem}-{name}": own.figures[name] for name in kept}
    for name, content in made.items():
        recorder.write(f"{folder}/{name}", content)


def _numbers(by_analysis: dict[str, Findings]) -> Files:
    flat = {f"{name}.{key}": n for name, own in by_analysis.items() for key, n in own.items()}
    yield "numbers.json", files.to_json(flat)
    yield "numbers.tex", latex.numbers({name: own["text"] for name, own in flat.items()})
    texts = {
        name: {k: n["text"] for k, n in own.items()} for name, own in by_analysis.items() if own
    }
    yield "_variables.yml", yaml.safe_dump(texts, allow_unicode=True, default_style='"')


def _tables(chapters: Sequence[Chapter]) -> Iterator[tuple[str, Table, Chapter]]:
    for own in chapters:
        for block in (block for block in own.blocks if isinstance(block, Table)):
            yield f"tables/{own.stem}-{block.id}", block, own


def _in_html(described: Document, chapters: Sequence[Chapter]) -> Files:
    def body(number: int, own: Chapter) -> str:
        writer = html.Writer(own.figures.get, responsive=True, prefix=f"{number}.", demote=1)
        return writer.write(own.blocks)

    bodies = [(own.title, body(number, own)) for number, own in enumerate(chapters, 1)]
    yield (
        f"{described.name}.html",
        html.page("document.html", title=described.title, chapters=bodies),
    )
    for name, table, _ in _tables(chapters):
        yield f"{name}.html", html.Writer(lambda _: None, numbered=False).write([table])


def _in_latex(described: Document, chapters: Sequence[Chapter]) -> Files:
    yield f"{described.name}.tex", latex.document(chapters)
    yield "main.tex", latex.main(described.name, described.title)
    for name, table, _ in _tables(chapters):
        yield f"{name}.tex", table.as_latex() + table.latex_note()


def _in_word(described: Document, chapters: Sequence[Chapter]) -> Files:
    from glmlib.reporting.documents import word

    yield f"{described.name}.docx", word.document(described.title, chapters)


def _tables_in_word(described: Document, chapters: Sequence[Chapter]) -> Files:
    from glmlib.reporting.documents import word

    for name, table, _ in _tables(chapters):
        yield f"{name}.docx", word.table(table)


def _in_markdown(described: Document, chapters: Sequence[Chapter]) -> Files:
    yield f"{described.name}.md", pandoc.document(chapters)
    for name, table, own in _tables(chapters):
        yield f"{name}.md", pandoc.table(table, own.stem) + "\n"


#: The slowest are last, which is where the forks begin.
_WRITERS: dict[str, Sequence[Callable[[Document, Sequence[Chapter]], Files]]] = {
    "md": [_in_markdown],
    "tex": [_in_latex],
    "html": [_in_html],
    "docx": [_tables_in_word, _in_word],
}
