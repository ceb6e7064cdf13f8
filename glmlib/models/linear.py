"""The normal linear model, by ordinary, weighted or generalised least squares."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Self

import numpy as np

from glmlib.arrays import Array
from glmlib.design.data import PerRow
from glmlib.design.matrices import Dense
from glmlib.engine.linalg import whiten
from glmlib.engine.problem import GlmProblem
from glmlib.engine.solution import Solution
from glmlib.errors import DataError, ModelError
from glmlib.models.base import Model, Rowwise
from glmlib.models.glm import Glm


class Linear(Glm):
    title = "normal linear model"
    t_intervals = True

    @classmethod
    def build(
        cls,
        formula: str,
        data: Any,
        weights: PerRow = None,
        offset: PerRow = None,
        covariance: Any = None,
    ) -> Linear:
        if covariance is None:
            return cls.from_formula(formula, data, weights=weights, offset=offset)
        if weights is not None:
            raise ModelError("give weights or a covariance, not both; weights are 1 / its diagonal")
        return Generalised.from_formula(formula, data, offset=offset).with_covariance(covariance)


class Generalised(Linear):
    """var(y) = sigma^2 L L'. The fit and its diagnostics are those of the rows whitened by L."""

    title = "generalised least squares"
    factor: Array

    def with_covariance(self, covariance: Any) -> Self:
        frame, matrix = self.design.frame, np.asarray(covariance, dtype=float)
        n = len(frame.source)
        if matrix.shape != (n, n) or not np.allclose(matrix, matrix.T):
            raise DataError(f"covariance must be a symmetric {n} by {n} matrix, one row a data row")
        try:
            return self.changed(factor=np.linalg.cholesky(matrix[frame.kept][:, frame.kept]))
        except np.linalg.LinAlgError:
            raise DataError("covariance is not positive definite") from None

    @property
    def problem(self) -> GlmProblem:
        plain = super().problem
        x, y, offset = (whiten(self.factor, v) for v in (plain.matrix.dense(), self.y, self.offset))
        return replace(plain, matrix=Dense(x), y=y, offset=offset)

    def rowwise(self, solution: Solution) -> Rowwise:
        rows = super().rowwise(solution)
        white = whiten(self.factor, rows.y - rows.fitted)
        return replace(rows, deviance=white, pearson=white, score=white)

    def loglik(self, solution: Solution) -> float:
        return super().loglik(solution) - float(np.log(self.factor.diagonal()).sum())

    def leverage(self, solution: Solution) -> Array:
        return self.problem.matrix.row_norms(solution.root)

    def row_scores(self, solution: Solution) -> Array:
        return self.rowwise(solution).score[:, None] * self.problem.matrix.dense()

    def observed_information(self, solution: Solution) -> Array:
        return np.eye(solution.root.shape[1])

    def gradient_at(self, smaller: Model, solution: Solution) -> Dense:
        return Dense(self.problem.matrix.dense())

    def simulate(self, solution: Solution, rng: np.random.Generator, count: int) -> Array:
        noise = rng.normal(0, np.sqrt(self.dispersion(solution)), (count, len(self.y)))
        return self.predictor(solution).eta + noise @ self.factor.T
