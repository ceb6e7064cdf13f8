"""A table as rows of figures, and the general reader, which needs to know no program."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from glmlib.auditing.formats.sheet import Line, text_of
from glmlib.auditing.pasted import headers, placing
from glmlib.auditing.pasted.blocks import ACROSS, NO, YES, Block, Entry, blocks_of
from glmlib.auditing.pasted.headers import Slot
from glmlib.auditing.pasted.numbers import Value
from glmlib.auditing.pasted.questions import Question, Spelling
from glmlib.auditing.pasted.vocabulary import OTHER_SECTIONS, measure_named
from glmlib.auditing.printed import Printed

_STEP = re.compile(r"(?i)step ?(\d{1,2}) ?\(?[a-z]?\)?(?: +|$)")


@dataclass(frozen=True, eq=False)
class Figure:
    printed: Printed
    line: int
    #: In the line's text.
    start: int
    end: int
    slot: Slot
    stars: str = ""
    stars_start: int = 0


@dataclass(frozen=True, eq=False)
class Row:
    """A label and its figures. A heading within a table is a row that has none."""

    labels: tuple[str, ...]
    figures: Sequence[Figure] = ()
    #: "coefficients", "ancillary" (such as a shape), "terms", "variances", "statistics",
    #: "tests", or "other" for what cannot be checked.
    holds: str = "coefficients"
    #: For a statistic that was printed with its name: its key.
    measure: str = ""
    is_reference: bool = False
    #: By model, what a row of "Yes" and "No" says.
    includes: dict[int, bool] = field(default_factory=dict)
    #: Of a header: its lines.
    title: Sequence[str] = ()
    #: Those of a `Setting` that its block of the output settles.
    conventions: Mapping[str, object] = field(default_factory=dict)
    #: Why its figures cannot be checked, if the output itself shows that.
    obstacle: str = ""
    #: The coefficient that it gives, or else what it answers, where no guessing is needed.
    spelling: Spelling | None = None
    asks: Question | None = None

    @property
    def label(self) -> str:
        return " ".join(self.labels)


@dataclass(frozen=True)
class Said:
    """What an output's words say of its model, in R's language, with each name in backticks."""

    kind: str = ""
    formula: str = ""
    options: Mapping[str, str] = field(default_factory=dict)
    #: The response's level that the others are held against, or that its order starts with.
    base_outcome: str = ""
    #: The level whose probability is modelled, of two.
    event: str = ""
    #: What the model has that cannot be recomputed, so that no figure of it can.
    beyond_us: str = ""
    #: Those of a `Setting` that hold for all of it.
    conventions: Mapping[str, object] = field(default_factory=dict)
    #: Those of its coefficients, which show what a dot in the formula stood for.
    labels: Sequence[str] = ()
    #: The factors of which it prints one level alone, which may be held against all the others.
    lone_levels: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    lines: Sequence[Line]
    rows: Sequence[Row]
    said: Said = Said()
    #: Its key among the programs, if one is known to have printed it.
    software: str = ""

    @property
    def text(self) -> str:
        return text_of(self.lines)


def rows_of(
    lines: Sequence[Line], mark: str, columns: Sequence[str] = (), is_headed: bool = False
) -> list[Row]:
    """`columns` names what each number of a row is. `is_headed` says that estimates always are."""
    blocks = blocks_of(lines, mark)
    slots = [headers.slots_of(block.header[-5:]) for block in blocks]
    is_headed |= any(slot.quantity == "estimate" for own in slots for slot in own)
    rows, across = list[Row](), ""
    main = max(blocks, key=lambda block: sum(len(entry.values) for entry in block.entries))
    for block, own in zip(blocks, slots, strict=True):
        titles = ACROSS.findall(block.title.replace("\n", "\n\0").split("\0")[-2:][0].strip())
        across = "" if own else titles[-1] if titles else across * (len(block.header) == 1)
        if columns and block is main:
            own = _given_slots(block, columns)
        elif across and block.header:
            rows += _transposed(block, across)
            block = replace(block, entries=[])
        elif not own and (not is_headed or any(map(headers.names_models, block.header))):
            own = placing.stacked_slots(block, _scale_said(text_of(lines)))
        rows += [*_rows(block, own), *_statements(block)]
    return rows


def _scale_said(text: str) -> str:
    if re.search(r"(?i)marginal effects?|average (partial )?effects", text):
        return "effect"
    said = re.search(
        r"(?i)exponentiated|(?<!log )(?<!log-)(odds|rate|hazard|risk)[- ]ratios?", text
    )
    return "ratio" if said else "link"


def _given_slots(block: Block, columns: Sequence[str]) -> list[Slot]:
    full = [entry.values[-len(columns) :] for entry in block.entries]
    model = next((values for values in full if len(values) == len(columns)), None)
    spans = [(v.left, v.right) for v in model] if model else [(0, headers.FAR)] * len(columns)
    named = zip(columns, spans, strict=True)
    return headers.in_models([Slot(name * (name != "skip"), name, *span) for name, span in named])


def figure_of(value: Value, slot: Slot) -> Figure:
    assert value.printed is not None
    place = value.line, value.start, value.end
    return Figure(value.printed, *place, slot, value.stars, value.stars_start)


def _holds(block: Block, slots: Sequence[Slot]) -> str:
    kinds = {slot.quantity for slot in slots}
    if OTHER_SECTIONS.search("\n".join(line.text for line in block.header[-4:])):
        return "other"
    if kinds & {"estimate", "low"}:
        return "coefficients"
    if kinds & {"variance", "sd"}:
        return "variances"
    return "terms" if re.search(r"(?i)\bwald\b", block.title) and "wald" in kinds else "statistics"


def _rows(block: Block, slots: Sequence[Slot]) -> Iterator[Row]:
    holds, step = _holds(block, slots), None
    slots = slots or [Slot("value", "", 0, headers.FAR)]
    titles = [line.cells[0] for line in block.header[-3:] if line.cells[0].right <= slots[0].left]
    yield Row(tuple(cell.text for cell in titles), holds="header", title=block.title.splitlines())
    for entry, below in _with_continuations(block, slots):
        labels = [cell.text for cell in entry.labels]
        if labels and (found := _STEP.match(labels[0])):
            step, labels[0] = int(found[1]) - 1, labels[0][found.end() :]
        elif entry.line.in_grid and _is_model_number(entry, block):
            step, labels[0] = int(labels[0]) - 1, ""
        figures = [
            figure_of(value, slot if step is None else replace(slot, model=step))
            for value, slot in placing.placed([entry.values, *below], slots)
            if value.printed
        ]
        answers = [c for c in entry.labels[1:] if YES.fullmatch(c.text) or NO.fullmatch(c.text)]
        if answers and not figures and len(answers) == len(labels) - 1 and not entry.is_reference:
            includes = {
                placing.nearest(c, slots).model: bool(YES.fullmatch(c.text)) for c in answers
            }
            yield Row((labels[0],), includes=includes)
        elif slots[0].quantity == "measure" or slots[-1].quantity == "measure":
            for figure in figures:
                heading = figure.slot.heading
                own = replace(figure, slot=replace(figure.slot, quantity="value"))
                yield Row((heading,), [own], "statistics", measure_named(heading))
        else:
            yield Row(tuple(filter(None, labels)), figures, holds, "", entry.is_reference)


def _is_model_number(entry: Entry, block: Block) -> bool:
    stubs = [line.cells[0].text for line in block.header]
    first = entry.labels[0] if entry.labels else None
    is_number = first is not None and first.left == 0 and bool(re.fullmatch("[1-9]", first.text))
    return is_number and bool({"Model", "Step"} & set(stubs))


def _with_continuations(
    block: Block, slots: Sequence[Slot]
) -> list[tuple[Entry, list[list[Value]]]]:
    rows: list[tuple[Entry, list[list[Value]]]] = []
    for entry in (placing.with_labels_settled(entry, slots) for entry in block.entries):
        if rows and entry.values and not entry.labels and rows[-1][0].values and rows[-1][0].labels:
            rows[-1][1].append(entry.values)
        else:
            rows.append((entry, []))
    return rows


def _transposed(block: Block, title: str) -> Iterator[Row]:
    names = block.header[-1].text.split()
    slot = Slot("se" if title.lower().startswith("std") else "estimate", title, 0, 0)
    for entry in block.entries:
        values = entry.values[-len(names) :]
        is_whole = len(values) == len(names)
        equation = entry.line.text[: values[0].start].strip() if values else ""
        yield Row((equation,), holds="header")
        for name, value in zip(names, values, strict=False):
            if value.printed:
                yield Row(
                    (name,), [figure_of(value, slot)], "coefficients" if is_whole else "other"
                )


def _statements(block: Block) -> Iterator[Row]:
    for _, statement in block.statements:
        figures = [figure_of(v, Slot(v.role or "value", "", 0, 0)) for v in statement.values]
        holds = "statistics" if statement.measure else "other"
        yield Row((statement.label,), figures, holds, statement.measure)
