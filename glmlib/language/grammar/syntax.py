"""The tree that the parser makes. Two trees are equal if they differ only in their spacing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Node:
    #: As typed.
    text: str = field(compare=False)


@dataclass(frozen=True)
class Literal(Node):
    value: int | float | str


@dataclass(frozen=True)
class Name(Node):
    name: str


@dataclass(frozen=True)
class Argument:
    name: str | None
    #: None where the argument is left empty, as the first is in ``x[, 1]``.
    node: Node | None


@dataclass(frozen=True)
class Call(Node):
    """A function's call, or an operator with one operand, or brackets of any kind."""

    function: str
    arguments: tuple[Argument, ...]

    @property
    def operands(self) -> list[Node]:
        return [argument.node for argument in self.arguments if argument.node is not None]


@dataclass(frozen=True)
class Chain(Node):
    """Operators of one precedence, applied from the left. Flat, so that a long sum is not deep."""

    operands: tuple[Node, ...]
    operators: tuple[str, ...]


#: The `function` of (x), {x}, x[i], and of Python's lists and tuples.
GROUP, BRACES, INDEX, LIST = "(", "{", "[", "[]"


def is_call(node: Node, *functions: str) -> bool:
    return isinstance(node, Call) and node.function in functions


def ungrouped(node: Node) -> Node:
    while isinstance(node, Call) and node.function == GROUP:
        node = node.operands[0]
    return node


def names_in(node: Node) -> Iterator[str]:
    if isinstance(node, Name):
        yield node.name
    elif isinstance(node, Call | Chain):
        for operand in node.operands:
            yield from names_in(operand)
