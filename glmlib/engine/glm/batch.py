"""Refitting one design to many responses at once, as a bootstrap does."""

from __future__ import annotations

import numpy as np

from glmlib.engine.glm.problem import GlmProblem, edges
from glmlib.engine.solution import Solution
from glmlib.foundation.arrays import Array

_MOST_PRODUCTS = 8_000_000
_MOST_STEPS = 15


class BatchFitter:
    """Plain Newton steps from the fitted values. A response that needs more is left unsettled."""

    def __init__(self, problem: GlmProblem, solution: Solution) -> None:
        self.problem, self.solution = problem, solution
        # In these coordinates the information starts as the identity, and nothing is aliased.
        self.x = problem.matrix.dot(solution.root)
        self.products = (self.x[:, :, None] * self.x[:, None, :]).reshape(len(self.x), -1)
        self.eta = problem.eta(solution.params)
        self.mu = problem.link.inverse(self.eta)
        with np.errstate(all="ignore"):
            pull = problem.link.slope(self.eta) / problem.family.variance(self.mu)
        #: The first step of Fisher scoring is linear in the response.
        self.first_step = self.x * np.nan_to_num(problem.weights * pull)[:, None]

    @staticmethod
    def suits(problem: GlmProblem, solution: Solution) -> bool:
        n, p = problem.matrix.shape
        regular = solution.direction is None and not solution.boundary
        return regular and 0 < n * p * p <= _MOST_PRODUCTS

    def __call__(self, responses: Array) -> tuple[Array, Array, Array]:
        """For each row of `responses`: the parameters, the deviance, and whether they settled."""
        problem, rank = self.problem, self.x.shape[1]
        shift = (responses - self.mu) @ self.first_step
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                eta = self.eta + shift @ self.x.T
                local = problem.family.local(responses, eta, problem.link, observed=True)
                deviance = local.deviance @ problem.weights
                score = (local.score * problem.weights) @ self.x
                information = (local.weight * problem.weights) @ self.products
                try:
                    step = np.linalg.solve(information.reshape(-1, rank, rank), score[..., None])
                except np.linalg.LinAlgError:
                    return shift @ self.solution.root.T, deviance, np.zeros(len(shift), dtype=bool)
                shift += step[..., 0]
                gain = np.einsum("ij,ij->i", step[..., 0], score)
                settled = np.abs(gain) <= 1e-13 * deviance
                if (settled | np.isnan(gain)).all():
                    break
            mu = problem.link.inverse(eta)
        for end, _, _ in edges(problem.family, problem.link):
            settled &= np.abs(mu - end).min(axis=1) > 1e-7
        return self.solution.params + shift @ self.solution.root.T, deviance, settled
