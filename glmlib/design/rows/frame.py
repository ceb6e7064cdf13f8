"""The model frame: a sample's variables. Every model nested in another shares its frame."""

from __future__ import annotations

import copy
from collections.abc import Mapping

from glmlib.design.rows.sample import Evaluated, Sample
from glmlib.design.rows.variables import NumericVariable, Variable, variable
from glmlib.language.columns import column_names
from glmlib.language.expression import Expression
from glmlib.language.functions.terms.smooths import Smooth
from glmlib.language.values import Value


class Frame:
    """Each variable is made when it is first wanted, even one that a later formula brings in."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.columns = sample, column_names(sample.source.columns)
        self._evaluated = dict(sample.variables)
        self._variables: dict[str, Variable] = {}
        self._offsets: dict[str, NumericVariable] = {}

    @property
    def columns_used(self) -> list[str]:
        sample = self.sample
        every = (*self._evaluated.values(), *(sample.per_row[role] for role in sample.named))
        return list(dict.fromkeys(name for each in every for name in each.expression.columns))

    @property
    def variables(self) -> list[Variable]:
        """Those that have been made so far, the response among them."""
        return list(self._variables.values())

    def _evaluate(self, text: str) -> Evaluated:
        if text not in self._evaluated:
            self._evaluated[text] = Evaluated.of(text, self.sample.source)
        return self._evaluated[text]

    def value(self, text: str) -> tuple[Expression, Value | Smooth]:
        """Before it is made a variable of a model."""
        evaluated = self._evaluate(text)
        return evaluated.expression, self.sample.on_rows(evaluated)

    def __getitem__(self, text: str) -> Variable:
        if text not in self._variables:
            self._variables[text] = variable(*self.value(text), self.sample.index)
        return self._variables[text]

    def offset(self, text: str) -> NumericVariable:
        if text not in self._offsets:
            self._offsets[text] = self.sample.numbers(self._evaluate(text))
        return self._offsets[text]

    def with_variables(self, changed: Mapping[str, Variable]) -> Frame:
        other = copy.copy(self)
        other._variables = {**self._variables, **changed}
        return other
