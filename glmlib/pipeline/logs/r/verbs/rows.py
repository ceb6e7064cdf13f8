"""R's functions that choose, order or summarise a data frame's rows."""

from __future__ import annotations

import re
from dataclasses import replace

from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import Call, Node, is_call, names_in
from glmlib.language.r_text import symbol
from glmlib.language.values import as_numbers
from glmlib.pipeline.logs.r.expressions import Scope, chosen, frame_of, selected, values_of
from glmlib.pipeline.logs.r.objects import Frame, State
from glmlib.pipeline.logs.r.syntax import matched
from glmlib.pipeline.logs.r.verbs.frames import filtered, keeping, subject_of, verb, with_columns
from glmlib.pipeline.logs.translation import NotUnderstood


@verb("filter subset")
def _filter(state: State, call: Call) -> Frame:
    frame, rest = subject_of(state, call)
    if call.function == "filter":
        tests = [Scope(state, frame).of(own.node) for own in rest if own.node]
        return filtered(
            state, frame, " & ".join(f"({own})" if len(tests) > 1 else own for own in tests)
        )
    given = matched(replace(call, arguments=tuple(rest)), ["subset", "select"])
    if "subset" in given:
        frame = filtered(state, frame, Scope(state, frame).of(given["subset"]))
    return (
        keeping(state, frame, chosen(state, frame, given["select"], frame.names))
        if "select" in given
        else frame
    )


@verb("na.omit drop_na")
def _complete(state: State, call: Call) -> Frame:
    frame, rest = subject_of(state, call)
    names = (
        selected(state, frame, [own.node for own in rest if own.node], frame.names) or frame.names
    )
    columns = ", ".join(Scope(state, frame).column(frame, name) for name in names)
    return filtered(state, frame, f"complete.cases({columns})")


@verb("slice")
def _slice(state: State, call: Call) -> Frame:
    frame, rest = subject_of(state, call)
    if len(rest) != 1 or not (rows := rest[0].node):
        raise NotUnderstood("rows are picked by one list of places")
    if not frame.groups:
        return _picked(state, frame, rows)
    by = list(map(symbol, frame.groups))
    condition = f"row_number({', '.join(by)}) %in% ({Scope(state, frame).of(rows)})"
    if (as_numbers(values_of(state, rows)) < 1).any():
        raise NotUnderstood("within groups, rows are picked and not left out")
    return state.step(filtered(state, frame, condition), "sort", by)


@verb("arrange")
def _arrange(state: State, call: Call) -> Frame:
    frame, rest = subject_of(state, call)
    return state.step(frame, "sort", [Scope(state, frame).of(own.node) for own in rest if own.node])


@verb("group_by")
def _group(state: State, call: Call) -> Frame:
    frame, rest = subject_of(state, call)
    if any(own.name for own in rest):
        raise NotUnderstood("groups are translated only by plain columns")
    groups = selected(state, frame, [own.node for own in rest if own.node], frame.names)
    for name in groups:
        state.heed(frame.doubts.get(name))
    return replace(frame, groups=tuple(groups))


@verb("summarize summarise")
def _summarise(state: State, call: Call) -> Frame:
    frame, rest = subject_of(state, call)
    rest = [own for own in rest if own.name != ".groups"]
    if not frame.groups:
        raise NotUnderstood("a summary is translated only by groups")
    for place, own in enumerate(rest):
        if (
            own.node
            and re.search(r"\b(?:mean|sum|sd|min|max|median)\(", own.node.text)
            and {*names_in(own.node)} & {a.name for a in rest[:place]}
        ):
            raise NotUnderstood("a summary of a summary is not translated")
    frame, by = with_columns(state, frame, rest), list(map(symbol, frame.groups))
    frame = filtered(state, frame, f"row_number({', '.join(by)}) == 1")
    frame = keeping(state, state.step(frame, "sort", by), [str(own.name) for own in rest])
    return replace(frame, groups=frame.groups[:-1])


@verb("[")
def _indexed(state: State, call: Call) -> Frame:
    frame, arguments = (
        frame_of(state, call.arguments[0].node),
        [own.node for own in call.arguments[1:] if own.name != "drop"],
    )
    if len(arguments) not in (1, 2):
        raise NotUnderstood("a data frame has rows and columns")
    rows, columns = (None, *arguments)[-2:]
    if rows is not None:
        frame = _picked(state, frame, rows)
    # The others stay, out of sight, since a later column may be made from the first frame's.
    return replace(frame, names=tuple(chosen(state, frame, columns))) if columns else frame


def _picked(state: State, frame: Frame, rows: Node) -> Frame:
    scope = Scope(state, frame, masks=False)
    if (
        isinstance(rows, Call)
        and rows.function == "order"
        and not any(own.name for own in rows.arguments)
    ):
        return state.step(frame, "sort", list(map(scope.of, rows.operands)))
    if (
        isinstance(rows, Call)
        and rows.function == "-"
        and is_call(inner := rows.operands[0], "which")
    ):
        return filtered(state, frame, f"!(({scope.of(inner.operands[0])}) %in% TRUE)")  # type: ignore[attr-defined]
    text = scope.of(
        rows.operands[0] if isinstance(rows, Call) and rows.function == "which" else rows
    )
    if {*names_in(parse(text))} & {*frame.table.columns}:
        return filtered(state, frame, text)
    places = as_numbers(values_of(state, rows))
    if len({*places}) < len(places) or "TRUE" in text:
        raise NotUnderstood("rows are picked by a condition, or each once by its place")
    every = f"seq_along({symbol(frame.table.columns[0])})"
    return filtered(state, frame, f"{every} %in% {every}[{text}]")
