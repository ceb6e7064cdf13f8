"""Choosing how smooth an additive model's splines are."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from glmlib.arrays import Array
from glmlib.design.matrices import Dense
from glmlib.engine.linalg import find_basis, inverse_root
from glmlib.engine.newton import Control, Optimum, Point, minimise
from glmlib.engine.problem import GlmProblem
from glmlib.engine.solution import Solution
from glmlib.errors import ModelError
from glmlib.families import NegativeBinomial

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_LOG_RANGE = 25.0
#: Past this multiple of the largest count, theta cannot be told from infinity.
_POISSON_LIMIT = 1e5


class Smoother:
    """Laplace-approximate REML (Wood 2011), with a penalised fit inside each evaluation."""

    def __init__(self, problem: GlmProblem, shapes: Array, start: Array) -> None:
        self.shapes = shapes
        mu = problem.starting_means()
        weight = problem.first_regression(mu)[0]
        self.control = Control(problem.size(mu))
        # Unpenalised columns are made orthonormal, which leaves the penalties diagonal.
        plain = np.flatnonzero(~shapes.any(axis=0))
        self.change = np.eye(len(start))
        self.change[np.ix_(plain, plain)] = find_basis(problem.matrix.columns(plain), weight).change
        self.problem = replace(problem, matrix=Dense(problem.matrix.dot(self.change)))
        self.start = np.linalg.solve(self.change, start)
        self.ranks = np.count_nonzero(shapes, axis=1)
        self.centre = np.log(shapes @ self.problem.matrix.gram(weight).diagonal() / self.ranks)

    def _fit(self, log_lambda: Array) -> tuple[Optimum, Array]:
        penalty = np.exp(log_lambda) @ self.shapes

        def penalised(params: Array) -> Point:
            deviance, score, information = self.problem(params)
            pull = penalty * params
            return Point(deviance + params @ pull, score - pull, information + np.diag(penalty))

        best = minimise(penalised, self.start, self.control)
        if best.converged:
            self.start = best.params
        return best, penalty

    def _criterion(self, log_lambda: Array) -> float:
        """Minus twice the restricted log-likelihood, at the best dispersion."""
        best, penalty = self._fit(log_lambda)
        information = self.problem.observed(best.params).information + np.diag(penalty)
        volume = np.linalg.slogdet(information)[1] - self.ranks @ log_lambda
        return float(volume + self._misfit(best.point.objective))

    def _misfit(self, deviance: float) -> float:
        problem, family = self.problem, self.problem.family
        if not family.estimates_dispersion:
            return deviance
        unpenalised = len(self.start) - self.ranks.sum()
        spare = len(problem.y) - unpenalised
        if not family.has_likelihood:
            return spare * np.log(deviance)
        from scipy.optimize import minimize_scalar

        def at(log_phi: float) -> float:
            saturated = family.log_density(problem.y, problem.y, problem.weights, np.exp(log_phi))
            return deviance / np.exp(log_phi) - 2 * saturated.sum() - unpenalised * log_phi

        guess = np.log(deviance / spare)
        return minimize_scalar(at, (guess - 0.5, guess)).fun

    def _search(
        self, criterion: Callable[[Array], float], centre: Array
    ) -> tuple[Array, OptimizeResult]:
        from scipy.optimize import minimize

        # The criterion is flat at both ends and can have two dips, so a coarse scan comes first.
        for axis in np.eye(len(centre)):
            centre = min((centre + shift * axis for shift in range(6, -13, -2)), key=criterion)
        level = criterion(centre)
        search = minimize(
            lambda shift: criterion(centre + shift) - level,
            np.zeros(len(centre)),
            method="L-BFGS-B",
            jac="3-point",
            bounds=[(-_LOG_RANGE, _LOG_RANGE)] * len(centre),
            options={"ftol": 1e-12, "gtol": 1e-6},
        )
        return centre + search.x, search

    def solve(self) -> Solution:
        return self._solution(*self._search(self._criterion, self.centre))

    def solve_with_theta(self) -> Solution:
        """From a Poisson problem. As in mgcv's nb(), the same criterion chooses theta."""
        poisson, y = self.problem, self.problem.y
        most = np.log(_POISSON_LIMIT * max(y.max(), 1))

        def criterion(logs: Array) -> float:
            family = NegativeBinomial(float(np.exp(min(logs[0], most))))
            self.problem = replace(poisson, family=family)
            saturated = family.log_density(y, y, poisson.weights, 1.0).sum()
            return self._criterion(logs[1:]) - 2 * float(saturated)

        logs, search = self._search(criterion, np.append(3.0, self.centre))
        lowest = criterion(logs)
        if criterion(np.append(most, logs[1:])) < lowest + 1e-4:
            self.problem = poisson
            solution, theta, error = self.solve(), np.inf, np.nan
        else:
            nudge = 0.01 * np.eye(len(logs))[0]
            # The last of these leaves the problem at the best theta.
            bend = (criterion(logs + nudge) + criterion(logs - nudge) - 2 * criterion(logs)) / 2e-4
            solution, theta = self._solution(logs[1:], search), float(np.exp(logs[0]))
            error = float(theta / np.sqrt(bend))
        return replace(solution, nuisance={**solution.nuisance, "theta": theta, "theta_se": error})

    def _solution(self, log_lambda: Array, search: OptimizeResult) -> Solution:
        best, penalty = self._fit(log_lambda)
        deviance, _, information = self.problem.expected(best.params)
        root = inverse_root(information + np.diag(penalty), np.inf)
        if root is None:
            raise ModelError("the smooths are not identifiable from these data; lower their k")
        edf = 1 - penalty * (root * root).sum(axis=1)
        converged = best.converged and bool(np.abs(search.jac).max() < 1e-2)
        return Solution(
            self.change @ best.params,
            self.change @ root,
            float(deviance),
            int(search.nit),
            converged,
            nuisance={"edf": edf.tolist(), "lambda": np.exp(log_lambda).tolist()},
        )
