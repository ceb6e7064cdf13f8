"""The normal linear model, by ordinary, weighted or generalised least squares."""

from __future__ import annotations

from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from glmlib.design.matrices import Dense
from glmlib.engine.glm.problem import GlmProblem
from glmlib.engine.linalg import whiten
from glmlib.engine.solution import Solution
from glmlib.errors import DataError, ModelError
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import Test
from glmlib.language.r_text import NotInR
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.in_r import ArgumentsInR, RCall
from glmlib.models.contract.model import Model, Rowwise
from glmlib.models.contract.traits import BOTH, Traits
from glmlib.models.means.glm import Glm, LinearMean
from glmlib.text.formatting import count, number, p_phrase


class LeastSquares(LinearMean):
    @property
    def traits(self) -> Traits:
        return super().traits.but(t_intervals=True, is_least_squares=True, information=BOTH)

    @property
    def title(self) -> str:
        return "normal linear model"

    def f_test(self, fit: Estimate) -> Test:
        """All the terms together, against the null model; by Wald's test under robust errors."""
        df = fit.df_null - fit.df_resid
        if fit.errors.is_robust and df:
            slopes = [j for j, c in enumerate(self.coefficients) if c.role == "slope"]
            return fit.test_of_zeros(slopes)
        explained = (fit.null_deviance - fit.deviance) / (df or np.nan)
        return Test.f(explained / (fit.dispersion or np.nan), df, fit.df_resid)

    def measures(self, fit: Estimate) -> dict[str, float]:
        adjusted = 1 - (1 - fit.r_squared) * fit.df_null / (fit.df_resid or np.nan)
        own = {"adj_r_squared": adjusted, "sigma": float(np.sqrt(fit.dispersion))}
        return super().measures(fit) | own

    def facts(self, fit: Estimate) -> list[str]:
        found, test = self.measures(fit), self.f_test(fit)
        facts = [
            f"Residual standard error {number(found['sigma'], digits=4)} on "
            f"{count(fit.df_resid)} df",
            f"R-squared {number(fit.r_squared, 4)}, adjusted {number(found['adj_r_squared'], 4)}",
        ]
        if test.df:
            df = f"{count(test.df)} and {count(test.df_resid)} df"
            facts.append(
                f"F = {number(test.statistic, digits=4)} on {df}, {p_phrase(test.p_value)}"
            )
        return facts

    def in_r(self, solution: Solution, given: ArgumentsInR) -> RCall:
        return RCall("lm", given.formula, dict(given.rows))


class Linear(LeastSquares, Glm):
    """By ordinary or weighted least squares."""


class Generalised(Linear):
    """var(y) = sigma^2 L L'. The fit and its diagnostics are those of the rows whitened by L."""

    title = "generalised least squares"
    factor: Array

    def with_covariance(self, covariance: ArrayLike) -> Self:
        sample, matrix = self.design.sample, np.asarray(covariance, dtype=float)
        if "weights" in sample.per_row:
            raise ModelError("give weights or a covariance, not both; weights are 1 / its diagonal")
        n = len(sample.source)
        if matrix.shape != (n, n) or not np.allclose(matrix, matrix.T):
            raise DataError(f"covariance must be a symmetric {n} by {n} matrix, one row a data row")
        try:
            return self.changed(factor=np.linalg.cholesky(matrix[sample.kept][:, sample.kept]))
        except np.linalg.LinAlgError:
            raise DataError("covariance is not positive definite") from None

    def is_plain_glm(self) -> bool:
        return False

    def problem(self) -> GlmProblem:
        plain = super().problem()
        x, y, offset = (whiten(self.factor, v) for v in (plain.matrix.dense(), self.y, self.offset))
        return replace(plain, matrix=Dense(x), y=y, offset=offset)

    def in_r(self, solution: Solution, given: ArgumentsInR) -> RCall:
        if self.offset.any() or any(self.design.sample.left_out.values()):
            raise NotInR("generalised least squares with an offset or with rows left out")
        arguments = {"W": f"as.matrix({given.own['covariance']})", "inverse": "TRUE"}
        return RCall("MASS::lm.gls", given.formula, arguments, ("MASS",), "", "coef({})")

    def rowwise(self, solution: Solution) -> Rowwise:
        rows = super().rowwise(solution)
        white = whiten(self.factor, rows.y - rows.fitted)
        return Rowwise(
            self.y, rows.fitted, rows.eta, white, white, rows.working, white, rows.weight
        )

    def loglik(self, solution: Solution) -> float:
        return super().loglik(solution) - float(np.log(self.factor.diagonal()).sum())

    def leverage(self, solution: Solution) -> Array:
        return self.problem().matrix.row_norms(solution.root)

    def row_scores(self, solution: Solution) -> Array:
        return self.rowwise(solution).score[:, None] * self.problem().matrix.dense()

    def gradient_at(self, smaller: Model, solution: Solution) -> Dense:
        return Dense(self.problem().matrix.dense())

    def simulate(self, solution: Solution, rng: np.random.Generator, count: int) -> Array:
        noise = rng.normal(0, np.sqrt(self.dispersion(solution)), (count, len(self.y)))
        return self.fitted_eta(solution) + noise @ self.factor.T
