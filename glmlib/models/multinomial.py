"""Baseline-category logits: log(p_j / p_1) = X beta_j."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from glmlib.arrays import Array
from glmlib.design.frame import PerRow
from glmlib.design.terms import build_design
from glmlib.errors import FormulaError
from glmlib.models.categorical import Categorical, read_categories
from glmlib.models.glm import refuse_smooths
from glmlib.models.vector import Part


class Multinomial(Categorical):
    title = "multinomial logit model"

    def __init__(self, formula: str, data: Any, weights: PerRow = None) -> None:
        design = refuse_smooths(build_design(formula, data, weights=weights))
        if design.formula.offsets:
            raise FormulaError("a multinomial model cannot take an offset")
        counts, levels = read_categories(design)
        base = getattr(
            getattr(design.frame[design.formula.response], "contrast", None), "base", None
        )
        order = sorted(range(len(levels)), key=lambda j: levels[j] != str(base))
        super().__init__(design, counts[:, order], [levels[j] for j in order])

    @property
    def predictors(self) -> list[str]:
        return self.levels[1:]

    @property
    def names(self) -> list[str]:
        return [f"{level}:{name}" for level in self.predictors for name in self.design.names]

    @property
    def labels(self) -> list[str]:
        pairs = [f"{level} vs {self.levels[0]}" for level in self.predictors]
        return [f"{pair}, {label}" for pair in pairs for label in self.design.labels]

    def parts(self, x: Array, offset: Array) -> list[Part]:
        p = x.shape[1]
        return [Part(x, np.arange(k * p, (k + 1) * p), offset) for k in range(len(self.predictors))]

    def starting_eta(self) -> Array:
        totals = self.weights @ self.y + 0.5
        return np.tile(np.log(totals[1:] / totals[0]), (len(self.y), 1))

    def probabilities(self, eta: Array) -> Array:
        return special.softmax(np.column_stack([np.zeros(len(eta)), eta]), axis=1)

    def slopes(self, eta: Array, chances: Array) -> Array:
        return chances[:, :, None] * (np.eye(len(self.levels))[:, 1:] - chances[:, None, 1:])

    def escapes(self, eta: Array) -> tuple[Array, Array, Array]:
        """Each category seen in a row, against each of the others."""
        others = ~np.eye(len(self.levels), dtype=bool)
        rows, seen, other = np.nonzero((self.y * self.weights[:, None] > 0)[:, :, None] & others)
        corners = np.eye(len(self.levels))[:, 1:]
        return rows, corners[seen] - corners[other], self.probabilities(eta)[rows, other] < 1e-7
