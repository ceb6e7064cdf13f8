"""Expanding a formula's operators into terms, in the order that R's terms() gives."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import reduce
from operator import or_

from glmlib.errors import FormulaError, ModelError, warn
from glmlib.foundation import limits
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import (
    BRACES,
    GROUP,
    Call,
    Chain,
    Literal,
    Name,
    Node,
    ungrouped,
)

#: The variables whose product makes a term: ("a", "b") is a:b.
Term = tuple[str, ...]
#: Each term is a set of variables, held as the bits of an integer. A dictionary keeps their order.
_Terms = dict[int, None]

_OPERATORS = {"+", "-", "*", "/", ":", "%in%", "^"}
_TESTS = {"<", "<=", ">", ">=", "==", "!=", "%in%", "&", "|", "||"}


def is_bar(node: Node) -> bool:
    """Whether it is lme4's ``effects | group``, and not an "or" of two conditions."""
    if not isinstance(node, Chain) or node.operators[0] not in ("|", "||"):
        return False
    last = ungrouped(node.operands[-1])
    if isinstance(last, Chain):
        return last.operators[0] not in _TESTS
    return not (isinstance(last, Call) and last.function in ("!", "is.na"))


class Expansion:
    """One right-hand side. ``.`` stands for `dot`, and for its lack of an intercept if so."""

    def __init__(
        self,
        right: Node,
        columns: Collection[str],
        dot: Sequence[Term] = (),
        dot_intercept: bool | None = None,
        spellings: Iterable[str] = (),
    ) -> None:
        self._columns, self._dot, self._dot_intercept = columns, dot, dot_intercept
        self._spellings = {self._node_of(name): name for name in spellings}
        self._bits: dict[Node, int] = {}
        self._names: list[str] = []
        #: The tree of each variable, by its name.
        self.variables: dict[str, Node] = {}
        #: None unless the formula says.
        self.intercept: bool | None = None
        self.has_dot = False
        found = sorted(self._expand(right, True), key=int.bit_count)
        self.terms = list(map(self._term, found))

    def _term(self, bits: int) -> Term:
        names = []
        while bits:
            names.append(self._names[(bits & -bits).bit_length() - 1])
            bits &= bits - 1
        return tuple(names)

    def _node_of(self, name: str) -> Node:
        return Name(name, name) if name in self._columns else ungrouped(parse(name))

    def _variable(self, node: Node, name: str) -> int:
        if node not in self._bits:
            self._bits[node] = 1 << len(self._names)
            self._names.append(self._spellings.get(node, name))
            self.variables[self._names[-1]] = node
        return self._bits[node]

    def _expand(self, node: Node, adds: bool) -> _Terms:
        if isinstance(node, Literal):
            if node.value not in (0, 1):
                advice = "a name goes in `back quotes`" if isinstance(node.value, str) else ""
                raise FormulaError(
                    f"{node.text} is not a term; {advice or 'arithmetic belongs inside I(...)'}"
                )
            self.intercept = (node.value == 1) == adds
            return {}
        if isinstance(node, Name):
            if node.name == "." and "." not in self._columns:
                return self._expand_dot(adds)
            return {
                self._variable(node, node.name if node.name in self._columns else node.text): None
            }
        if isinstance(node, Chain) and _OPERATORS.issuperset(node.operators):
            return self._expand_chain(node, adds)
        if isinstance(node, Call) and node.function in (GROUP, "+"):
            return self._expand(node.operands[0], adds)
        if isinstance(node, Call) and node.function == "-":
            self._expand(node.operands[0], not adds)
            return {}
        return {self._other(node): None}

    def _expand_dot(self, adds: bool) -> _Terms:
        self.has_dot = True
        if self._dot_intercept is False:
            self.intercept = not adds
        each = ([self._variable(self._node_of(name), name) for name in term] for term in self._dot)
        return _checked(dict.fromkeys(reduce(or_, bits) for bits in each))

    def _other(self, node: Node) -> int:
        if is_bar(node):
            return self._variable(node, f"({node.text})")
        if isinstance(node, Call) and node.function == BRACES:
            name = f"I({node.operands[0].text})"
        elif isinstance(node, Call) and node.function[0].isalpha():
            name = node.text
        else:
            name = f"I({node.text})"
        return self._variable(self._node_of(name), name)

    def _expand_chain(self, chain: Chain, adds: bool) -> _Terms:
        left = self._expand(chain.operands[0], adds)
        for operator, operand in zip(chain.operators, chain.operands[1:], strict=True):
            if operator == "^":
                left = _power(left, operand)
                continue
            right = self._expand(operand, adds != (operator == "-"))
            if operator == "+":
                left |= right
            elif operator == "-":
                left = {term: None for term in left if term not in right}
            elif operator == ":":
                left = _products(left, right)
            elif operator == "%in%":
                left = _products(left, [reduce(or_, right, 0)])
            elif not left:
                warn(f"as in R, {chain.text} has no terms; arithmetic belongs inside I(...)")
            elif operator == "*":
                left = left | right | _products(left, right)
            else:
                left = left | _products([reduce(or_, left)], right)
            _checked(left)
        return left


def _products(left: Iterable[int], right: Collection[int]) -> _Terms:
    found: _Terms = {}
    for first in left:
        found |= dict.fromkeys(first | second for second in right)
        _checked(found)
    return found


def _power(base: _Terms, exponent: Node) -> _Terms:
    exponent = ungrouped(exponent)
    if not isinstance(exponent, Literal) or isinstance(exponent.value, str) or exponent.value < 1:
        raise FormulaError(
            f"terms cannot be crossed {exponent.text} times; arithmetic belongs inside I(...)"
        )
    if exponent.value % 1 != 0:
        raise FormulaError(
            f"for the power {exponent.text} of a variable, write I(x^{exponent.text})"
        )
    found = base
    for _ in range(1, min(int(exponent.value), len(base) + 1)):
        found, before = _products(base, found), found
        if list(found) == list(before):
            break
    return found


def _checked(terms: _Terms) -> _Terms:
    if len(terms) > limits.COEFFICIENTS:
        raise ModelError(
            f"the formula has more terms than the limit of {limits.COEFFICIENTS:,} coefficients; "
            "take interactions of a lower order"
        )
    return terms
