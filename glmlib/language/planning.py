"""From a parsed expression to its steps: names looked up, and arguments matched to parameters."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from glmlib.errors import FormulaError, unknown
from glmlib.language.functions import numpy_names
from glmlib.language.grammar.syntax import (
    BRACES,
    GROUP,
    INDEX,
    LIST,
    Call,
    Chain,
    Literal,
    Name,
    Node,
    is_call,
)
from glmlib.language.operators import MEMBERSHIP
from glmlib.language.signatures import FUNCTIONS, Bound, Function, Memory, Parameter
from glmlib.language.values import Logical, Text, constant

_TRUE, _FALSE = Logical(np.ones(1)), Logical(np.zeros(1))
_LETTERS = "abcdefghijklmnopqrstuvwxyz"
CONSTANTS: dict[str, object] = {
    **dict.fromkeys(("TRUE", "T", "True"), _TRUE),
    **dict.fromkeys(("FALSE", "F", "False"), _FALSE),
    **dict.fromkeys(("NaN", "NA_real_", "NA_integer_"), np.array([np.nan])),
    **{"NA": Logical(np.array([np.nan])), "NA_character_": Text.of([None])},
    **{"Inf": np.array([np.inf]), "pi": np.array([np.pi]), "NULL": None, "None": None},
    **{"letters": Text.of(_LETTERS), "LETTERS": Text.of(_LETTERS.upper())},
}
#: as_numeric is as.numeric.
_OTHER_SPELLINGS = {name.replace(".", "_"): name for name in FUNCTIONS}


@dataclass(eq=False)
class Step:
    text: str
    children: Sequence[Step] = field(default=(), kw_only=True)
    #: Whether it has a value for each row at hand, and whether that depends on the parameters.
    by_row: bool = field(default=False, kw_only=True)
    varies: bool = field(default=False, kw_only=True)
    memory: Memory = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        self.by_row |= any(child.by_row for child in self.children)
        self.varies |= any(child.varies for child in self.children)

    def forget(self) -> None:
        self.memory.clear()
        for child in self.children:
            child.forget()


@dataclass(eq=False)
class Constant(Step):
    value: object


@dataclass(eq=False)
class Lookup(Step):
    name: str


@dataclass(eq=False)
class Operation(Step):
    operators: Sequence[str]


@dataclass(eq=False)
class Application(Step):
    function: Function
    #: For each child, its parameter and the keyword by which it is passed.
    passing: Sequence[tuple[Parameter, str | None]]


class Planner:
    def __init__(self, columns: Collection[str], parameters: Collection[str]) -> None:
        self._known_columns, self._known_parameters = columns, parameters
        #: Those that are used, and whether row by row.
        self.columns: dict[str, bool] = {}
        self.parameters: dict[str, None] = {}
        self.takes_parameters_whole = False

    def plan(self, node: Node, whole: bool = False) -> Step:
        """Within an argument that is taken `whole`, a column means its fitted values."""
        if isinstance(node, Literal):
            return Constant(node.text, constant(node.value))
        if isinstance(node, Name):
            return self._name(node.name, whole)
        if isinstance(node, Chain):
            taken_whole = [False, *(operator in MEMBERSHIP for operator in node.operators)]
            pairs = zip(node.operands, taken_whole, strict=True)
            children = [self.plan(operand, whole or own) for operand, own in pairs]
            return Operation(node.text, node.operators, children=children)
        assert isinstance(node, Call)
        if node.text in self._known_parameters:  # A coefficient's name, such as g[T.b].
            return self._name(node.text, whole)
        if node.function in (GROUP, BRACES):
            return self.plan(node.operands[0], whole)
        if node.function.startswith("np."):
            return self._numpy(node, whole)
        function = _function(node)
        return self._applied(node.text, function, function.bind(node.arguments), whole)

    def _name(self, name: str, whole: bool) -> Step:
        if name in self._known_parameters:
            self.parameters[name] = None
            self.takes_parameters_whole |= whole
            return Lookup(name, name, varies=True)
        if name in self._known_columns:
            self.columns[name] = self.columns.get(name, False) or not whole
            return Lookup(name, name, by_row=not whole)
        if name in CONSTANTS:
            return Constant(name, CONSTANTS[name])
        if name.startswith("np."):
            return Constant(name, numpy_names.attribute(name))
        what = "name" if self._known_parameters else "column"
        raise FormulaError(unknown(what, name, [*self._known_parameters, *self._known_columns]))

    def _applied(self, text: str, function: Function, bound: Sequence[Bound], whole: bool) -> Step:
        children = [self._argument(argument, whole) for argument in bound]
        passing = [(argument.parameter, argument.keyword) for argument in bound]
        return Application(text, function, passing, children=children)

    def _argument(self, argument: Bound, whole: bool) -> Step:
        node, parameter = argument.node, argument.parameter
        if parameter.annotation == "Symbol" and isinstance(node, Name):
            return Constant(node.text, constant(node.name))
        if parameter.name == numpy_names.OPERANDS and is_call(node, LIST):
            # NumPy wants a list of columns, where c() would join them.
            assert isinstance(node, Call)
            items = [Bound(parameter, None, item) for item in node.operands]
            return self._applied(node.text, FUNCTIONS[LIST], items, whole)
        return self.plan(node, whole or not parameter.by_row)

    def _numpy(self, node: Call, whole: bool) -> Step:
        bound = numpy_names.bind(node)
        return self._applied(node.text, FUNCTIONS[numpy_names.CALL], bound, whole)


def _function(node: Call) -> Function:
    name = node.function
    if name == INDEX and len(node.arguments) == 3 and node.arguments[1].node is None:
        name = "[,"
    name = "c" if name == LIST else _OTHER_SPELLINGS.get(name, name)
    if name not in FUNCTIONS:
        offered = [known for known in FUNCTIONS if known[0].isalpha()]
        raise FormulaError(unknown("function", name, offered))
    return FUNCTIONS[name]
