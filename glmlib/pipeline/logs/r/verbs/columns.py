"""R's functions that make, choose or rename a data frame's columns."""

from __future__ import annotations

import re

from glmlib.language.grammar.syntax import Argument, Call, Chain, Name, names_in
from glmlib.language.r_text import symbol
from glmlib.pipeline.logs.r.expressions import chosen, selected
from glmlib.pipeline.logs.r.objects import Frame, State
from glmlib.pipeline.logs.r.syntax import ASSIGN, is_formula, matched, statement
from glmlib.pipeline.logs.r.verbs.frames import keeping, renamed, subject_of, verb, with_columns
from glmlib.pipeline.logs.translation import NotUnderstood


def _across(state: State, frame: Frame, argument: Argument) -> list[Argument]:
    """A column for each that across() changes; or any other argument as it is."""
    if not (isinstance(call := argument.node, Call) and call.function == "across"):
        return [argument]
    given = matched(call, [".cols", ".fns"])
    if len(given) < 2:
        raise NotUnderstood("across() is translated with its columns and one function")
    function = given[".fns"].text
    body = function.removeprefix("~") if is_formula(given[".fns"]) else f"{function}(.x)"
    return [
        Argument(name, statement(symbol(name).join(re.split(r"(?<![\w.])\.x?(?![\w.])", body))))
        for name in chosen(state, frame, given[".cols"], frame.names)
        if name not in frame.groups
    ]


@verb("within")
def _within(state: State, call: Call) -> Frame:
    frame, rest = subject_of(state, call)
    change = rest[0].node if len(rest) == 1 else None
    if not (isinstance(change, Chain) and change.operators == (ASSIGN,)):
        raise NotUnderstood("within() is translated for one assignment")
    if not isinstance(target := change.operands[0], Name):
        raise NotUnderstood("within() is translated for a whole column")
    return with_columns(state, frame, [Argument(target.name, change.operands[1])])


@verb("clean_names")
def _clean_names(state: State, call: Call) -> Frame:
    frame, rest = subject_of(state, call)
    parted = (
        re.sub(r"(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", n) for n in frame.names
    )
    spelt = (own.replace("%", " percent ").replace("#", " number ").lower() for own in parted)
    names = [re.sub(r"^(?=\d|$)", "x", "_".join(re.findall(r"[^\W_]+", own))) for own in spelt]
    if rest or len({*names}) < len(names):
        raise NotUnderstood("it is translated in its plain form, where no two names become one")
    return renamed(state, frame, dict(zip(frame.names, names, strict=True)))


@verb("mutate transform transmute cbind")
def _mutate(state: State, call: Call) -> Frame:
    frame, given = subject_of(state, call)
    rest = [each for own in given for each in _across(state, frame, own)]
    made = [own.name for own in rest]
    later = (
        name
        for k, own in enumerate(rest)
        if own.node
        for name in names_in(own.node)
        if name in made[:k]
    )
    if call.function == "transform" and any(later):
        raise NotUnderstood(
            "transform() is translated only where no column uses one that it changes"
        )
    frame = with_columns(state, frame, rest, masks=call.function != "cbind")
    return (
        keeping(state, frame, list(filter(None, made))) if call.function == "transmute" else frame
    )


@verb("select rename")
def _select(state: State, call: Call) -> Frame:
    frame, rest = subject_of(state, call)
    names = {
        chosen(state, frame, own.node, frame.names)[0]: own.name
        for own in rest
        if own.name and own.node
    }
    if call.function == "select":
        frame = keeping(
            state,
            frame,
            selected(state, frame, [own.node for own in rest if own.node], frame.names),
        )
    return renamed(state, frame, names)


@verb("mutate_if mutate_at mutate_all as_factor")
def _mutate_several(state: State, call: Call) -> Frame:
    frame, rest = subject_of(state, call)
    which = {"mutate_if": "where({}), ", "mutate_at": "{}, ", "mutate_all": "everything(), {}"}
    first, *others = [own.node.text for own in rest if own.node] or [""]
    asked = which.get(call.function, "where(is.labelled), as_factor{}").format(first)
    across = Argument(None, statement(f"across({asked}{', '.join(others)})"))
    return with_columns(state, frame, _across(state, frame, across))
