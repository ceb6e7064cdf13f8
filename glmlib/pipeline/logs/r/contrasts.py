"""R's other codings of factors, in a model's formula."""

from __future__ import annotations

import re

from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import (
    Node,
    names_in,
)
from glmlib.language.grammar.tokens import DOT
from glmlib.language.r_text import symbol
from glmlib.pipeline.logs.r.objects import USUAL_CONTRASTS, Frame, State
from glmlib.pipeline.logs.translation import NotUnderstood, relied_on


def with_contrasts(
    state: State, frame: Frame, formula: str, given: Node | None
) -> tuple[Frame, str]:
    """R labels such coefficients by number, so the levels are numbered too."""
    usual = relied_on(state.contrasts)
    asked = {a.name: a.node.text.strip("\"'") for a in getattr(given, "arguments", ()) if a.node}
    if not given and tuple(usual) == USUAL_CONTRASTS:
        return frame, formula
    terms = formula.partition(" ~ ")[2]
    if (
        re.search(r"(?:factor|relevel|cut)\(|\|", terms)
        or DOT.search(terms)
        or (given and not all(asked or [""]))
    ):
        raise NotUnderstood(
            "other contrasts are translated only for columns that are named plainly"
        )
    for name in dict.fromkeys(own for own in names_in(parse(terms)) if own in frame.table):
        if (column := frame.table[name]).dtype.kind in "fiuM":
            continue
        kind = asked.get(name) or usual[bool(getattr(column.dtype, "ordered", False))]
        if kind not in ("contr.treatment", "contr.poly", "contr.sum", "contr.helmert", "contr.SAS"):
            raise NotUnderstood(f"the contrast {kind} is not translated")
        if kind in ("contr.sum", "contr.helmert"):
            places = f"as.integer(factor({symbol(name)}))" + " - 1" * (kind == "contr.helmert")
            frame = state.step(frame, "derive", {name: f"factor({places})"})
        formula = coded(formula, name, kind)
    return frame, formula


def coded(formula: str, name: str, contrast: str) -> str:
    """Wherever the name stands by itself as a term, and not as a grouping."""
    own = rf"\|[^)]*|(?<![\w.`])(?<!\w\()({re.escape(symbol(name))})(?![\w.`(])"
    response, _, terms = formula.partition(" ~ ")
    terms = re.sub(own, lambda found: f"C({found[1]}, {contrast})" if found[1] else found[0], terms)
    return f"{response} ~ {terms}"
