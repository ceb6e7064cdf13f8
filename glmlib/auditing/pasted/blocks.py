"""A sheet cut into blocks, each of some header lines and the rows under them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from glmlib.auditing.formats.sheet import Cell, Line
from glmlib.auditing.pasted.headers import has_headings, names_models
from glmlib.auditing.pasted.numbers import Run, Value, runs_of
from glmlib.auditing.pasted.sentences import Statement, statements_of
from glmlib.auditing.pasted.vocabulary import NO_RESULTS, OTHER_SECTIONS

YES, NO = re.compile(r"(?i)yes|y|✓|✔|x|included"), re.compile(r"(?i)no|n|✗|excluded")
#: R prints some results with the coefficients' names above them.
ACROSS = re.compile(r"(?i)^ *(coefficients|intercepts|fixed effects|std\. errors):$")
_LEGEND = re.compile(
    r"(?i)(?:^|[\s:;,(])[*∗†+][*∗]* ?(?:\w+ at|[(=:]? ?p ?[<≤]|sig)|p ?< ?[\d.,]+ ?[*∗]"
)
_RULE = re.compile(r"[-=_+|─━═ ]*")


@dataclass
class Entry:
    """A line of a table's body."""

    line: Line
    labels: list[Cell]
    values: list[Value]
    is_reference: bool = False
    #: How many of the values are in the label's cell, and so may be part of the label.
    attached: int = 0


@dataclass
class Block:
    header: list[Line] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    statements: list[tuple[Line, Statement]] = field(default_factory=list)

    @property
    def title(self) -> str:
        return "\n".join(line.text.strip() for line in self.header)


def entry_of(line: Line, mark: str) -> Entry:
    runs: list[Run] = list(runs_of(line, mark))
    whole = [run.start == cell.start for cell, run in zip(line.cells, runs, strict=True)]
    whole = [
        is_whole and cell.start > line.bar for cell, is_whole in zip(line.cells, whole, strict=True)
    ]
    if line.cells and _is_variable(line.cells[0], runs[1:]):
        whole[0], runs[0] = False, Run(line.cells[0].end, [], False)
    words = [place for place, is_whole in enumerate(whole) if not is_whole]
    # Words may come between numbers, as a level does after a step's number.
    has_decimals = [any(v.printed and not v.is_whole for v in run.values) for run in runs]
    first = next((p for p, own in enumerate(has_decimals) if own and whole[p]), len(runs))
    last = max((place for place in words if place < first), default=-1)
    labels, later = list(line.cells[: last + 1]), runs[last + 1 :]
    values = [
        v for run, own in zip(later, whole[last + 1 :], strict=True) if own for v in run.values
    ]
    is_reference = any(run.is_reference for run in runs[max(last, 0) :])
    tail = runs[last].values if labels and line.bar < 0 and not line.in_grid else []
    if tail and not (values and all(value.could_be_level for value in tail)):
        labels[-1] = labels[-1]._replace(
            text=line.text[labels[-1].start : runs[last].start].strip()
        )
        return Entry(line, labels, tail + values, is_reference, len(tail))
    return Entry(line, labels, values, is_reference)


def _is_variable(first: Cell, later: Sequence[Run]) -> bool:
    """Before an estimate, a word such as "na" or "base" is a name, and marks no gap."""
    numbers = [v.printed for run in later for v in run.values if v.printed and not v.is_bracketed]
    return first.text.isalpha() and any(n.has_decimals and n.value not in (0, 1) for n in numbers)


def blocks_of(lines: Sequence[Line], mark: str) -> list[Block]:
    blocks, waiting = [Block()], list[Entry]()
    for line in lines:
        if _RULE.fullmatch(line.text) or _LEGEND.search(line.text) and not _has_results(line, mark):
            continue
        said = statements_of(line, mark)
        rest = line.without((statement.start, statement.end) for statement in said)
        is_aside = bool(NO_RESULTS.match(line.text)) and not has_headings(rest)
        said = _kept(said, entry_of(rest, mark), line, is_aside)
        blocks[-1].statements += [(line, statement) for statement in said]
        line = line.without((statement.start, statement.end) for statement in said)
        if _RULE.fullmatch(line.text) or (said and (is_aside or ":" in line.text)):
            continue
        is_header = has_headings(line) or names_models(line)
        entry = Entry(line, list(line.cells), []) if is_header or is_aside else entry_of(line, mark)
        # Under one of R's titles, "x" and "n" are variables.
        is_answer = _says_yes_or_no(entry) and not any(ACROSS.search(e.line.text) for e in waiting)
        if not (entry.values or entry.is_reference or is_answer):
            waiting.append(entry)
            continue
        last = max((k + 1 for k, e in enumerate(waiting) if _starts_block(e.line)), default=0)
        if last or (len(blocks) == 1 and not blocks[0].entries):
            blocks.append(Block([e.line for e in waiting[:last]]))
        blocks[-1].entries += [*waiting[last:], entry]
        waiting = []
    return blocks


def _has_results(line: Line, mark: str) -> bool:
    """A row may have a p-value beside its stars, and is no legend for that."""
    return any(v.stars and v.printed and v.role != "p" for v in entry_of(line, mark).values[:1])


def _kept(said: list[Statement], rest: Entry, line: Line, is_aside: bool) -> list[Statement]:
    """Those that are not a row's label or a row's numbers."""
    is_row = any(value.printed for value in rest.values)
    kept = []
    for statement in said:
        before, after = line.text[: statement.start], line.text[statement.end :]
        is_within = before.count("(") + before.count("[") > before.count(")") + before.count("]")
        runs_on = re.match(r"[*\s]+[-−(\[]?[\d.]", after) and not before.strip()
        if is_within and statement.label:
            is_kept = statement.measure == "n" and line.text.lower().startswith("table")
        else:
            is_kept = not runs_on and bool(statement.measure or not (is_row or is_aside))
        if is_kept and not (has_headings(rest.line) and not statement.measure):
            kept.append(statement)
    return kept


def _says_yes_or_no(entry: Entry) -> bool:
    cells = entry.labels[1:]
    return bool(cells) and all(YES.fullmatch(c.text) or NO.fullmatch(c.text) for c in cells)


def _starts_block(line: Line) -> bool:
    cells = [cell for cell in line.cells if cell.start > line.bar]
    is_across = len(cells) > 1 or bool(cells and line.in_grid and cells[0].left > 1)
    is_title = bool(OTHER_SECTIONS.search(line.text) or ACROSS.search(line.text))
    has_names = "(Intercept) " in line.text.lstrip()
    return is_across or is_title or has_names or has_headings(line) or names_models(line)
