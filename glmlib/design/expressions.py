"""Expressions over a data frame's columns, written as in R or in Python.

Column names and cell values are only ever looked up. The expression itself is code.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from glmlib.arrays import Array
from glmlib.design.functions import CONSTANTS, FUNCTIONS, STATEFUL, State
from glmlib.errors import DataError, FormulaError, GlmlibError, unknown

_TOKEN = re.compile(
    r"""(?P<text>"[^"]*"|'[^']*')
      | `(?P<quoted>[^`]+)`
      | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)
      | (?P<name>[^\W\d][\w.]*)(?=\s*(?P<next>\(|=(?!=))?)
      | (?P<operator>%in%|%%|%/%|&&?|\|\|?|!(?!=)|\^)""",
    re.VERBOSE,
)
_OPERATORS = {
    **{"%in%": " in ", "%%": "%", "%/%": "//", "^": "**", "!": " not "},
    **{"&": " and ", "&&": " and ", "|": " or ", "||": " or "},
}


def column_values(data: pd.DataFrame, name: str) -> Any:
    """Numbers as floats, so that powers cannot overflow; anything else as a Series."""
    if name not in data.columns:
        raise DataError(unknown("column", name, data.columns))
    column = data[name]
    if isinstance(column, pd.DataFrame):
        raise DataError(f"the data have {column.shape[1]} columns named {name!r}")
    if column.dtype == object:
        column = column.convert_dtypes() if _all_alike(column) else column
    if pd.api.types.is_bool_dtype(column):
        return column.to_numpy(dtype=bool, na_value=False)
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(dtype=float, na_value=np.nan)
    return column.reset_index(drop=True)


def _all_alike(column: pd.Series) -> bool:
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind in ("mixed", "mixed-integer"):
        word = next((value for value in column if isinstance(value, str)), None)
        if word is not None and any(isinstance(v, int | float) and v == v for v in column):
            raise DataError(f"column {column.name!r} mixes numbers with text such as {word!r}")
    return kind in ("integer", "floating", "mixed-integer-float", "boolean")


def _arithmetic(value: Any) -> Any:
    """TRUE + TRUE is 2 in R, but True in NumPy."""
    return np.asarray(value, dtype=float) if getattr(value, "dtype", None) == np.bool_ else value


_HELPERS: dict[str, Callable[..., Any]] = {
    "_number": _arithmetic,
    "_And": lambda *parts: reduce(np.logical_and, parts),
    "_Or": lambda *parts: reduce(np.logical_or, parts),
    "_Not": np.logical_not,
    "_In": lambda x, choices: pd.Series(x).isin(choices).to_numpy(),
    "_NotIn": lambda x, choices: ~pd.Series(x).isin(choices).to_numpy(),
}


def _call(helper: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(helper, ast.Load()), list(arguments), [])


class _Elementwise(ast.NodeTransformer):
    """Makes logic act row by row, and hands each stateful call a memory of its own."""

    def __init__(self) -> None:
        self.stateful_calls = 0

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        return _call(f"_{type(node.op).__name__}", *map(self.visit, node.values))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        if isinstance(node.op, ast.Not | ast.Invert):
            return _call("_Not", self.visit(node.operand))
        return ast.UnaryOp(node.op, _call("_number", self.visit(node.operand)))

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        left, right = (_call("_number", self.visit(side)) for side in (node.left, node.right))
        return ast.BinOp(left, node.op, right)

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        sides = [self.visit(side) for side in (node.left, *node.comparators)]
        tests = [
            _call(f"_{type(op).__name__}", left, right)
            if isinstance(op, ast.In | ast.NotIn)
            else ast.Compare(left, [op], [right])
            for left, op, right in zip(sides, node.ops, sides[1:], strict=False)
        ]
        return _call("_And", *tests)

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.func, ast.Name) and node.func.id in STATEFUL:
            node.args.insert(0, ast.Name(f"_state{self.stateful_calls}", ast.Load()))
            self.stateful_calls += 1
        return node


class Expression:
    """One variable of a formula, such as ``log(dose)`` or ``I(age^2)``.

    >>> data = pd.DataFrame({"dose (mg)": [1, 2, 3]})
    >>> Expression("`dose (mg)`^2 > 1 & `dose (mg)` < 3", data.columns)(data)
    array([False,  True, False])
    """

    def __init__(self, text: str, columns: Collection[str], parameters: Collection[str] = ()):
        self.text = text
        self._available, self._parameters = columns, parameters
        self._aliases: dict[str, str] = {}
        self._handles_missing = False
        self._code, self._states = None, []
        if text in columns and text not in parameters:
            self._alias(text)
            return
        try:
            tree = ast.parse(_TOKEN.sub(self._translate, text).strip(), mode="eval")
        except SyntaxError as error:
            raise FormulaError(f"cannot read {text!r}: {error.msg}") from None
        rewriter = _Elementwise()
        self._code = compile(ast.fix_missing_locations(rewriter.visit(tree)), "<formula>", "eval")
        self._states = [State() for _ in range(rewriter.stateful_calls)]

    @property
    def columns(self) -> list[str]:
        return [name for name in self._aliases if name not in self._parameters]

    @property
    def parameters(self) -> list[str]:
        return [name for name in self._aliases if name in self._parameters]

    @property
    def is_rowwise(self) -> bool:
        """Whether no function in it, such as mean(), combines the rows."""
        return not self._states

    def _alias(self, name: str) -> str:
        return self._aliases.setdefault(name, f"_v{len(self._aliases)}")

    def _translate(self, token: re.Match[str]) -> str:
        if token["operator"]:
            return _OPERATORS[token["operator"]]
        name = token["quoted"] or token["name"]
        if name is None or token["name"] in ("and", "or", "not", "in", "True", "False", "None"):
            return token[0]
        if token["next"] == "=":
            return name.replace(".", "_")
        if token["next"] is None and (name in self._parameters or name in self._available):
            return self._alias(name)
        if name.split(".")[0] in CONSTANTS and (token["next"] is None or name not in ("T", "F")):
            return name
        if token["next"] == "(":
            function = name.replace(".", "_")
            if function not in FUNCTIONS and function not in STATEFUL:
                raise FormulaError(unknown("function", name, [*FUNCTIONS, *STATEFUL]))
            self._handles_missing |= function == "is_na"
            return function
        what = "name" if self._parameters else "column"
        raise FormulaError(unknown(what, name, [*self._parameters, *self._available]))

    def missing(self, data: pd.DataFrame) -> Array:
        """The rows that lack one of the expression's inputs."""
        gaps = np.zeros(len(data), dtype=bool)
        for name in () if self._handles_missing else self.columns:
            gaps |= data[name].isna().to_numpy()
        return gaps

    def inputs(self, data: pd.DataFrame) -> dict[str, Any]:
        return {name: column_values(data, name) for name in self.columns}

    def __call__(self, data: pd.DataFrame) -> Any:
        return self.evaluate(self.inputs(data))

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        if self._code is None:
            return values[self.text]
        scope = {"__builtins__": {}, **CONSTANTS, **FUNCTIONS, **STATEFUL, **_HELPERS}
        scope |= {alias: values[name] for name, alias in self._aliases.items()}
        scope |= {f"_state{number}": state for number, state in enumerate(self._states)}
        try:
            with np.errstate(all="ignore"):
                return eval(self._code, scope)
        except GlmlibError as error:
            raise type(error)(f"{self.text}: {error}") from None
        except Exception as error:
            words = [name for name in self.columns if isinstance(values[name], pd.Series)]
            cause = f"column {words[0]!r} holds text ({error})" if words else error
            raise FormulaError(f"cannot work out {self.text}: {cause}") from None
