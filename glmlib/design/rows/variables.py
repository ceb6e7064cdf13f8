"""A formula's variables on the rows of a model: numeric columns, coded factors and smooths."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TypeGuard

import numpy as np
import pandas as pd

from glmlib.design.coefficients import Component
from glmlib.design.contrasts import contrast_matrix
from glmlib.design.smooths import SmoothBasis
from glmlib.errors import DataError, FormulaError, GlmlibError, name_rows, unknown, warn
from glmlib.foundation.arrays import Array, surely_finite
from glmlib.language.expression import Expression, Outcome
from glmlib.language.functions.terms.smooths import Smooth
from glmlib.language.grammar.syntax import Name, is_call
from glmlib.language.values import (
    Columns,
    Contrast,
    Dates,
    Factor,
    Logical,
    Text,
    Value,
    WrongKind,
    as_factor,
    as_numbers,
    unlabelled,
    with_levels,
)

_DATES = {
    r"\d{4}-[01]\d-[0-3]\d": "as.Date({0})",
    r"\d{4}-[01]\d-[0-3]\d([T ]\d\d:\d\d.*)?": "as.Date({0}) or as.POSIXct({0})",
    r"\d\d?([./ -])\w{1,3}\1\d{4}|\d{4}/\d\d?/\d\d?": (
        'give their form, as in as.Date({0}, "%d/%m/%Y")'
    ),
}
_TRUTHS = ("False", "True")
_WRAPPERS = ("factor", "as.factor", "ordered", "as.ordered", "relevel", "C", "droplevels")


@dataclass(frozen=True)
class NumericVariable:
    expression: Expression
    values: Array  # n by q
    names: tuple[str, ...] = ()
    is_date: bool = False

    @property
    def missing(self) -> Array:
        return np.asarray(np.isnan(self.values).any(axis=1))

    @property
    def label(self) -> str:
        text = self.expression.text
        text = text[2:-1] if is_call(self.expression.tree, "I") else text
        return text.replace("`", "") + (" (days)" if self.is_date else "")

    def components(self) -> list[Component]:
        text, count = self.expression.text, self.values.shape[1]
        if count == 1 and not self.names:
            return [Component(text, self.label)]
        return [Component(text, self.label, str(p)) for p in self.names or range(1, count + 1)]

    def rows(self, which: Array) -> NumericVariable:
        return replace(self, values=self.values[which])

    def on(self, new: pd.DataFrame) -> NumericVariable:
        value = _applied(self.expression, new)
        return replace(self, values=numbers(self.expression, value, new.index).values)


@dataclass(frozen=True, kw_only=True)
class SmoothVariable(NumericVariable):
    basis: SmoothBasis

    def on(self, new: pd.DataFrame) -> SmoothVariable:
        smooth = _applied(self.expression, new)
        assert isinstance(smooth, Smooth)
        values, present = np.full((len(new), self.values.shape[1]), np.nan), ~smooth.missing
        with _blaming(self.expression):
            values[present] = self.basis.values(smooth.rows(present))
        return replace(self, values=values)


@dataclass(frozen=True)
class FactorVariable:
    expression: Expression
    codes: Array
    levels: tuple[str, ...]
    contrast: Contrast
    #: The new rows that have no value, and stand at the first level.
    missing: Array = field(default_factory=lambda: np.zeros(0, dtype=int))

    @property
    def label(self) -> str:
        tree, columns = self.expression.tree, self.expression.columns
        if is_call(tree, *_WRAPPERS) and len(columns) == 1:
            return columns[0]
        return self.expression.text[is_call(tree, "I") :]

    def rows(self, which: Array) -> FactorVariable:
        return replace(self, codes=self.codes[which])

    def on(self, new: pd.DataFrame) -> FactorVariable:
        """The same factor for new rows, which must keep to its levels."""
        found = with_levels(_applied(self.expression, new), self.levels)  # type: ignore[arg-type]
        if found.unseen:
            unseen = found.codes >= len(self.levels)
            raise DataError(
                f"{self.expression.text}, {name_rows(new.index, unseen)}: "
                + unknown("level", found.levels[found.codes[unseen.argmax()]], self.levels)
            )
        return replace(self, codes=np.maximum(found.codes, 0), missing=found.codes < 0)

    def width(self, full: bool) -> int:
        return len(self.levels) if full else self.contrast.width or len(self.levels) - 1

    def coding(self, full: bool) -> tuple[Array, list[Component]]:
        """The level-by-column matrix, and what each column stands for."""
        text, label = self.expression.text, self.label
        if full:
            parts = [Component(text, label, level, "indicator") for level in self.levels]
            return np.eye(len(self.levels)), parts
        if len(self.levels) < 2:
            raise DataError(
                f"{text} has only the level {self.levels[0]!r} in the rows used, "
                "so it has no effect to estimate; leave it out of the formula"
            )
        with _blaming(self.expression):
            matrix, names = contrast_matrix(self.contrast, self.levels)
        return matrix, [Component(text, label, name, self.contrast.kind) for name in names]


Variable = NumericVariable | FactorVariable


def variable(expression: Expression, value: Value | Smooth, index: pd.Index) -> Variable:
    """From its value on the rows used. As in R, a level that none of them has is dropped."""
    if isinstance(value, Smooth):
        with _blaming(expression):
            basis = SmoothBasis(value)
            return SmoothVariable(expression, basis.values(value), basis.names, basis=basis)
    if isinstance(value, Logical) and value.truth.ndim == 1:
        return FactorVariable(expression, value.truth.astype(np.intp), _TRUTHS, Contrast())
    if isinstance(value, Text | Factor):
        expression.refuse_doubt()
        found = as_factor(value).used()
        if isinstance(expression.tree, Name) and isinstance(value, Text):
            _warn_of_dates(expression.text, found.levels)
        return FactorVariable(expression, found.codes, found.levels, found.contrast)
    return numbers(expression, value, index)


def _warn_of_dates(name: str, levels: tuple[str, ...]) -> None:
    for pattern, cure in _DATES.items():
        if all(re.fullmatch(pattern, level) for level in levels):
            warn(
                f"{name} holds dates as text, so as in R it is a factor, with {len(levels):,} "
                f"levels; to keep them write factor({name}), and for a trend {cure.format(name)}"
            )
            return


def numbers(expression: Expression, value: Value | Smooth, index: pd.Index) -> NumericVariable:
    expression.refuse_doubt()
    if isinstance(value, Smooth) or isinstance(unlabelled(value), Text | Factor):
        raise DataError(f"{expression.text} must hold numbers, but holds text or categories")
    if isinstance(value, Columns) and value.is_survival:
        raise FormulaError(
            f"{expression.text} is a censored response, which needs glmlib.cox or glmlib.censored"
        )
    values = np.atleast_2d(as_numbers(value)).T
    if values.dtype.kind == "c":
        raise DataError(f"{expression.text} gives complex numbers")
    if not surely_finite(values) and (infinite := np.isinf(values)).any():
        rows = name_rows(index, infinite.any(axis=1))
        raise DataError(f"{expression.text} is not finite in {rows}")
    names = value.names if isinstance(value, Columns) else ()
    return NumericVariable(expression, values, names, isinstance(value, Dates))


def announce_undefined(
    expression: Expression, outcome: Outcome, index: pd.Index, fate: str
) -> None:
    if outcome.undefined.any():
        warn(f"{expression.text} is not a number in {name_rows(index, outcome.undefined)}; {fate}")


def _applied(expression: Expression, new: pd.DataFrame) -> Value | Smooth:
    outcome = expression.apply(new)
    announce_undefined(expression, outcome, new.index, "the prediction there is NaN")
    return outcome.value


@contextmanager
def _blaming(expression: Expression) -> Iterator[None]:
    try:
        yield
    except WrongKind as error:
        raise FormulaError(f"{expression.text}: its variable {error}") from None
    except GlmlibError as error:
        raise type(error)(f"{expression.text}: {error}") from None


def columns_of(variables: Iterable[Variable]) -> list[str]:
    return list(dict.fromkeys(c for variable in variables for c in variable.expression.columns))


def is_random(variable: Variable) -> TypeGuard[SmoothVariable]:
    """Whether it is a smooth of random effects, s(g, bs = "re")."""
    return isinstance(variable, SmoothVariable) and variable.basis.is_random
