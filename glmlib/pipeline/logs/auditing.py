"""A translated log, audited as the pipeline would audit its analysis file."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from glmlib.auditing.logs.entries import Log
from glmlib.auditing.logs.listings import Numbered
from glmlib.auditing.logs.verdicts import AuditedLog, AuditedModel, ShownLine, status_of
from glmlib.auditing.matching.figures import QUANTITIES
from glmlib.auditing.printed import NOT_CHECKED
from glmlib.auditing.verdicts import AuditedFigure, Piece
from glmlib.errors import GlmlibError
from glmlib.foundation.progress import progress
from glmlib.pipeline.auditing.entries import audit_of_lines, table_in
from glmlib.pipeline.logs.translation import Blame, Output, Translation, contained, shortened
from glmlib.text.formatting import sentence

_NUMBER = re.compile(
    r"(?<![\w.])-?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+|(?=\.\d))(?:\.\d+)?(?:e[-+]? {0,2}\d+)?"
)
_KEY = ("estimate", "se", "low", "high", "p")


def audit_of_log(log: Log, translation: Translation) -> AuditedLog:
    figures, by_command = list(translation.remarks), defaultdict[object, list[AuditedFigure]](list)
    commands, reasons = dict[object, Numbered](), dict[object, str]()
    with progress("Checking the outputs", len(translation.outputs)) as task:
        for task.done, output in enumerate(translation.outputs):
            own, reason = _figures(output, translation)
            figures += own
            if output.command:
                # Stata prints a model once, and R as often as it is asked to.
                key = output.command if output.software == "r" else task.done
                commands[key], reasons[key] = output.command, reasons.get(key) or reason
                by_command[key] += own
    figures.sort(key=lambda figure: figure["line"])
    models = [_model(commands[key], own, reasons[key]) for key, own in by_command.items()]
    gaps = dict.fromkeys(translation.gaps)
    return {
        "figures": figures,
        "models": sorted(models, key=lambda model: model["line"]),
        "not_understood": [
            {"line": g.line, "command": g.command, "reason": g.reason} for g in gaps
        ],
        "remarked": sorted({figure["line"] for figure in translation.remarks}),
        "lines": list(_lines(log, figures)),
    }


def _figures(output: Output, translation: Translation) -> tuple[list[AuditedFigure], str]:
    """With why none could be checked, if so."""
    if isinstance(output.models, Blame):
        return list(_unchecked(output, str(output.models))), str(output.models)
    try:
        with contained():
            recipes = [model.recipe for model in output.models]
            found = audit_of_lines(output.lines, output.described, recipes, translation.refits)
    except GlmlibError as error:
        return list(_unchecked(output, reason := sentence(str(error)))), reason
    return found["figures"], ""


def _unchecked(output: Output, reason: str) -> Iterator[AuditedFigure]:
    try:
        with contained():
            rows = table_in(output.lines, output.described).rows
    except GlmlibError:
        return
    for row in rows:
        for figure in row.figures:
            quantity = figure.slot.quantity
            yield {
                "printed": figure.printed.text,
                "computed": None,
                "verdict": NOT_CHECKED,
                "what": ", ".join(filter(None, [row.label, QUANTITIES.get(quantity)])),
                "explanation": reason,
                "line": figure.line,
                "shown": "",
                "is_key": quantity in _KEY or row.measure.endswith(".p"),
            }


def _model(command: Numbered, figures: Sequence[AuditedFigure], reason: str) -> AuditedModel:
    status, why = status_of(figures)
    return {
        "line": command.number,
        "command": shortened(command.text, 2000),
        "status": status,
        "reason": reason or why,
    }


def _lines(log: Log, figures: Sequence[AuditedFigure]) -> Iterator[ShownLine]:
    by_line = defaultdict[int, dict[int, str]](dict)
    for place, figure in enumerate(figures):
        by_line[figure["line"]][place] = figure["printed"].lstrip("<> ")
    typed = {number for entry in log.entries for number, _ in entry.commands}
    for number, text in sorted(log.lines.items()):
        pieces = list(_pieces(text, by_line[number]))
        yield {"number": number, "pieces": pieces, "is_typed": number in typed}


def _pieces(text: str, printed: Mapping[int, str]) -> Iterator[Piece]:
    """Figures come in the order of their line, so each is the next number that reads so."""
    reached, after_label = 0, text.find(" |") + 1
    for place, own in printed.items():
        numbers = _NUMBER.finditer(text, max(reached, after_label))
        if found := next(
            (n for n in numbers if n[0].replace("e ", "e+").replace(" ", "0") == own), None
        ):
            yield {"text": text[reached : found.start()], "figure": None}
            yield {"text": found[0], "figure": place}
            reached = found.end()
    yield {"text": text[reached:], "figure": None}
