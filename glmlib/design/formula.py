"""Reading a model formula. formulaic expands the operators; the variables stay as typed."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from glmlib.design.expressions import Expression
from glmlib.errors import FormulaError

#: The variables whose product makes a term: ("a", "b") is a:b.
Term = tuple[str, ...]


@dataclass(frozen=True)
class Formula:
    response: str
    terms: tuple[Term, ...]
    intercept: bool = True
    offsets: tuple[str, ...] = ()

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(name for term in self.terms for name in term))

    def __str__(self) -> str:
        parts = [":".join(map(quote, term)) for term in self.terms]
        parts += [f"offset({offset})" for offset in self.offsets]
        right = " + ".join(parts) or "1"
        return f"{self.response} ~ {right}{'' if self.intercept else ' - 1'}".strip()


def quote(variable: str) -> str:
    """Put backticks round a column name that needs them."""
    plain = re.fullmatch(r"[^\W\d][\w.]*(\(.*\))?", variable)
    return variable if plain else f"`{variable}`"


def term_name(term: Term) -> str:
    return ":".join(term)


def contains(outer: Term, inner: Term) -> bool:
    """Whether `inner` is marginal to `outer`, as a is to a:b."""
    return set(inner) < set(outer)


def split_outside_brackets(text: str, separator: str) -> list[str]:
    parts, depth, start = [], 0, 0
    for token in re.finditer(r"""`[^`]*`|"[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token[0] in ("(", "[", "{")) - (token[0] in (")", "]", "}"))
        if token[0] == separator and depth == 0:
            parts.append(text[start : token.start()].strip())
            start = token.end()
    if depth:
        raise FormulaError(f"cannot read {text!r}: its brackets do not match")
    return [*parts, text[start:].strip()]


def split_sides(text: str) -> tuple[str, str]:
    sides = split_outside_brackets(text, "~") if isinstance(text, str) else []
    if len(sides) != 2 or not all(sides):
        raise FormulaError(f"a formula looks like 'response ~ terms', not {text!r}")
    return sides[0], sides[1]


def parse(text: str, columns: Collection[str], reserved: Iterable[str] = ()) -> Formula:
    """Read a two-sided formula. ``.`` is every column but the response's and the `reserved`."""
    response, right = split_sides(text)
    used = {*Expression(response, columns).columns, *reserved}
    return parse_terms(right, columns, [(name,) for name in columns if name not in used], response)


def parse_terms(
    right: str, columns: Collection[str], dot: Iterable[Term] = (), response: str = ""
) -> Formula:
    """Read a right-hand side, in which ``.`` stands for the terms in `dot`."""
    import formulaic
    from formulaic.errors import FormulaicError

    stand_ins: dict[str, str] = {}
    try:
        algebra = _with_stand_ins(right, columns, dot, stand_ins)
        expanded = formulaic.Formula(algebra, _ordering="degree")
    except FormulaicError as error:
        raise FormulaError(f"cannot read {right!r}: {str(error).splitlines()[0]}") from None

    variables = list(stand_ins)
    terms, offsets, intercept = [], [], False
    for found in expanded:
        symbols = [factor.expr for factor in found.factors if factor.expr != "1"]
        if not all(symbol.startswith("v") for symbol in symbols):
            raise FormulaError(f"cannot read {right!r}: arithmetic belongs inside I(...)")
        term = tuple(variables[place] for place in sorted(int(s[1:]) for s in symbols))
        if not term:
            intercept = True
        elif any(name.startswith("offset(") and name not in columns for name in term):
            if len(term) == 1:
                offsets.append(term[0].removeprefix("offset(")[:-1])
        else:
            terms.append(term)
    return Formula(response, tuple(terms), intercept, tuple(offsets))


def _with_stand_ins(
    right: str, columns: Collection[str], dot: Iterable[Term], stand_ins: dict[str, str]
) -> str:
    """Swap each variable for v0, v1, ..., since formulaic would read its text as Python."""
    from formulaic.parser.algos.tokenize import tokenize

    def stand_in(variable: str) -> str:
        return stand_ins.setdefault(variable, f"v{len(stand_ins)}")

    pieces, dot = [], list(dot)
    for token in tokenize(right):
        kind, text = token.kind.value if token.kind else "", token.token
        if text == "." and text not in columns:
            pieces.append(f"({' + '.join(':'.join(map(stand_in, term)) for term in dot) or '1'})")
        elif kind == "name":
            pieces.append(stand_in(text if text in columns else quote(text)))
        elif kind == "python":
            is_call = re.fullmatch(r"[\w.]+\(.*\)", text, re.DOTALL)
            pieces.append(stand_in(text if is_call else f"I({text})"))
        elif "|" in text or "~" in text:
            raise FormulaError(f"cannot read {right!r}: terms like (1 | group) need glmlib.mixed")
        else:
            pieces.append("%in%" if text == "in" else text)
    return " ".join(pieces)
