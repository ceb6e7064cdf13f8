"""The model frame: the rows that a model uses, and its variables on those rows."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from glmlib.design.matrices import Rows
from glmlib.design.rows.data import PerRow, align
from glmlib.design.rows.variables import (
    NumericVariable,
    Variable,
    announce_undefined,
    numbers,
    variable,
)
from glmlib.errors import DataError, listing, name_rows
from glmlib.foundation.arrays import Array
from glmlib.language.columns import column_names
from glmlib.language.expression import Expression, Outcome
from glmlib.language.functions.terms.smooths import Smooth
from glmlib.language.values import Value, take

_Learnt = tuple[Expression, Outcome]


def per_row(values: PerRow, data: pd.DataFrame, role: str) -> Array:
    """Weights, an offset or the like, on every row of the data."""
    expression, outcome = _learn_numbers(values, data, role)
    return numbers(expression, outcome.value, data.index).values[:, 0]


def _learn_numbers(values: PerRow, data: pd.DataFrame, role: str) -> _Learnt:
    if not isinstance(values, str):
        values, data = role, pd.DataFrame({role: align(values, data.index, role)}, data.index)
    expression = Expression(values, column_names(data.columns), heeding=data)
    outcome = expression.learn(data)
    if outcome.undefined.any():
        raise DataError(f"{values} is not finite in {name_rows(data.index, outcome.undefined)}")
    return expression, outcome


class Frame:
    """The complete rows of `data` for some variables. Every model nested in it shares them."""

    def __init__(
        self,
        data: pd.DataFrame,
        variables: Iterable[str],
        extras: Mapping[str, PerRow],
        offsets: Iterable[str] = (),
    ) -> None:
        self.source, self.columns = data, column_names(data.columns)
        self.extras = {role: values for role, values in extras.items() if values is not None}
        self._learnt = {text: self._learn(text) for text in dict.fromkeys(variables)}
        given = {**{f"offset({text})": text for text in offsets}, **self.extras}
        self._learnt_numbers = {role: _learn_numbers(given[role], data, role) for role in given}
        everything = [*self._learnt.values(), *self._learnt_numbers.values()]
        dropped = reduce(np.logical_or, (outcome.missing for _, outcome in everything))
        if dropped.all():
            gappy = [expression.text for expression, outcome in everything if outcome.missing.any()]
            cause = f"each lacks a value of {listing(gappy)}" if gappy else "the data are empty"
            raise DataError(f"no usable rows: {cause}")
        for expression, outcome in everything if dropped.any() else ():
            announce_undefined(expression, outcome, data.index, "as in R, such rows are dropped")
        self.n_dropped = int(dropped.sum())
        self.kept: Rows = np.flatnonzero(~dropped) if self.n_dropped else slice(None)
        self.index = data.index[self.kept]
        self._variables: dict[str, Variable] = {}
        self._numbers: dict[str, NumericVariable] = {}

    def _learn(self, text: str) -> _Learnt:
        expression = Expression(text, self.columns, heeding=self.source)
        return expression, expression.learn(self.source)

    @property
    def columns_used(self) -> list[str]:
        learnt = (*self._learnt.values(), *self._learnt_numbers.values())
        return list(dict.fromkeys(name for expression, _ in learnt for name in expression.columns))

    @property
    def variables(self) -> list[Variable]:
        """Those that have been made so far, the response among them."""
        return list(self._variables.values())

    @property
    def missing_counts(self) -> dict[str, int]:
        """The dropped rows that lack each column, or in which each expression is undefined."""
        dropped, counts = self.dropped_rows.rename(columns=str), dict[str, int]()
        for expression, outcome in (*self._learnt.values(), *self._learnt_numbers.values()):
            lost = np.delete(outcome.missing, self.kept)
            gaps = {
                name: dropped[name].isna().to_numpy() & lost
                for name in expression.columns
                if name in dropped
            }
            unexplained = lost & ~np.any([np.zeros_like(lost), *gaps.values()], axis=0)
            for name, rows in (*gaps.items(), (expression.text, unexplained)):
                counts[name] = max(counts.get(name, 0), int(rows.sum()))
        return {name: count for name, count in counts.items() if count}

    @cached_property
    def data(self) -> pd.DataFrame:
        return self.source.iloc[self.kept]

    @property
    def dropped_rows(self) -> pd.DataFrame:
        return self.source.iloc[np.delete(np.arange(len(self.source)), self.kept)]

    def _on_kept_rows(self, learnt: _Learnt) -> tuple[Expression, Value | Smooth]:
        expression, outcome = learnt
        if (missing := outcome.missing[self.kept]).any():
            raise DataError(
                f"{expression.text} is missing in {name_rows(self.index, missing)}, which the "
                "model uses; models are compared on the same rows, so drop those rows and refit"
            )
        value = outcome.value
        return expression, value.rows(self.kept) if isinstance(value, Smooth) else take(
            value, self.kept
        )

    def value(self, text: str) -> tuple[Expression, Value | Smooth]:
        """Before it is made a variable of a model."""
        if text not in self._learnt:
            self._learnt[text] = self._learn(text)
        return self._on_kept_rows(self._learnt[text])

    def __getitem__(self, text: str) -> Variable:
        if text not in self._variables:
            self._variables[text] = variable(*self.value(text), self.index)
        return self._variables[text]

    def with_variables(self, changed: Mapping[str, Variable]) -> Frame:
        other = copy.copy(self)
        other._variables = {**self._variables, **changed}
        return other

    def without(self, role: str) -> Frame:
        """The same rows, with no weights, offset or the like."""
        other = copy.copy(self)
        other.extras = {name: values for name, values in self.extras.items() if name != role}
        return other

    def _numeric(self, role: str, text: str | None = None) -> NumericVariable:
        if role not in self._numbers:
            learnt = self._learnt_numbers.get(role) or _learn_numbers(text, self.source, role)
            self._numbers[role] = found = numbers(*self._on_kept_rows(learnt), self.index)
            if found.values.shape[1] != 1:
                raise DataError(f"{found.expression.text} must be one column")
        return self._numbers[role]

    def numbers(self, role: str, default: float) -> Array:
        if role not in self.extras:
            return np.full(len(self.index), default)
        return self._numeric(role).values[:, 0]

    def weights(self) -> Array:
        given = self.extras.get("weights")
        name = given if isinstance(given, str) else "weights"
        return check_weights(self.numbers("weights", 1.0), name, self.index)

    def offsets(self, in_formula: Iterable[str]) -> list[NumericVariable]:
        """Those of a formula, and any that was given apart."""
        found = [self._numeric(f"offset({text})", text) for text in in_formula]
        return [self._numeric("offset"), *found] if "offset" in self.extras else found


def check_weights(weights: Array, name: str, index: pd.Index) -> Array:
    if weights.min() < 0:
        raise DataError(f"{name} is negative in {name_rows(index, weights < 0)}")
    if not weights.any():
        raise DataError(f"no usable rows: {name} is zero in every row")
    return weights
