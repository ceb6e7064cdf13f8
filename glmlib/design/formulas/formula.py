"""A model formula: its response, terms, offsets and random terms. Variables stay as typed."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

from glmlib.design.formulas.algebra import Expansion, Term, is_bar
from glmlib.errors import FormulaError, warn
from glmlib.language.expression import Expression
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import Call, Chain, Name, Node, is_call, ungrouped
from glmlib.language.grammar.tokens import NAME, split_outside_brackets, tokenize


@dataclass(frozen=True)
class Formula:
    response: str
    terms: tuple[Term, ...]
    intercept: bool = True
    offsets: tuple[str, ...] = ()
    #: Such as "(x | g)".
    random: tuple[str, ...] = ()
    #: Such as "strata(g)": they shape the likelihood, and have no coefficients.
    specials: tuple[str, ...] = ()
    #: What follows a bar that is in no brackets: absorbed factors, or the terms for zeros.
    second_part: str = ""
    #: In place of terms: a nonlinear function of columns and parameters.
    curve: str = ""

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(name for term in self.terms for name in term))

    def __str__(self) -> str:
        parts = [":".join(map(quote, term)) for term in self.terms]
        parts += [f"offset({offset})" for offset in self.offsets]
        fixed = (" + ".join(parts) or self.curve or "1") + ("" if self.intercept else " - 1")
        first = " + ".join([fixed, *self.specials, *self.random])
        return f"{self.response} ~ {' | '.join(filter(None, [first, self.second_part]))}".strip()


def quote(variable: str) -> str:
    """Put backticks round a column name that needs them."""
    plain = re.fullmatch(rf"{NAME}((::{NAME})?\(.*\))?", variable, re.DOTALL)
    return variable if plain else f"`{variable}`"


def term_name(term: Term) -> str:
    return ":".join(term)


def contains(outer: Term, inner: Term) -> bool:
    """Whether `inner` is marginal to `outer`, as a is to a:b."""
    return set(inner) < set(outer)


def split_sides(text: str) -> tuple[str, str]:
    sides = split_outside_brackets(text, "~") if isinstance(text, str) else []
    if len(sides) == 1 and "~" in text:
        parse(text.partition("~")[0])  # To point at the bracket that is left open.
    if len(sides) != 2 or not all(sides):
        raise FormulaError(f"a formula looks like 'response ~ terms', not {text!r}")
    return sides[0], sides[1]


def split_parts(right: str, may_be_or: bool = True) -> tuple[str, str]:
    """A right-hand side before and after its bar, or whole if it has none outside brackets."""
    tree = parse(right)
    if not isinstance(tree, Chain) or tree.operators[0] != "|" or (may_be_or and not is_bar(tree)):
        return right, ""
    if len(tree.operands) > 2:
        raise FormulaError(f"a formula has at most two parts, not as in {right!r}")
    return tree.operands[0].text, tree.operands[1].text


def read_formula(text: str, columns: Collection[str], reserved: Iterable[str] = ()) -> Formula:
    """Read a two-sided formula. ``.`` is every column but the response's and the `reserved`."""
    response, right = split_sides(text)
    dot: list[Term] = []
    if "." in right:
        used = {*Expression(response, columns).columns, *reserved}
        dot = [(name,) for name in columns if name not in used]
    return _formula(response, Expansion(parse(right), columns, dot), columns)


def read_terms(right: str, columns: Collection[str], dot: Sequence[Term] = ()) -> Formula:
    """Read a right-hand side, in which ``.`` stands for the terms in `dot`."""
    spellings = [name for term in dot for name in term]
    return _formula("", Expansion(parse(right), columns, dot, None, spellings), columns)


def updated(old: Formula, change: str, columns: Collection[str]) -> Formula:
    """R's update(). Terms with no ``~`` replace the terms only, and leave what they do not name."""
    *left, right = split_outside_brackets(change, "~")
    if len(left) > 1:
        raise FormulaError(f"a formula has one ~, not as in {change!r}")
    right, second = (right, "") if old.random else split_parts(right or "1")
    others = [*(f"offset({text})" for text in old.offsets), *old.specials, *old.random]
    dot = [*old.terms, *((name,) for name in others)]
    spellings = [*old.variables, *others]
    expansion = Expansion(parse(right or "1"), columns, dot, old.intercept, spellings)
    new = _formula(_substituted(left[0] if left else "", old.response), expansion, columns, others)
    if old.second_part:
        second = _substituted(second, old.second_part)
    new = replace(new, second_part=second)
    if expansion.has_dot:
        return new
    if not left:
        new = replace(new, offsets=new.offsets or old.offsets, specials=old.specials)
        if expansion.intercept is None:
            new = replace(new, intercept=old.intercept)
    return replace(new, random=new.random or old.random)


def _substituted(left: str, response: str) -> str:
    if left in ("", "."):
        return response
    for token in reversed(tokenize(left)):
        if token.text == ".":
            inner = f"({response})" if isinstance(parse(response), Chain) else response
            left = left[: token.start] + inner + left[token.end :]
    return left


def _formula(
    response: str, expansion: Expansion, columns: Collection[str], inherited: Collection[str] = ()
) -> Formula:
    trees = expansion.variables
    offsets = {name: _offset(tree) for name, tree in trees.items() if is_call(tree, "offset")}
    bars = {name for name, tree in trees.items() if is_bar(tree)}
    terms, random, used = [], list[str](), set[str]()
    for term in expansion.terms:
        used.update(term)
        if bars.isdisjoint(term):
            terms += [term] * offsets.keys().isdisjoint(term)
        elif len(term) == 1:
            random += term
        elif not bars.intersection(term).issubset(inherited):
            raise FormulaError(f"{term_name(term)}: a random term cannot be part of an interaction")
    if response:
        own = Name(response, response) if response in columns else ungrouped(parse(response))
        for term in [term for term in terms if len(term) == 1 and trees[term[0]] == own]:
            warn(f"the response {response} is among the terms too, and is left out of them")
            terms.remove(term)
    kept = tuple(text for name, text in offsets.items() if name in used)
    return Formula(response, tuple(terms), expansion.intercept is not False, kept, tuple(random))


def _offset(call: Node) -> str:
    assert isinstance(call, Call)
    if len(call.operands) != 1 or call.arguments[0].name not in (None, "object"):
        raise FormulaError(f"{call.text}: offset() takes one expression")
    return call.operands[0].text


def refuse_random(formula: Formula) -> Formula:
    if formula.random:
        raise FormulaError(
            f'{formula.random[0]} is a random term, which needs glmlib.mixed; for "or", use I(...)'
        )
    return formula
