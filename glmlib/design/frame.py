"""The model frame: the rows that a model uses, and its variables on those rows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from glmlib.arrays import Array
from glmlib.design.expressions import Expression
from glmlib.design.matrices import Rows
from glmlib.design.variables import Numeric, Variable, evaluate
from glmlib.errors import DataError, listing, name_rows

#: A column's name, an expression, or one value a row.
PerRow: TypeAlias = str | Sequence[float] | Array | pd.Series | None


def as_data(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        # Copy-on-write makes this a free snapshot: later edits cannot change a fit.
        return data.copy(deep=False)
    if isinstance(data, Mapping):
        return pd.DataFrame(data)
    raise DataError(f"data must be a pandas DataFrame, not {type(data).__name__}")


def per_row(values: PerRow, data: pd.DataFrame, role: str) -> Numeric:
    """Weights, an offset or the like, on every row of the data."""
    if isinstance(values, str):
        found = evaluate(Expression(values, data.columns), data, as_number=True)
    else:
        column = pd.DataFrame({role: align(values, data.index, role)}, index=data.index)
        found = evaluate(Expression(role, [role]), column, as_number=True)
    assert isinstance(found, Numeric)
    return found


def align(values: Any, index: pd.Index, role: str) -> Array:
    """One value for each row: a Series by its labels, anything else by position."""
    if isinstance(values, pd.Series) and not values.index.equals(index):
        if not (values.index.is_unique and index.isin(values.index).all()):
            raise DataError(f"the index of {role} does not match the data's")
        values = values.reindex(index)
    array = np.asarray(values)
    if array.ndim == 0:
        return np.full(len(index), array)
    if array.shape != (len(index),):
        raise DataError(f"{role} has shape {array.shape}, but the data have {len(index):,} rows")
    return array


class Frame:
    """The complete rows of `data` for some variables. Every model nested in it shares them."""

    def __init__(
        self, data: pd.DataFrame, variables: Iterable[str], extras: Mapping[str, PerRow]
    ) -> None:
        self.source = data
        self.extras = {role: values for role, values in extras.items() if values is not None}
        found = {text: evaluate(Expression(text, data.columns), data) for text in variables}
        numbers = {role: per_row(values, data, role) for role, values in self.extras.items()}
        everything = [*found.values(), *numbers.values()]
        dropped = np.logical_or.reduce([variable.missing for variable in everything])
        if dropped.all():
            gappy = [v.expression.text for v in everything if v.missing.any()]
            cause = f"each lacks a value of {listing(gappy)}" if gappy else "the data are empty"
            raise DataError(f"no usable rows: {cause}")
        self.n_dropped = int(dropped.sum())
        self.kept: Rows = np.flatnonzero(~dropped) if self.n_dropped else slice(None)
        self.index = data.index[self.kept]
        self._variables = {text: found[text].rows(self.kept).used() for text in found}
        self._numbers = {role: numbers[role].rows(self.kept) for role in numbers}

    @cached_property
    def data(self) -> pd.DataFrame:
        return self.source.iloc[self.kept]

    @property
    def dropped_rows(self) -> pd.DataFrame:
        return self.source.iloc[np.delete(np.arange(len(self.source)), self.kept)]

    def __getitem__(self, text: str) -> Variable:
        if text not in self._variables:
            found = evaluate(Expression(text, self.source.columns), self.source).rows(self.kept)
            if found.missing.any():
                raise DataError(
                    f"{text} is missing in {name_rows(self.index, found.missing)}, which the model "
                    "uses; models are compared on the same rows, so drop those rows and refit"
                )
            self._variables[text] = found.used()
        return self._variables[text]

    def numbers(self, role: str, default: float) -> Array:
        if role not in self._numbers:
            return np.full(len(self.index), default)
        return self._numbers[role].values[:, 0]

    def weights(self) -> Array:
        given = self.extras.get("weights")
        name = given if isinstance(given, str) else "weights"
        return check_weights(self.numbers("weights", 1.0), name, self.index)

    def offset(self, new: pd.DataFrame | None = None) -> Array:
        roles = [role for role in self.extras if role.startswith("offset")]
        if new is None:
            return sum((self.numbers(role, 0.0) for role in roles), np.zeros(len(self.index)))
        if not all(isinstance(self.extras[role], str) for role in roles):
            raise DataError(
                "the offset was given as numbers, so it is unknown for new rows; "
                "write it in the formula as offset(...)"
            )
        parts = (self._numbers[role].on(new).values[:, 0] for role in roles)
        return sum(parts, np.zeros(len(new)))


def check_weights(weights: Array, name: str, index: pd.Index) -> Array:
    if weights.min() < 0:
        raise DataError(f"{name} is negative in {name_rows(index, weights < 0)}")
    if not weights.any():
        raise DataError(f"no usable rows: {name} is zero in every row")
    return weights
