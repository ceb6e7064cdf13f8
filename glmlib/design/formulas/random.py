"""The random-effect terms of a mixed model's formula, as lme4 writes them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from glmlib.design.formulas.algebra import Term
from glmlib.design.formulas.formula import Formula, read_terms
from glmlib.design.rows.frame import Frame
from glmlib.design.rows.groups import Grouping
from glmlib.design.terms import Design
from glmlib.errors import FormulaError, ModelError, listing, warn
from glmlib.foundation.arrays import Array, triangular_factor
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import Chain, ungrouped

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
    grouping: Grouping
    design: Design
    #: Makes the effects' columns orthonormal, so the optimiser sees neither units nor centring.
    change: Array

    @classmethod
    def build(cls, bar: Bar, frame: Frame) -> RandomTerm:
        grouping, design = Grouping.of(bar[1], frame), Design(bar[0], frame)
        z, name = design.matrix.dense(), grouping.name
        if len(grouping.levels) < 2:
            raise ModelError(f"{name} has only one level, so its variance cannot be estimated")
        triangle = triangular_factor(z) / np.sqrt(len(z))
        lengths = np.linalg.norm(triangle, axis=0)
        if len(z) < len(lengths) or (np.abs(triangle.diagonal()) <= 1e-10 * lengths).any():
            raise ModelError(f"the effects that vary by {name} are collinear")
        return cls(grouping, design, np.linalg.inv(triangle))

    @property
    def name(self) -> str:
        return self.grouping.name

    @property
    def width(self) -> int:
        return len(self.change)

    @property
    def size(self) -> int:
        return len(self.grouping.levels) * self.width

    def codes_for(self, new: pd.DataFrame) -> Array:
        """-1 for a group that is missing, or was not in the data."""
        codes, others = self.grouping.on(new)
        if others:
            warn(
                f"{self.name} has no effect for {listing(others)}, so the prediction is that of "
                "the average group; random=False asks for that in every row"
            )
        return codes
