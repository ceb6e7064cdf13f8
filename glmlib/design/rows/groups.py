"""Groups of rows: those of a random term, an absorbed factor, a stratum or a cluster."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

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
        fitted = [self.frame.value(name) for name in self.variables]
        known = [combined([value]) for _, value in fitted]
        values: list[Any] = [expression.apply(new).value for expression, _ in fitted]
        named = combined(values)
        given = [with_levels(v, part.levels).codes for v, part in zip(values, known, strict=True)]
        examples = parents_of(self.codes, np.arange(len(self.codes)))
        levels = pd.MultiIndex.from_arrays([part.codes[examples] for part in known])
        codes = levels.get_indexer(pd.MultiIndex.from_arrays(given))
        others = [repr(named.levels[k]) for k in np.unique(named.codes[codes < 0]) if k >= 0]
        return codes, others + (["a missing value"] if (named.codes < 0).any() else [])


def combined(values: Sequence[Value | Smooth]) -> Factor:
    """Named as in R, as "a:b"; but where two names would be alike, their parts are quoted."""
    parts = [as_factor(value).used() for value in values if not isinstance(value, Smooth)]
    if len(parts) < len(values):
        raise FormulaError("a smooth cannot be a group")
    if len(parts) == 1:
        return parts[0]
    is_gap = np.any(list(map(is_missing, parts)), axis=0)
    found = as_factor(masked(paste(*parts, sep=":"), is_gap))
    with_colons = (p for p in parts if any(":" in level for level in p.levels))
    if all(is_nested(found.codes, part.codes) for part in with_colons):
        return found
    quoted = [
        replace(p, levels=tuple(map(repr, map(str, p.levels))), labelled=False) for p in parts
    ]
    return as_factor(masked(paste(*quoted, sep=":"), is_gap))


def parents_of(inner: Array, outer: Array) -> Array:
    """For each code of `inner`, a code of `outer` that a row has with it; -1 if none has it."""
    parents, known = np.full(inner.max() + 1, -1), (inner >= 0) & (outer >= 0)
    parents[inner[known]] = outer[known]
    return parents


def is_nested(inner: Array, outer: Array) -> bool:
    """Whether rows with the same `inner` code always have the same `outer` one. -1 is no code."""
    known = (inner >= 0) & (outer >= 0)
    return bool((parents_of(inner, outer)[inner[known]] == outer[known]).all())
