"""Baseline-category logits: log(p_j / p_1) = X beta_j."""

from __future__ import annotations

import numpy as np
from scipy import special

from glmlib.design.coefficients import Coefficient, Equation
from glmlib.design.rows.variables import FactorVariable
from glmlib.design.terms import Design
from glmlib.engine.solution import Solution
from glmlib.errors import FormulaError
from glmlib.foundation.arrays import Array
from glmlib.models.categories.categorical import Categorical, read_categories
from glmlib.models.contract.designs import plain_design
from glmlib.models.contract.in_r import ArgumentsInR, RCall
from glmlib.models.contract.traits import Traits
from glmlib.models.contract.vector import Derivatives, Part


class Multinomial(Categorical):
    title = "multinomial logit model"

    def __init__(self, design: Design) -> None:
        self._take(design)

    def _take(self, design: Design) -> None:
        if design.offsets:
            raise FormulaError("a multinomial model cannot take an offset")
        counts, levels = read_categories(plain_design(design))
        response = design.frame[design.formula.response]
        base = response.contrast.base if isinstance(response, FactorVariable) else None
        order = sorted(range(len(levels)), key=lambda j: levels[j] != base)
        self._take_counts(design, counts[:, order], [levels[j] for j in order])

    @property
    def predictor_names(self) -> list[str]:
        return list(self.categories[1:])

    @property
    def coefficients(self) -> list[Coefficient]:
        logits = [
            Equation(level, f"{level} vs {self.categories[0]}") for level in self.predictor_names
        ]
        return [c._replace(equation=logit) for logit in logits for c in self.design.coefficients]

    @property
    def traits(self) -> Traits:
        return super().traits.but(means_df="rank")

    def in_r(self, solution: Solution, given: ArgumentsInR) -> RCall:
        arguments = given.rows | {"maxit": "1000", "reltol": "1e-12", "trace": "FALSE"}
        return RCall("nnet::multinom", given.formula, arguments, ("nnet",))

    def parts(self, x: Array, offset: Array) -> list[Part]:
        p = x.shape[1]
        return [
            Part(x, np.arange(k * p, (k + 1) * p), offset) for k in range(len(self.predictor_names))
        ]

    def starting_eta(self) -> Array:
        totals = self.weights @ self.y + 0.5
        return np.tile(np.log(totals[1:] / totals[0])[:, None], len(self.y)).T

    def probabilities(self, eta: Array) -> Array:
        return special.softmax(np.vstack([np.zeros(len(eta)), eta.T]), axis=0).T

    def slopes(self, eta: Array, chances: Array) -> Array:
        return chances[:, :, None] * (np.eye(len(self.categories))[:, 1:] - chances[:, None, 1:])

    def derivatives(self, eta: Array, expected: bool = False) -> Derivatives:
        chances = self.probabilities(eta)
        others = chances.T[1:]
        information = others * (np.eye(len(others))[:, :, None] - others[:, None])
        return Derivatives(self._loglik(chances), (self.y - chances)[:, 1:], information.T)

    def escapes(self, eta: Array) -> tuple[Array, Array, Array]:
        """Each category seen in a row, against each of the others."""
        others = ~np.eye(len(self.categories), dtype=bool)
        rows, seen, other = np.nonzero((self.y * self.weights[:, None] > 0)[:, :, None] & others)
        corners = np.eye(len(self.categories))[:, 1:]
        return rows, corners[seen] - corners[other], self.probabilities(eta)[rows, other] < 1e-7
