"""The functions that expressions may call, and R's rules for matching their arguments.

A parameter's annotation says how its argument is taken. `Value`, `Array`, `Logical` and `Text` come
row by row. Anything else is taken whole, from the fitted data even when new rows are predicted; so
a function that takes nothing row by row, like mean(), keeps its value with no more ado. A function
that both learns and works row by row takes a `Memory` first.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any, TypeAlias, TypeVar

import numpy as np

from glmlib.errors import FormulaError, listing
from glmlib.foundation.arrays import Array
from glmlib.language.grammar.syntax import Argument, Node
from glmlib.language.values import Text, Value, as_logical, as_numbers, as_text, length

Memory: TypeAlias = dict[str, Any]
AllValues: TypeAlias = Value
AllNumbers: TypeAlias = Array
#: An option for which a bare name stands for itself, like `mean` in ave(x, g, FUN = mean).
Symbol: TypeAlias = object

_Body = TypeVar("_Body", bound=Callable[..., object])
_BY_ROW = ("Value", "Array", "Logical", "Text")
_VECTORS: dict[str, Callable[[Value], object]] = {
    **{"Array": as_numbers, "AllNumbers": as_numbers},
    **{"Logical": as_logical, "Text": as_text},
}
_OPTIONS = {"bool": "TRUE or FALSE", "int": "a whole number", "float": "a number", "str": "a word"}


@dataclass(frozen=True)
class Parameter:
    #: With underscores where R has dots.
    name: str
    annotation: str
    is_required: bool = False
    is_dots: bool = False
    #: After the dots, an argument must be named in full.
    follows_dots: bool = False

    @property
    def by_row(self) -> bool:
        return self.annotation in _BY_ROW

    @property
    def spelling(self) -> str:
        return self.name.rstrip("_").replace("_", ".")

    def convert(self, value: Any) -> object:
        if value is None:
            return None
        if self.annotation not in _OPTIONS:
            return _VECTORS[self.annotation](value) if self.annotation in _VECTORS else value
        if length(value) == 1 and isinstance(value, Text) == (self.annotation == "str"):
            if isinstance(value, Text):
                return value.tolist()[0]
            number = float(as_numbers(value).real.item())
            if self.annotation == "float":
                return number
            if np.isfinite(number) and (self.annotation == "bool" or number.is_integer()):
                return bool(number) if self.annotation == "bool" else int(number)
        raise FormulaError(f"{self.spelling} must be {_OPTIONS[self.annotation]}")


@dataclass(frozen=True)
class Bound:
    """An argument, and the keyword by which it is passed unless it is among the dots."""

    parameter: Parameter
    keyword: str | None
    node: Node


@dataclass(frozen=True)
class Function:
    name: str
    body: Callable[..., Any]
    #: Whether some numbers have no answer, so that NaN from it is news.
    is_partial: bool = False
    #: Whether it is asked to take such a NaN as missing, so that none is news any more.
    forgives: bool = False

    def __reduce__(self) -> tuple[Callable[[str, str], Function], tuple[str, str]]:
        return _registered, (self.name, self.body.__module__)

    @cached_property
    def _declared(self) -> list[inspect.Parameter]:
        return list(inspect.signature(self.body).parameters.values())

    @cached_property
    def remembers(self) -> bool:
        return bool(self._declared) and self._declared[0].annotation == "Memory"

    @property
    def takes_each_row_alone(self) -> bool:
        return not self.remembers and self.parameters[0].by_row

    @cached_property
    def parameters(self) -> list[Parameter]:
        found = list[Parameter]()
        for given in self._declared[self.remembers :]:
            if given.kind != given.VAR_KEYWORD:
                is_dots = given.kind == given.VAR_POSITIONAL
                is_required = given.default is given.empty and not is_dots
                late = any(earlier.is_dots for earlier in found)
                annotation = given.annotation.removesuffix(" | None")
                found.append(Parameter(given.name, annotation, is_required, is_dots, late))
        return found

    @cached_property
    def _other_names(self) -> Parameter | None:
        last = self._declared[-1]
        return Parameter(last.name, last.annotation) if last.kind == last.VAR_KEYWORD else None

    def bind(self, arguments: Sequence[Argument]) -> list[Bound]:
        """By whole names, then by the starts of names, then by position."""
        free = {p.spelling: p for p in self.parameters if not p.is_dots}
        chosen: dict[int, Parameter] = {}
        for exactly in (True, False):
            for place, argument in enumerate(arguments):
                if argument.name and place not in chosen:
                    name = argument.name.replace("_", ".")
                    if found := (free.get(name) if exactly else self._by_start(name, free)):
                        chosen[place] = free.pop(found.spelling)
        waiting = [p for p in free.values() if not p.follows_dots]
        dots = next((p for p in self.parameters if p.is_dots), None)
        bound = list[Bound]()
        for place, argument in enumerate(arguments):
            parameter, keyword = chosen.get(place), None
            if parameter is None and argument.name:
                parameter, keyword = self._other_names, argument.name
                if parameter is None or any(b.keyword == keyword for b in bound):
                    raise self._refusal(keyword)
            elif parameter is None:
                parameter = waiting.pop(0) if waiting else dots
                if parameter is None:
                    raise FormulaError(f"{self.name}() has too many arguments; {self._offer}")
            if argument.node is not None:
                keyword = keyword or (None if parameter.is_dots else parameter.name)
                bound.append(Bound(parameter, keyword, argument.node))
        given = {argument.keyword for argument in bound}
        if absent := [p.spelling for p in self.parameters if p.is_required and p.name not in given]:
            raise FormulaError(f"{self.name}() needs the argument {listing(absent)}")
        return bound

    def _by_start(self, start: str, free: dict[str, Parameter]) -> Parameter | None:
        found = [p for name, p in free.items() if name.startswith(start) and not p.follows_dots]
        if len(found) > 1:
            names = " or ".join(parameter.spelling for parameter in found)
            raise FormulaError(f"in {self.name}(), the argument {start} could be {names}")
        return found[0] if found else None

    @property
    def _offer(self) -> str:
        return (
            f"it takes {listing(('...' if p.is_dots else p.spelling for p in self.parameters), 12)}"
        )

    def _refusal(self, name: str) -> FormulaError:
        if name.replace("_", ".") in (parameter.spelling for parameter in self.parameters):
            return FormulaError(f"{self.name}() was given the argument {name} twice")
        return FormulaError(f"{self.name}() has no argument {name}; {self._offer}")

    def __call__(self, memory: Memory, dots: list[object], named: dict[str, object]) -> Any:
        leading: list[object] = [memory] * self.remembers
        if dots:
            early = (p for p in self.parameters if not (p.is_dots or p.follows_dots))
            leading += [named.pop(parameter.name) for parameter in early]
        return self.body(*leading, *dots, **named)


FUNCTIONS: dict[str, Function] = {}


def _registered(name: str, home: str) -> Function:
    """For unpickling, in a process that may not have imported the function's module yet."""
    import_module(home)
    return FUNCTIONS[name]


def function(
    *names: str, is_partial: bool = False, forgives: bool = False
) -> Callable[[_Body], _Body]:
    """Offer a function to expressions, under R's names for it."""

    def register(body: _Body) -> _Body:
        FUNCTIONS.update({name: Function(name, body, is_partial, forgives) for name in names})
        return body

    return register


def one_of(name: str, given: str, choices: Sequence[str]) -> str:
    """R's match.arg."""
    found = [given] if given in choices else [c for c in choices if c.startswith(given)]
    if len(found) != 1:
        raise FormulaError(
            f"{name} must be one of {listing(map(repr, choices), 12)}, not {given!r}"
        )
    return found[0]
