"""Choosing how smooth an additive model's splines are."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from glmlib.design.matrices import Dense
from glmlib.engine.constraints import Constraints
from glmlib.engine.glm.problem import GlmProblem
from glmlib.engine.linalg import inverse_root, quick_basis
from glmlib.engine.newton import Control, Likelihood, Optimum, Point, minimise
from glmlib.engine.solution import Solution
from glmlib.errors import ModelError
from glmlib.families import Gaussian, InverseGaussian, NegativeBinomial
from glmlib.foundation.arrays import Array

_LOG_RANGE = 25.0
#: Past this multiple of the largest count, theta cannot be told from infinity.
_POISSON_LIMIT = 1e5
_LONGEST_STEP = 4.0
_THETA_NUDGE = 1e-3


class Smoother:
    """Laplace-approximate REML (Wood 2011), with a penalised fit inside each evaluation."""

    def __init__(self, problem: GlmProblem, shapes: Array, start: Array) -> None:
        self.shapes = shapes
        mu = problem.starting_means()
        weight = problem.first_regression(mu)[0]
        self.control = Control(problem.size(mu))
        # Unpenalised columns are made orthonormal, which leaves the penalties diagonal.
        plain = np.flatnonzero(~shapes.any(axis=0))
        basis = quick_basis(problem.matrix.columns(plain), weight)
        self.change = np.eye(len(start))
        self.change[np.ix_(plain, plain)] = basis.change
        self.problem = replace(problem, matrix=Dense(problem.matrix.dot(self.change)))
        self.start = np.linalg.solve(self.change, start)
        self.ranks = np.count_nonzero(shapes, axis=1)
        self.centre = np.log(shapes @ self.problem.matrix.gram(weight).diagonal() / self.ranks)
        self.is_quadratic = isinstance(problem.family, Gaussian) and problem.natural

    def _fit(self, likelihood: Likelihood, log_lambda: Array) -> tuple[Optimum, Array]:
        penalty = np.exp(log_lambda) @ self.shapes

        def penalised(params: Array) -> Point:
            deviance, score, information = likelihood(params)
            pull = penalty * params
            return Point(deviance + params @ pull, score - pull, information + np.diag(penalty))

        best = minimise(penalised, self.start, self.control)
        if best.converged:
            self.start = best.params
        return best, penalty

    def _expansion(self, log_lambda: Array) -> Likelihood:
        """The deviance to second order about a fit: cross-products in place of the rows."""
        about = self._fit(self.problem, log_lambda)[0].params
        deviance, score, information = self.problem(about)

        def likelihood(params: Array) -> Point:
            left = score - information @ (params - about)
            return Point(max(deviance - (params - about) @ (score + left), 0.0), left, information)

        return likelihood

    def _criterion(self, likelihood: Likelihood, log_lambda: Array, slopes: bool = True) -> Point:
        """Minus twice the restricted log-likelihood, at the best dispersion.

        Its slope is exact. Its curvature takes the weights as fixed, which costs only a few steps.
        """
        best, penalty = self._fit(likelihood, log_lambda)
        whole = best.point.information
        if likelihood is self.problem and not self.problem.natural:
            whole = self.problem.observed(best.params).information + np.diag(penalty)
        misfit, rate, bend = self._misfit(best.point.objective)
        value = float(misfit + np.linalg.slogdet(whole)[1] - self.ranks @ log_lambda)
        if not slopes or not np.isfinite(value):
            return Point(value, 0 * log_lambda, np.eye(len(log_lambda)))
        inverse, each = np.linalg.inv(whole), np.exp(log_lambda)[:, None] * self.shapes
        pulls = each * best.params
        roughness, moves = pulls @ best.params, -pulls @ inverse
        own = rate * roughness + each @ inverse.diagonal()
        slope = own - self.ranks
        if likelihood is self.problem:
            slope += moves @ self._through_weights(best.params, inverse)
        curvature = np.diag(own) + 2 * rate * moves @ pulls.T - each @ inverse**2 @ each.T
        return Point(value, -slope / 2, (curvature + bend * np.outer(roughness, roughness)) / 2)

    def _through_weights(self, params: Array, inverse: Array) -> Array:
        """The slope of the log-determinant in the coefficients."""
        problem, x = self.problem, self.problem.matrix.dense()
        eta = problem.eta(params)
        nudge = 1e-5 * (np.abs(eta) + 1e-3 * np.abs(eta).mean()) + 1e-300
        above, below = (
            problem.family.local(problem.y, at, problem.link, True).weight
            for at in (eta + nudge, eta - nudge)
        )
        rise = problem.weighted(np.nan_to_num((above - below) / (2 * nudge)))
        return (rise * np.vecdot(x @ inverse, x)) @ x

    def _misfit(self, deviance: float) -> tuple[float, float, float]:
        """The penalised deviance's share of the criterion, with two derivatives."""
        problem, family = self.problem, self.problem.family
        if not family.estimates_dispersion:
            return deviance, 1.0, 0.0
        unpenalised = len(self.start) - self.ranks.sum()
        spare = len(problem.y) - unpenalised
        deviance = max(deviance, 1e-30 * self.control.size)
        value, dispersion = spare * np.log(deviance), deviance / spare
        if family.has_likelihood and not isinstance(family, Gaussian | InverseGaussian):
            from scipy.optimize import minimize_scalar

            def at(log_phi: float) -> float:
                phi = np.exp(log_phi)
                saturated = family.log_density(problem.y, problem.y, problem.weights, phi)
                return deviance / phi - 2 * saturated.sum() - unpenalised * log_phi

            found = minimize_scalar(at, np.log(dispersion) + np.array([-0.5, 0]))
            value, dispersion = found.fun, np.exp(found.x)
        return value, 1 / dispersion, -1 / (dispersion * deviance)

    def _scanned(self) -> Array:
        # With many rows the deviance is near enough to its expansion to show where the dip is.
        is_near = self.is_quadratic or len(self.problem.blocks) > 1
        likelihood = self._expansion(self.centre) if is_near else self.problem
        return _scan(lambda at: self._criterion(likelihood, at, False).objective, self.centre)

    def solve(self) -> Solution:
        start = self._scanned()
        likelihood = self._expansion(start) if self.is_quadratic else self.problem
        search = _descend(lambda at: self._criterion(likelihood, at), start, start + _LOG_RANGE)
        return self._solution(search.params, search)

    def solve_with_theta(self) -> Solution:
        """From a Poisson problem. As in mgcv's nb(), the same criterion chooses theta."""
        poisson, y = self.problem, self.problem.y
        most = np.log(_POISSON_LIMIT * max(y.max(), 1))

        def given(log_theta: float, log_lambda: Array, slopes: bool = False) -> Point:
            family = NegativeBinomial(float(np.exp(log_theta)))
            self.problem = replace(poisson, family=family)
            # A count's weight repeats its row.
            saturated = float(poisson.weights @ family.log_density(y, y, np.ones(1), 1.0))
            point = self._criterion(self.problem, log_lambda, slopes)
            return point._replace(objective=point.objective - 2 * saturated)

        def criterion(logs: Array) -> Point:
            nudge = _THETA_NUDGE * max(logs[0], 1) ** 2  # Far out, it is flat and has few digits.
            low, high, at = (given(logs[0] + by, logs[1:], True) for by in (-nudge, nudge, 0))
            slope = (high.objective - low.objective) / (2 * nudge)
            bend = (high.objective + low.objective - 2 * at.objective) / nudge**2
            information = np.pad(at.information, (1, 0))
            edge = np.append(bend / 2, (low.score - high.score) / (2 * nudge))
            information[0] = information[:, 0] = edge
            return Point(at.objective, np.append(-slope / 2, at.score), information)

        first = _scan(lambda at: given(at[0], self.centre).objective, np.array([3.0]))
        given(first[0], self.centre)
        start = np.append(first, self._scanned())
        search = _descend(criterion, start, np.append(most, start[1:] + _LOG_RANGE))
        logs = search.params
        if given(most, logs[1:]).objective < search.point.objective + 1e-4:
            self.problem = poisson
            solution, theta, error = self.solve(), np.inf, np.nan
        else:
            bend = criterion(logs).information[0, 0]  # This leaves the problem at the best theta.
            solution, theta = self._solution(logs[1:], search), float(np.exp(logs[0]))
            error = float(theta / np.sqrt(bend))
        return replace(solution, nuisance={**solution.nuisance, "theta": theta, "theta_se": error})

    def _solution(self, log_lambda: Array, search: Optimum) -> Solution:
        best, penalty = self._fit(self.problem, log_lambda)
        deviance, _, information = self.problem.expected(best.params)
        root = inverse_root(information + np.diag(penalty), np.inf)
        if root is None:
            raise ModelError("the smooths are not identifiable from these data; lower their k")
        edf = 1 - penalty * (root * root).sum(axis=1)
        is_level = search.converged or bool(np.abs(search.point.score).max() < 5e-3)
        return Solution(
            self.change @ best.params,
            self.change @ root,
            float(deviance),
            search.iterations,
            best.converged and is_level,
            nuisance={"edf": edf.tolist(), "lambda": np.exp(log_lambda).tolist()},
        )


def _scan(criterion: Callable[[Array], float], centre: Array) -> Array:
    """The criterion is flat at both ends and can have two dips, so a coarse look comes first."""
    for axis in np.eye(len(centre)):
        centre = min((centre + shift * axis for shift in range(6, -13, -2)), key=criterion)
    return centre


def _descend(criterion: Likelihood, start: Array, most: Array) -> Optimum:
    def bridled(logs: Array) -> Point:
        """With curvature enough to keep steps short where the criterion is flat or concave."""
        value, score, information = criterion(logs)
        sizes, axes = np.linalg.eigh(np.nan_to_num(information))
        sizes = np.maximum(np.abs(sizes), np.abs(score @ axes) / _LONGEST_STEP + 1e-10)
        return Point(value, score, axes * sizes @ axes.T)

    sides = np.eye(len(start))
    box = Constraints(np.vstack([sides, -sides]), np.append(start - _LOG_RANGE, -most))
    return minimise(bridled, start, Control(tolerance=1e-14, constraints=box, floor=1e-8))
