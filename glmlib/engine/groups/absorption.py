"""Fitting a GLM whose predictor has, beside X beta, an effect for each level of some factors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from glmlib.design.matrices import Dense
from glmlib.engine.glm.problem import GlmProblem, edges
from glmlib.engine.groups.factors import Factors
from glmlib.engine.linalg import Basis, inverse_root, quick_basis, solve
from glmlib.engine.line_search import HALVINGS, backtrack
from glmlib.engine.solution import Solution
from glmlib.errors import ModelError
from glmlib.families import Family
from glmlib.foundation.arrays import Array
from glmlib.links import Link

#: A column is explained when this little of it is left: R's tolerance in lm.
EXPLAINED = 1e-7


def pulls(y: Array, family: Family, link: Link) -> Array:
    """+1 or -1 where the response could only be met by an infinite predictor."""
    found = np.zeros(len(y))
    for end, limit, way in edges(family, link):
        found += way * (y == end) * (abs(limit) == np.inf)
    return found


def separated_levels(factors: Factors, pull: Array, used: Array) -> tuple[Array, Array]:
    """The sign of each level's infinite effect, and of each row's: all its rows pull one way.

    Dropping them can leave another factor's level so in turn.
    """
    levels, rows = np.zeros(factors.starts[-1]), np.zeros(len(pull))
    while pull.any():
        left = used & (rows == 0)
        sizes, sums = factors.totals(left * 1.0), factors.totals(left * pull)
        if not (fresh := (sizes > 0) & (np.abs(sums) == sizes)).any():
            break
        levels[fresh] = np.sign(sums[fresh])
        rows += pull * (left & (factors.dummies @ (fresh * 1.0) > 0))
    return levels, rows


@dataclass(frozen=True)
class Absorbed:
    solution: Solution
    effects: Array
    #: The rows' total weight at the fit: the information for their common level.
    mass: float
    #: The sign of each row's infinite predictor, where X has a hand in it.
    runaway: Array


def fit_absorbed(problem: GlmProblem, factors: Factors, max_iter: int) -> Absorbed:
    """Every row must have some weight."""
    found, last, last_beta = _Newton(problem, factors).fit(max_iter)
    # At a finite maximum the last step is nothing. Along a way to infinity it is still long.
    pull = pulls(problem.y, problem.family, problem.link)
    is_gone = pull * last > 0.02
    if not is_gone.any() or (np.abs(last) * (pull * last <= 0)).max() > 1e-3:
        return found
    if is_gone.all():
        raise ModelError("the data are completely separated, so no coefficient is finite")
    rows = np.flatnonzero(~is_gone)
    limit, before = fit_absorbed(problem.rows(rows), factors.rows(rows), max_iter), found.solution
    runaway, after = pull * is_gone, limit.solution
    runaway[rows] = limit.runaway
    fresh = [k for k, j in enumerate(after.aliased) if j not in before.aliased]
    if fresh and after.null_space is not None:
        free = after.null_space[:, fresh]
        direction = free @ last_beta[np.array(after.aliased)[fresh]]
        if after.free_space is not None and after.direction is not None:
            free, direction = np.hstack([free, after.free_space]), direction + after.direction / 1e3
        after = replace(after, free_space=free, direction=direction)
    after = replace(after, aliased=before.aliased, null_space=before.null_space)
    return replace(limit, solution=after, runaway=runaway)


class _Newton:
    """Newton's method in beta and the effects together, which are eliminated at each step."""

    def __init__(self, problem: GlmProblem, factors: Factors) -> None:
        self.problem, self.factors, self.mu = problem, factors, problem.starting_means()
        self.first = problem.first_regression(self.mu)
        # X is swept once, accurately. Later weights then need only small corrections.
        self.basis, self.x, self.swept = _swept(problem.matrix.dense(), factors, self.first[0])
        self.corrections = np.zeros_like(self.swept[:, : self.x.shape[1]])

    def _at(self, eta: Array, observed: bool = True) -> tuple[float, Array, Array]:
        problem = self.problem
        deviance, score, weight = problem.family.local(problem.y, eta, problem.link, observed)
        if observed and not problem.natural and not weight.min() > 0:
            return self._at(eta, observed=False)
        return float(problem.weights @ deviance), problem.weighted(score), problem.weighted(weight)

    def _step(self, score: Array, weight: Array, tolerance: float) -> tuple[Array, Array, Array]:
        """In beta and in the effects, and beta's information."""
        weighted, p = np.column_stack([self.x * weight[:, None], score]), self.x.shape[1]
        totals = self.factors.totals(weighted)
        start = np.column_stack([self.corrections, np.zeros(len(totals))])
        solved = self.factors.solve(weight, totals, tolerance, start)
        self.corrections = solved[:, :p]
        reduced = self.x.T @ weighted - totals[:, :p].T @ solved
        beta = solve(reduced[:, :p], reduced[:, p])
        return beta, solved[:, p] - self.corrections @ beta, reduced[:, :p]

    def _moved(self, beta: Array, effects: Array) -> Array:
        return self.x @ beta + self.factors.dummies @ effects

    def _start(self) -> tuple[Array, Array, Array, tuple[float, Array, Array]]:
        """IRLS's first step if its means are valid, and else a constant mean."""
        problem, (weight, target) = self.problem, self.first
        beta, effects, _ = self._step(target, weight, 1e-3)
        for _ in range(2):
            eta = self._moved(beta, effects) + problem.offset
            if np.isfinite((at := self._at(eta))[0]):
                return beta, effects, eta, at
            level = problem.link.link(np.array([np.average(self.mu, weights=problem.weights)]))
            beta, effects = 0 * beta, level * (np.arange(len(effects)) < self.factors.sizes[0])
        raise ModelError(f"no valid start was found under the {problem.link.name} link")

    def _search(
        self, eta: Array, move: Array, ceiling: float
    ) -> tuple[float, tuple[float, Array, Array]] | None:
        return backtrack(lambda share: self._at(eta + share * move), ceiling, HALVINGS[:40])

    def fit(self, max_iter: int) -> tuple[Absorbed, Array, Array]:
        """With the last step, in the rows and in the coefficients."""
        beta, effects, eta, (deviance, score, weight) = self._start()
        size, converged, iteration = self.problem.size(self.mu), False, 0
        while iteration < max_iter and not converged:
            iteration += 1
            step, shift, information = self._step(score, weight, 1e-4)
            move = self._moved(step, shift)
            converged = float(move @ score) <= 1e-14 * deviance + 1e-24 * size
            if not (searched := self._search(eta, move, deviance + 1e-14 * size)):
                break
            length, (deviance, score, weight) = searched
            beta, effects, eta = beta + length * step, effects + length * shift, eta + length * move
        weight = weight if self.problem.natural else self._at(eta, observed=False)[2]
        inner, basis = inverse_root(self._step(0 * score, weight, 1e-6)[2], np.inf), self.basis
        solution = Solution(
            basis.change @ beta,
            basis.change * np.nan if inner is None else basis.change @ inner,
            max(deviance, 0.0),
            iteration,
            converged and inner is not None,
            basis.aliased,
            basis.null_space if basis.aliased else None,
        )
        effects = effects - self.swept @ solution.params
        found = Absorbed(solution, effects, float(weight.sum()), np.zeros(len(eta)))
        return found, move, basis.change @ step


def _swept(x: Array, factors: Factors, weights: Array) -> tuple[Basis, Array, Array]:
    """What the factors leave of X, in orthonormal columns; and the effects that they took."""
    means = weights @ x / weights.sum()
    effects = factors.project(weights, centred := x - means)
    left = centred - factors.dummies @ effects
    lengths = [np.sqrt(weights @ part**2) for part in (left, centred)]
    left[:, lengths[0] <= EXPLAINED * lengths[1] + 1e-14 * np.abs(means) * weights.sum() ** 0.5] = 0
    effects[: factors.sizes[0]] += means
    basis = quick_basis(Dense(left), weights, EXPLAINED)
    return basis, left @ basis.change, effects
