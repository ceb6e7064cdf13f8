"""The random-effect terms of a mixed model's formula, as lme4 writes them."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from glmlib.arrays import Array, triangular_factor
from glmlib.design.formula import Formula, Term, read_terms
from glmlib.design.frame import Frame
from glmlib.design.terms import Design
from glmlib.errors import FormulaError, ModelError, listing, warn
from glmlib.language.functions.smooths import Smooth
from glmlib.language.functions.text import paste
from glmlib.language.parser import parse
from glmlib.language.syntax import Chain, ungrouped
from glmlib.language.values import Factor, Value, as_factor, is_missing, masked, with_levels

#: The effects that vary, and the variables whose combinations they vary over.
Bar = tuple[Formula, Term]


def read_bars(formula: Formula, columns: Collection[str]) -> list[Bar]:
    if not formula.random:
        raise FormulaError(
            f"{str(formula)!r} has no random term such as (1 | group); use glmlib.lm"
        )
    bars = []
    for text in formula.random:
        tree = ungrouped(parse(text))
        assert isinstance(tree, Chain)
        effects, groups, *more = (read_terms(side.text, columns) for side in tree.operands)
        if more or any(side.random or side.offsets for side in (effects, groups)):
            raise FormulaError(f"{text}: a random term has one bar, and no offset")
        if not groups.terms or not (effects.terms or effects.intercept):
            raise FormulaError(f"{text} needs an effect before its bar and a group after it")
        parts = _independent(effects) if tree.operators == ("||",) else [effects]
        bars += [(part, group) for group in groups.terms for part in parts]
    return bars


def _independent(effects: Formula) -> list[Formula]:
    """(x || g) is (1 | g) + (0 + x | g)."""
    slopes = [Formula("", (term,), intercept=False) for term in effects.terms]
    return [Formula("", ())] * effects.intercept + slopes


@dataclass(frozen=True)
class RandomTerm:
    group: Term
    levels: list[str]
    codes: Array
    design: Design
    #: Makes the effects' columns orthonormal, so the optimiser sees neither units nor centring.
    change: Array

    @classmethod
    def build(cls, bar: Bar, frame: Frame) -> RandomTerm:
        effects, group = bar
        grouping = _grouping([frame.value(name)[1] for name in group])
        design, name, count = Design(effects, frame), ":".join(group), len(grouping.levels)
        z = design.matrix.dense()
        if count < 2:
            raise ModelError(f"{name} has only one level, so its variance cannot be estimated")
        if count * z.shape[1] >= len(z):
            raise ModelError(
                f"{name} has {count * z.shape[1]:,} random effects for {len(z):,} rows, "
                "so they cannot be told from the residual"
            )
        triangle = triangular_factor(z / np.sqrt(len(z)))
        if (np.abs(triangle.diagonal()) <= 1e-10 * np.linalg.norm(triangle, axis=0)).any():
            raise ModelError(f"the effects that vary by {name} are collinear")
        return cls(group, list(grouping.levels), grouping.codes, design, np.linalg.inv(triangle))

    @property
    def name(self) -> str:
        return ":".join(self.group)

    @property
    def width(self) -> int:
        return len(self.change)

    def codes_for(self, new: pd.DataFrame) -> Array:
        """-1 for a group that is missing, or was not in the data."""
        values = [self.design.frame.value(name)[0].apply(new).value for name in self.group]
        found = with_levels(_grouping(values), self.levels)
        others = list(map(repr, found.levels[len(self.levels) :]))
        if others := others + ["a missing value"] * bool((found.codes < 0).any()):
            warn(
                f"{self.name} has no effect for {listing(others)}, so the prediction is that of "
                "the average group; random=False asks for that in every row"
            )
        return np.where(found.codes < len(self.levels), found.codes, -1)


def _grouping(values: Sequence[Value | Smooth]) -> Factor:
    parts = [value for value in values if not isinstance(value, Smooth)]
    if len(parts) < len(values):
        raise FormulaError("a smooth cannot be a group")
    if len(parts) == 1:
        return as_factor(parts[0]).used()
    return as_factor(masked(paste(*parts, sep=":"), np.any(list(map(is_missing, parts)), axis=0)))
