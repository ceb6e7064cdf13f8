"""R's assignments to part of a data frame: its names, a column, or some of a column's rows."""

from __future__ import annotations

import re
from collections.abc import Sequence

from glmlib.language.columns import from_series
from glmlib.language.grammar.syntax import INDEX, Call, Chain, Literal, Node
from glmlib.language.r_text import symbol
from glmlib.language.values import as_text, length
from glmlib.pipeline.logs.r.expressions import Scope, chosen, values_of, words_of
from glmlib.pipeline.logs.r.objects import Frame, State
from glmlib.pipeline.logs.r.syntax import FIELD, statement
from glmlib.pipeline.logs.r.verbs import frames
from glmlib.pipeline.logs.translation import NotUnderstood


def changed(state: State, frame: Frame, path: Sequence[Call], source: Node) -> Frame:
    """`path` goes outward from the frame, as from d$x to levels(d$x)."""
    if len(path) not in (1, 2):
        raise NotUnderstood("this change to a data frame is not translated")
    first, outer = path[0], path[1] if len(path) > 1 else None
    if first.function in ("names", "colnames"):
        return _named(state, frame, outer.operands[-1] if outer else None, source)
    column = first.arguments[-1].node
    if (
        isinstance(column, Chain)
        and column.operators == ("==",)
        and column.operands[0].text == first.operands[0].text
        and source.text == "NA"
    ):
        return _with_gaps(state, frame, column.operands[1])
    name = column.value if isinstance(column, Literal) else None
    if first.function not in (FIELD, INDEX) or not isinstance(name, str):
        raise NotUnderstood("this change to a data frame is not translated")
    rows = first.arguments[1].node if len(first.arguments) == 3 else None

    def text() -> str:
        scope = Scope(state, frame, masks=False)
        if outer and (rows or outer.function not in ("levels", INDEX)):
            raise NotUnderstood("this change to a column is not translated")
        if outer and outer.function == "levels":
            old = scope.column(frame, name)
            return f"factor({old}, levels = levels({old}), labels = {scope.of(source)})"
        where = outer.operands[-1] if outer else rows
        return _in_part(scope, frame, name, where, source) if where else scope.of(source)

    return frames.assigned(state, frame, name, text)


def _with_gaps(state: State, frame: Frame, code: Node) -> Frame:
    """As in d[d == -1] <- NA."""
    mark = words_of(state, code)[0]
    for name in frame.table:
        if name in frame.names and mark in as_text(from_series(frame.table[name])).tolist():
            where = statement(f"{symbol(name)} == {code.text}")
            own = Scope(state, frame)
            text = _in_part(own, frame, name, where, statement("NA"))
            frame = state.step(frame, "derive", {name: text})
    return frame


def _named(state: State, frame: Frame, which: Node | None, source: Node) -> Frame:
    if re.fullmatch(r"tolower\((?:col)?names\([\w.]+\)\)", source.text) and which is None:
        return frames.renamed(state, frame, {own: own.lower() for own in frame.names})
    olds: Sequence[str] = frame.names
    if which is not None:
        test = re.fullmatch(r"""(?:col)?names\(.*\) *== *["'](.*)["']""", which.text)
        olds = [test[1]] if test else chosen(state, frame, which)
    if len(news := words_of(state, source)) != len(olds):
        raise NotUnderstood("it has another number of names than of columns")
    return frames.renamed(state, frame, dict(zip(olds, news, strict=True)))


def _in_part(scope: Scope, frame: Frame, name: str, where: Node, source: Node) -> str:
    """As in d$x[d$x == 9] <- NA. The value is one for all, or is picked by the same rows."""
    where = where.operands[0] if isinstance(where, Call) and where.function == "which" else where
    test = scope.of(where)
    if not re.search(r"[<>=]|%in%|is\.na", test):
        test = f"seq_along(`{frame.table.columns[0]}`) %in% {test}"
    if isinstance(source, Call) and source.function == INDEX and source.operands[-1] == where:
        source = source.operands[0]
    elif length(values_of(scope.state, source)) != 1:
        raise NotUnderstood("some rows are given several values")
    old = scope.column(frame, name) if name in frame.names else "NA"
    if name in frame.table and frame.table[name].dtype == "category" and old[:3] != "as.":
        new = f"ifelse(({test}) %in% TRUE, as.character({scope.of(source)}), as.character({old}))"
        function = "ordered" if frame.table[name].cat.ordered else "factor"
        return f"{function}({new}, levels = levels({old}))"
    return f"ifelse(({test}) %in% TRUE, {scope.of(source)}, {old})"
