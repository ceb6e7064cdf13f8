"""Groups of rows: those of a random term, an absorbed factor, a stratum or a cluster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from glmlib.design.formulas.algebra import Term
from glmlib.design.formulas.formula import term_name
from glmlib.design.rows.frame import Frame
from glmlib.errors import FormulaError
from glmlib.foundation.arrays import Array
from glmlib.language.functions.terms.smooths import Smooth
from glmlib.language.functions.text import paste
from glmlib.language.values import Factor, Value, as_factor, is_missing, masked, with_levels


@dataclass(frozen=True)
class Grouping:
    """The combinations of some variables that occur."""

    variables: Term
    frame: Frame
    levels: tuple[str, ...]
    codes: Array

    @classmethod
    def of(cls, variables: Term, frame: Frame) -> Grouping:
        found = combined([frame.value(name)[1] for name in variables])
        return cls(variables, frame, found.levels, found.codes)

    @property
    def name(self) -> str:
        return term_name(self.variables)

    @property
    def columns(self) -> list[str]:
        return [c for name in self.variables for c in self.frame.value(name)[0].columns]

    def on(self, new: pd.DataFrame) -> tuple[Array, list[str]]:
        """The new rows' codes, -1 for a group that was not fitted; and those groups, in words."""
        values = [self.frame.value(name)[0].apply(new).value for name in self.variables]
        found = with_levels(combined(values), self.levels)
        others = list(map(repr, found.levels[len(self.levels) :]))
        others += ["a missing value"] if (found.codes < 0).any() else []
        return np.where(found.codes < len(self.levels), found.codes, -1), others


def combined(values: Sequence[Value | Smooth]) -> Factor:
    parts = [value for value in values if not isinstance(value, Smooth)]
    if len(parts) < len(values):
        raise FormulaError("a smooth cannot be a group")
    if len(parts) == 1:
        return as_factor(parts[0]).used()
    return as_factor(masked(paste(*parts, sep=":"), np.any(list(map(is_missing, parts)), axis=0)))
