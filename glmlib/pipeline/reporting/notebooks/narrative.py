"""The notebook stage: run an analysis's narrative, and record all that it rests on."""

from __future__ import annotations

import glob
import re
import sys
from collections.abc import Iterator, Sequence
from importlib import metadata

from glmlib.errors import unknown
from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.project import PipelineError, notebook_file
from glmlib.pipeline.analysis.spec import Analysis
from glmlib.pipeline.provenance import files, software
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.provenance.records import Findings
from glmlib.pipeline.reporting.notebooks import standard

_IMPORT = re.compile(r"^[ \t]*(?:from[ \t]+(\w+)[\w.]*[ \t]+import|import[ \t]+(.+))", re.MULTILINE)


def narrate(
    recorder: Recorder, analysis: Analysis, launcher: Sequence[str], alone: bool = False
) -> Findings:
    """`launcher` is the command that starts `kernel.serve`."""
    _note_declared_inputs(recorder, analysis)
    _check_focus(recorder, analysis)
    file = notebook_file(analysis.name)
    if (content := recorder.read_if_present(file)) is None:
        return {"notebook": standard.executed(recorder, analysis, alone)}
    from glmlib.pipeline.reporting.notebooks import notebook

    try:
        text = content.decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError as error:
        raise PipelineError(f"{file}: it must be saved as UTF-8 ({error})") from None
    cleaned = recorder.findings(Job("clean", analysis.name))["data"]
    parsed = notebook.parse(text, [key for key in analysis.section("data") if key not in cleaned])
    try:
        notebook.execute(parsed, recorder, analysis, launcher)
    except notebook.CellError as error:
        raise PipelineError(f"{file}, {_place(error.source, text)}: {error}") from None
    sources = [cell.source for cell in parsed.cells if cell.cell_type == "code"]
    _note_packages(recorder, sources)
    return {"notebook": parsed}


def _check_focus(recorder: Recorder, analysis: Analysis) -> None:
    fitted = recorder.findings(Job("fit", analysis.name))["models"]
    known = [column for model in fitted.values() for column in model["variables"]]
    is_whole = len(fitted) == len(analysis.section("models"))
    if is_whole and (focus := analysis.get("focus")) is not None and focus not in known:
        cause = unknown("variable of the models", focus, known)
        raise PipelineError(f"{analysis.where(['focus'])}: {cause}")


def _place(source: str, text: str) -> str:
    if source not in text:
        return f"in the cell that starts {source.splitlines()[0][:60]!r}"
    return f"in the cell at line {text.count(chr(10), 0, text.index(source)) + 1}"


def _note_declared_inputs(recorder: Recorder, analysis: Analysis) -> None:
    root = recorder.project.root
    for number, entry in enumerate(analysis.get("inputs", [])):
        pattern = f"{glob.escape(entry.rstrip('/'))}/**" if (root / entry).is_dir() else entry
        paths = [entry] if (root / entry).is_file() else recorder.list(pattern)
        if not paths and not (root / entry).is_dir():
            raise PipelineError(f"{analysis.where(['inputs', number])}: there is no file {entry}")
        for path in recorder.project.present(*paths):
            recorder.note_read(path, files.digest(root / path))


def _note_packages(recorder: Recorder, sources: Sequence[str]) -> None:
    """Those that the notebook or its modules import, beyond what every build records."""
    modules = (path for path, digest in recorder.provenance.read.items() if digest)
    texts = [recorder.read(path).decode(errors="replace") for path in modules if path[-3:] == ".py"]
    imported = {name for text in (*sources, *texts) for name in _imports(text)}
    if others := imported - {*sys.stdlib_module_names, *software.versions()}:
        providers = metadata.packages_distributions()
        for package in (package for name in others for package in providers.get(name, ())):
            recorder.provenance.packages[package] = software.version(package)


def _imports(source: str) -> Iterator[str]:
    for found in _IMPORT.finditer(source):
        yield from [found[1]] if found[1] else re.findall(r"(?:^|,)\s*(\w+)", found[2])
