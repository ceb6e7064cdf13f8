"""Generalised additive models: penalised splines whose smoothness is chosen by REML."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from glmlib.arrays import Array
from glmlib.design.matrices import Dense
from glmlib.design.terms import Design
from glmlib.errors import FormulaError, ModelError
from glmlib.fitting.irls import fit_glm
from glmlib.fitting.linalg import find_basis, inverse_root
from glmlib.fitting.newton import Control, Optimum, Point, minimise
from glmlib.fitting.problem import GlmProblem
from glmlib.fitting.solution import Solution
from glmlib.models.base import Held
from glmlib.models.glm import Glm, smooth_terms

_LOG_RANGE = 25.0


class Additive(Glm):
    """`Solution.root` is that of the Bayesian covariance, (X'WX + S)^-1, as in mgcv."""

    kind = "additive model"
    can_profile = False
    offers_firth = False

    @staticmethod
    def checked(design: Design) -> Design:
        smooths = smooth_terms(design)
        for term in design.formula.terms:
            if len(term) > 1 and set(term) & set(smooths):
                raise FormulaError(f"{':'.join(term)}: a smooth cannot be part of an interaction")
        return design

    def _penalties(self) -> dict[str, Array]:
        """The diagonal of each smooth's penalty matrix, over all the coefficients."""
        penalties = {}
        for name in smooth_terms(self.design):
            penalties[name] = np.zeros(len(self.names))
            penalties[name][self.design.columns_of((name,))] = self.design.frame[name].penalty  # type: ignore[union-attr]
        return penalties

    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution:
        if self.estimates_theta:
            return self.with_theta(lambda model, _: model.solve())
        penalties = self._penalties()
        if not penalties:
            return super().solve(start, held)
        problem = self.problem.rows(np.flatnonzero(self.weights))
        shapes = np.array(list(penalties.values()))
        # Aliasing and separation can arise only in what the penalties leave free.
        plain = np.flatnonzero(~shapes.any(axis=0))
        linear = fit_glm(replace(problem, matrix=problem.matrix.columns(plain)))
        linear = linear.embedded(plain, np.zeros(len(self.names)))
        if linear.direction is not None:
            names = ", ".join(self.names[j] for j in linear.infinite)
            raise ModelError(f"the data are separated, so there is no finite estimate of {names}")
        kept = np.delete(np.arange(len(self.names)), linear.aliased)
        problem = replace(problem, matrix=problem.matrix.columns(kept))
        with np.errstate(all="ignore"):
            smoother = _Smoother(
                problem, self.trials[self.weights > 0], shapes[:, kept], linear.params[kept]
            )
            solution = smoother.solve().embedded(kept, linear.params)
        edf = np.zeros(len(self.names))
        edf[kept] = solution.nuisance["edf"]
        nuisance = {**solution.nuisance, "edf": edf.tolist()}
        return replace(
            solution, aliased=linear.aliased, null_space=linear.null_space, nuisance=nuisance
        )

    def edf(self, solution: Solution) -> dict[str, float]:
        shares = np.array(solution.nuisance.get("edf", []))
        return {
            name: float(shares[self.design.columns_of((name,))].sum()) for name in self._penalties()
        }

    def rank(self, solution: Solution) -> float:
        edf = solution.nuisance.get("edf")
        return super().rank(solution) if edf is None else float(sum(edf))

    def observed_information(self, solution: Solution) -> Array:
        raise self.cannot("give observed information")


class _Smoother:
    """Laplace-approximate REML (Wood 2011), with a penalised fit inside each evaluation."""

    def __init__(self, problem: GlmProblem, trials: Array, shapes: Array, start: Array) -> None:
        self.trials, self.shapes = trials, shapes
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

    def solve(self) -> Solution:
        from scipy.optimize import minimize

        # The criterion is flat at both ends and can have two dips, so a coarse scan comes first.
        log_lambda = self.centre.copy()
        for axis in np.eye(len(log_lambda)):
            trials = [log_lambda + shift * axis for shift in range(6, -13, -2)]
            log_lambda = min(trials, key=self._criterion)
        level = self._criterion(log_lambda)
        search = minimize(
            lambda shift: self._criterion(log_lambda + shift) - level,
            np.zeros(len(log_lambda)),
            method="L-BFGS-B",
            jac="3-point",
            bounds=[(-_LOG_RANGE, _LOG_RANGE)] * len(log_lambda),
            options={"ftol": 1e-12, "gtol": 1e-6},
        )
        best, penalty = self._fit(log_lambda + search.x)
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
            nuisance={"edf": edf.tolist(), "lambda": np.exp(log_lambda + search.x).tolist()},
        )
