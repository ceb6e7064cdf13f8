"""The random-effect terms of a mixed model's formula, as lme4 writes them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from glmlib.arrays import Array, triangular_factor
from glmlib.design.formula import Formula, Term, parse_terms, split_outside_brackets, split_sides
from glmlib.design.frame import Frame
from glmlib.design.functions import code_levels, level_name
from glmlib.design.terms import Design
from glmlib.errors import FormulaError, ModelError

#: The effects that vary, and the variables whose combinations they vary over.
Bar = tuple[Formula, Term]


def split_random(formula: str, columns: Collection[str]) -> tuple[str, list[Bar], list[str]]:
    """The fixed part as a formula, the random terms, and those terms as typed."""
    response, right = split_sides(formula)
    fixed, bars, typed = [], [], []
    for piece in split_outside_brackets(right, "+"):
        piece, *removed = split_outside_brackets(piece, "-")
        sides = split_outside_brackets(piece[1:-1], "|") if piece[:1] + piece[-1:] == "()" else []
        if len(sides) > 1:
            typed.append(piece)
            effects = parse_terms(sides[0], columns)
            parts = _independent(effects) if len(sides) == 3 else [effects]
            bars += [(part, by) for by in parse_terms(sides[-1], columns).terms for part in parts]
            piece = "1" if removed else ""
        fixed += [" - ".join([piece, *removed])] if piece or removed else []
    if not bars:
        raise FormulaError(f"{formula!r} has no random term such as (1 | group); use glmlib.lm")
    return f"{response} ~ {' + '.join(fixed) or '1'}", bars, typed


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
        codes, levels = code_levels(_group_values(group, frame, frame.data))
        design, name = Design(effects, frame), ":".join(group)
        z = design.matrix.dense()
        if len(levels) < 2:
            raise ModelError(f"{name} has only one level, so its variance cannot be estimated")
        if len(levels) * z.shape[1] >= len(z):
            raise ModelError(
                f"{name} has {len(levels) * z.shape[1]:,} random effects for {len(z):,} rows, "
                "so they cannot be told from the residual"
            )
        triangle = triangular_factor(z / np.sqrt(len(z)))
        if (np.abs(triangle.diagonal()) <= 1e-10 * np.linalg.norm(triangle, axis=0)).any():
            raise ModelError(f"the effects that vary by {name} are collinear")
        return cls(group, levels, codes, design, np.linalg.inv(triangle))

    @property
    def name(self) -> str:
        return ":".join(self.group)

    @property
    def width(self) -> int:
        return len(self.change)

    def codes_for(self, new: pd.DataFrame) -> Array:
        """-1 for a group that was not in the data."""
        codes, levels = code_levels(_group_values(self.group, self.design.frame, new))
        return np.append(pd.Index(self.levels).get_indexer(levels), -1)[codes]


def _group_values(group: Term, frame: Frame, data: pd.DataFrame) -> Any:
    values = [frame[name].expression(data) for name in group]
    values = [getattr(made, "values", made) for made in values]
    if len(values) == 1:
        return values[0]
    codes, combinations = pd.MultiIndex.from_arrays(values).factorize()
    return np.array([":".join(map(level_name, parts)) for parts in combinations], dtype=object)[
        codes
    ]
