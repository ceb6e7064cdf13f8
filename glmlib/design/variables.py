"""A formula's variables, once evaluated: numeric columns or coded factors."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from glmlib.arrays import Array
from glmlib.design.expressions import Expression
from glmlib.design.functions import Categories, Columns, Contrast, code_levels, level_name
from glmlib.design.matrices import Rows
from glmlib.errors import DataError, name_rows, require, unknown


@dataclass(frozen=True)
class Numeric:
    expression: Expression
    values: Array  # n by q
    missing: Array
    penalty: Array | None = None
    names: tuple[str, ...] = ()

    def rows(self, which: Rows) -> Numeric:
        return replace(self, values=self.values[which], missing=self.missing[which])

    def used(self) -> Numeric:
        return self

    def on(self, new: pd.DataFrame) -> Numeric:
        found = evaluate(self.expression, new, as_number=True)
        assert isinstance(found, Numeric)
        return found

    @property
    def label(self) -> str:
        text = self.expression.text
        return (text[2:-1] if text.startswith("I(") else text).replace("`", "")


@dataclass(frozen=True)
class Factor:
    expression: Expression
    codes: Array
    missing: Array
    levels: tuple[str, ...]
    contrast: Contrast

    def rows(self, which: Rows) -> Factor:
        return replace(self, codes=self.codes[which], missing=self.missing[which])

    def used(self) -> Factor:
        """Without the levels that no row has, as in R."""
        present = np.bincount(self.codes, minlength=len(self.levels)) > 0
        if present.all():
            return self
        levels = tuple(level for level, kept in zip(self.levels, present, strict=True) if kept)
        return replace(self, codes=(np.cumsum(present) - 1)[self.codes], levels=levels)

    def on(self, new: pd.DataFrame) -> Factor:
        """The same factor for new rows, which must keep to its levels."""
        made = self.expression(new)
        found = _factor(self.expression, made, self.expression.missing(new))
        place = {level: position for position, level in enumerate(self.levels)}
        codes = np.array([*(place.get(level, -1) for level in found.levels), -1])[found.codes]
        unseen = (codes < 0) & ~found.missing
        if unseen.any():
            level = found.levels[found.codes[unseen.argmax()]]
            raise DataError(
                f"{self.expression.text}, {name_rows(new.index, unseen)}: "
                + unknown("level", level, self.levels)
            )
        return replace(self, codes=np.maximum(codes, 0), missing=found.missing)

    @property
    def label(self) -> str:
        wrapper = re.match(r"(as\.factor|factor|ordered|relevel|C)\(", self.expression.text)
        if wrapper and len(self.expression.columns) == 1:
            return self.expression.columns[0]
        return self.expression.text.removeprefix("I")

    def coding(self, full: bool) -> tuple[Array, list[str], list[str]]:
        """The level-by-column matrix, each column's suffix, and the level that it stands for."""
        count, levels = len(self.levels), list(self.levels)
        if full:
            return np.eye(count), levels, levels
        if count < 2:
            raise DataError(
                f"{self.expression.text} has only the level {levels[0]!r} in the rows used, "
                "so it has no effect to estimate; leave it out of the formula"
            )
        require("contrast", self.contrast.kind, ["treatment", "sum"])
        summed = self.contrast.kind == "sum"
        base = levels[-1 if summed else 0]
        if self.contrast.base is not None:
            base = level_name(self.contrast.base)
        if base not in levels:
            raise DataError(f"{self.expression.text}: {unknown('level', base, levels)}")
        matrix = np.delete(np.eye(count), levels.index(base), axis=1)
        if summed:
            matrix[levels.index(base)] = -1
        levels.remove(base)
        return matrix, [f"{'S' if summed else 'T'}.{level}" for level in levels], levels


Variable = Numeric | Factor


def evaluate(expression: Expression, data: pd.DataFrame, as_number: bool = False) -> Variable:
    """Work out a variable on every row. A gap is missing; any other non-finite value is a fault."""
    made, missing = expression(data), expression.missing(data)
    if isinstance(made, Columns):
        values, penalty, names = made.values, made.penalty, tuple(made.names)
    elif isinstance(made, Categories) or _kind(made) not in ("fiub" if as_number else "fiu"):
        if as_number:
            raise DataError(f"{expression.text} must hold numbers, but holds text or categories")
        if _kind(made) in "Mm":
            raise DataError(
                f"{expression.text} holds dates or times; convert them to numbers, such as days "
                f"since a start, or write factor({expression.text})"
            )
        return _factor(expression, made, missing)
    else:
        values, penalty, names = np.asarray(made, dtype=float), None, ()
        if values.ndim < 2:
            values = np.broadcast_to(values, len(data))[:, None]
    faulty = ~np.isfinite(values).all(axis=1) & ~missing
    if re.search(r"\bNA\b|is[._]na\(", expression.text):
        missing = missing | np.isnan(values).any(axis=1)
    if (faulty & ~missing).any():
        rows = name_rows(data.index, faulty & ~missing)
        raise DataError(f"{expression.text} is not finite in {rows}")
    return Numeric(expression, values, missing, penalty, names)


def _kind(values: Any) -> str:
    if isinstance(values, Categories):
        return "O"
    return values.dtype.kind if hasattr(values, "dtype") else np.asarray(values).dtype.kind


def _factor(expression: Expression, made: Any, missing: Array) -> Factor:
    if not isinstance(made, Categories):
        made = Categories(made, [False, True] if _kind(made) == "b" else None)
    try:
        codes, levels = code_levels(made.values, made.levels)
    except DataError as error:
        raise DataError(f"{expression.text}: {error}") from None
    return Factor(expression, codes, missing | (codes < 0), tuple(levels), made.contrast)
