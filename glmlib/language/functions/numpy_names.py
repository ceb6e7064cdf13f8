"""NumPy's functions, written np.log(x), with NumPy's meanings and arguments."""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from glmlib.errors import FormulaError
from glmlib.language.columns import from_series
from glmlib.language.grammar.syntax import LIST, Call, Literal, is_call
from glmlib.language.signatures import AllValues, Bound, Parameter, function
from glmlib.language.values import (
    Columns,
    Factor,
    Logical,
    Text,
    Value,
    as_text,
    entries,
    is_missing,
    length,
    masked,
)

CALL, OPERANDS = "[np]", "operands"
#: Besides the ufuncs, those that work row by row, and how many of their first arguments do.
#: Any other is taken to need the whole column, as np.mean does.
_BY_ROW = {
    **dict.fromkeys(("where", "clip", "select", "isclose", "column_stack"), 3),
    **dict.fromkeys(("round", "around", "fix", "digitize", "isin", "interp", "sinc", "real"), 1),
    **dict.fromkeys(("nan_to_num", "array", "asarray", "ones_like", "zeros_like", "vander"), 1),
    **dict.fromkeys(("float64", "float32", "int64", "int32", "int_", "bool_", "full_like"), 1),
}
#: These answer for a missing value themselves.
_SEE_GAPS = ("isnan", "isfinite", "nan_to_num", "fmin", "fmax", "where", "select")


def _find(name: str) -> Any:
    try:
        if "._" not in name:
            return reduce(getattr, name.split(".")[1:], np)
    except AttributeError:
        pass
    raise FormulaError(f"NumPy has no {name}")


def attribute(name: str) -> object:
    found = _find(name)
    if not isinstance(found, float | type):
        raise FormulaError(f"{name} is not a number")
    return np.array([found]) if isinstance(found, float) else found


def bind(call: Call) -> list[Bound]:
    found, name = _find(call.function), call.function.rpartition(".")[2]
    count = found.nin if isinstance(found, np.ufunc) else _BY_ROW.get(name, 0)
    if (
        call.operands
        and is_call(call.operands[0], LIST)
        and "axis" in (a.name for a in call.arguments)
    ):
        count = 1  # Across columns, as in np.mean([a, b], axis=0).
    bound = [Bound(Parameter("name", "str"), "name", Literal("", call.function))]
    for place, argument in enumerate(call.arguments):
        if argument.node is None:
            continue
        by_row = place < count and argument.name in (None, "a_min", "a_max", "min", "max")
        parameter = Parameter(OPERANDS, "Value" if by_row else "AllValues")
        bound.append(Bound(parameter, argument.name, argument.node))
    return bound


@function(LIST)
def _list(*items: Value) -> list[Value]:
    return list(items)


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_plain, value))
    if value is None or isinstance(value, type):
        return value
    if isinstance(value, Text | Factor):
        array = np.array(as_text(value).tolist(), dtype=object)
    else:
        array = entries(value) == 1 if isinstance(value, Logical) else entries(value)
    return array.item() if array.shape == (1,) else array


def _flat(operands: Any) -> list[Value]:
    if isinstance(operands, list | tuple):
        return [value for operand in operands for value in _flat(operand)]
    return [] if operands is None or isinstance(operands, type) else [operands]


@function(CALL, is_partial=True)
def _call(name: str, *operands: AllValues, **options: AllValues) -> Value:
    found = _find(name)(*map(_plain, operands), **{k: _plain(v) for k, v in options.items()})
    if isinstance(found, tuple):
        raise FormulaError("it gives a tuple, not values")
    found = np.asarray(found)
    value = Columns(found.T.astype(float)) if found.ndim == 2 else _value(np.atleast_1d(found))
    # NumPy takes a missing value for FALSE, which would keep its row in the fit.
    is_blind = name.rpartition(".")[2] not in _SEE_GAPS and found.dtype.kind not in "fc"
    for operand in _flat(operands):
        if (is_blind or isinstance(operand, Logical)) and length(operand) == length(value):
            value = masked(value, is_missing(operand))
    return value


def _value(found: np.ndarray) -> Value:
    return found if found.dtype.kind in "fc" else from_series(pd.Series(found))
