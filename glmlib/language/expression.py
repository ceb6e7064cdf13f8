"""Expressions over a data frame's columns.

Column names and cell values are only ever looked up. The expression itself is code.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from glmlib.errors import DataError, FormulaError, GlmlibError, listing, warn
from glmlib.foundation.arrays import Array
from glmlib.language import doubts
from glmlib.language.columns import conformed, read_column
from glmlib.language.evaluation import Evaluation
from glmlib.language.functions.terms.smooths import Smooth
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import Name, Node
from glmlib.language.planning import Planner
from glmlib.language.values import (
    Columns,
    Dates,
    Factor,
    Logical,
    Text,
    Value,
    WrongKind,
    as_numbers,
    entries,
    is_missing,
    length,
    take,
)


class Outcome(NamedTuple):
    value: Value | Smooth
    #: The rows that are NA since an operation had no answer there, as log(-1) has none.
    undefined: Array
    missing: Array


class Expression:
    """Such as ``log(dose)`` or ``I(age - mean(age))``. It learns from the first data that it meets.

    >>> data = pd.DataFrame({"dose (mg)": [1, 2, 6]})
    >>> centred = Expression("`dose (mg)` - mean(`dose (mg)`)", data.columns)
    >>> centred.learn(data).value, centred.apply(data[:1]).value
    (array([-2., -1.,  3.]), array([-2.]))
    """

    def __init__(
        self,
        text: str,
        columns: Collection[str],
        parameters: Collection[str] = (),
        heeding: pd.DataFrame | None = None,
    ) -> None:
        """It may not count on what was left in doubt when the table `heeding` was read."""
        self.text = text
        self.tree: Node = Name(text, text) if text in columns or text in parameters else parse(text)
        #: What is unsettled about it, if it is a bare column that would only do as labels.
        self._doubt = None if heeding is None else doubts.check_uses(self.tree, heeding, parameters)
        planner = Planner(columns, parameters)
        self._plan = planner.plan(self.tree)
        self.columns, self.parameters = list(planner.columns), list(planner.parameters)
        self._columns_by_row = [name for name, by_row in planner.columns.items() if by_row]
        #: Whether the parameters meet the rows one by one, and are never summed or indexed.
        self.is_rowwise = not planner.takes_parameters_whole
        self._fitted: dict[str, Value] = {}
        self._count, self._by_position, self._skips_gaps = 0, False, False

    def refuse_doubt(self) -> None:
        if self._doubt:
            raise DataError(self._doubt.message)

    def inputs(self, data: pd.DataFrame) -> dict[str, Value]:
        """The columns of the data to be fitted."""
        self._fitted = {name: read_column(data, name) for name in self.columns}
        self._count = len(data)
        return self._fitted

    @property
    def columns_in_days(self) -> list[str]:
        return [name for name, value in self._fitted.items() if isinstance(value, Dates)]

    def new_inputs(self, new: pd.DataFrame) -> dict[str, Value]:
        names = self.columns if self._by_position else self._columns_by_row
        found = {
            name: conformed(read_column(new, name), self._fitted[name], name) for name in names
        }
        if self._by_position and not (
            len(new) == self._count and all(_same(found[n], self._fitted[n]) for n in names)
        ):
            raise DataError(
                f"{self.text} depends on the order of the fitted rows, so it has no value for new "
                "ones; make it a column of the data"
            )
        return found

    def learn(self, data: pd.DataFrame) -> Outcome:
        inputs = self.inputs(data)
        evaluation = Evaluation(inputs, len(data), watches=True)
        try:
            outcome = self._outcome(evaluation)
        except GlmlibError:
            if not evaluation.spoilt:
                raise
        else:
            if not evaluation.spoilt:
                return outcome
            if not outcome.missing.all():
                warn(
                    f"as in R, {listing(evaluation.spoilt)} is NA since values are missing; "
                    "to leave them out, add na.rm = TRUE"
                )
                return outcome
        # R would have no row left, so nothing of R's is contradicted by skipping the gaps.
        self._plan.forget()
        self._skips_gaps = True
        return self._outcome(Evaluation(inputs, len(data), watches=True, skips_gaps=True))

    def apply(self, new: pd.DataFrame) -> Outcome:
        """On new rows, with all that was learnt."""
        inputs = self.new_inputs(new)
        return self._outcome(Evaluation(inputs, len(new), True, self._skips_gaps))

    def numbers(self, values: Mapping[str, Value], count: int | None = None) -> Array:
        """At given values of the columns and the parameters, for `count` rows if there are rows."""
        value = self._value(Evaluation(values, count))
        try:
            return as_numbers(value)  # type: ignore[arg-type]
        except WrongKind as error:
            raise FormulaError(f"{self.text} {error}") from None

    def whole(self, data: pd.DataFrame, **parameters: Value) -> Value:
        """However many values it has."""
        value = self._value(Evaluation(self.inputs(data) | parameters, None))
        if isinstance(value, Smooth):
            raise FormulaError(f"{self.text} gives no values")
        return value

    def _value(self, evaluation: Evaluation) -> Value | Smooth:
        with np.errstate(all="ignore"):
            value = evaluation.value_of(self._plan)
        if not isinstance(value, np.ndarray | Logical | Text | Factor | Dates | Columns | Smooth):
            raise FormulaError(f"{self.text} gives no values")
        if evaluation.count is not None:
            size = length(value.inputs[0] if isinstance(value, Smooth) else value)
            is_repeated = size == 1 and not (self._plan.by_row or isinstance(value, Smooth))
            if size != evaluation.count and not is_repeated:
                raise FormulaError(
                    f"{self.text} gives {size:,} values, "
                    f"but the data have {evaluation.count:,} rows"
                )
            self._by_position |= size > 1 and not self._plan.by_row
        self._by_position |= evaluation.by_position
        return value

    def _outcome(self, evaluation: Evaluation) -> Outcome:
        value, count = self._value(evaluation), evaluation.count or 0
        if not isinstance(value, Smooth) and length(value) != count:
            value = take(value, np.zeros(count, dtype=np.intp))
        missing = value.missing if isinstance(value, Smooth) else is_missing(value)
        noted = evaluation.undefined
        return Outcome(value, np.zeros(count, bool) if noted is None else noted & missing, missing)


def _same(first: Value, second: Value) -> bool:
    words = getattr(first, "words", None) == getattr(second, "words", None)
    return words and pd.Series(entries(first)).equals(pd.Series(entries(second)))
