"""Fitting a GLM whose predictor has, beside X beta, an effect for each level of some factors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from glmlib.design.matrices import Dense
from glmlib.engine.glm.problem import GlmProblem, edges
from glmlib.engine.groups.bands import Band
from glmlib.engine.groups.factors import Factors
from glmlib.engine.linalg import Basis, inverse_root, quick_basis, solve
from glmlib.engine.line_search import HALVINGS, backtrack
from glmlib.engine.solution import Solution
from glmlib.errors import ModelError
from glmlib.families import Family
from glmlib.foundation.arrays import Array
from glmlib.foundation.parallel import map_blocks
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


class _Part:
    """One band's rows. Their predictor is at `eta`, and a step would add `move` to it."""

    def __init__(self, problem: GlmProblem, band: Band, mu: Array) -> None:
        own = problem.rows(band.rows)
        self.band, self.x = band, np.array(own.matrix.dense().T, order="C")
        self.problem = replace(own, matrix=Dense(np.empty((len(own.y), 0))))
        self.weight, self.score = own.first_regression(mu[band.rows])
        self.eta, self.move = own.offset, np.zeros(len(own.y))

    def look(self, share: float, observed: bool = True) -> float:
        """The deviance after a share of the move. The score and the weights follow it there."""
        problem, eta = self.problem, self.eta + share * self.move
        deviance, score, weight = problem.family.local(problem.y, eta, problem.link, observed)
        if observed and not problem.natural and not weight.min() > 0:
            return self.look(share, observed=False)
        self.score, self.weight = problem.weighted(score), problem.weighted(weight)
        return float(problem.weights.dot(deviance))

    def sums(self) -> tuple[Array, Array]:
        """The totals of W X, the score and the weights; and X' times the first two."""
        weighted = self.x * self.weight
        products = np.column_stack([self.x.dot(weighted.T), self.x.dot(self.score)])
        return self.band.totals([*weighted, self.score, self.weight]), products

    def aim(self, beta: Array, effects: Array) -> float:
        """Returns the fall in the deviance that the move promises."""
        self.move = beta.dot(self.x) + self.band.spread(effects)
        return float(self.move.dot(self.score))

    def advance(self, share: float) -> None:
        self.eta = self.eta + share * self.move

    def take_from_x(self, effects: Array) -> Array:
        """Returns the weighted sum of squares that is left of each column."""
        for column, own in zip(self.x, effects.T, strict=True):
            column -= self.band.spread(own)
        return (self.x**2).dot(self.weight)


class _Newton:
    """Newton's method in beta and the effects together, which are eliminated at each step."""

    def __init__(self, problem: GlmProblem, factors: Factors) -> None:
        self.problem, self.bands, self.mu = problem, factors.bands, problem.starting_means()
        self.parts = list(map_blocks(lambda band: _Part(problem, band, self.mu), self.bands.each))
        # X is swept once, accurately. Later weights then need only small corrections.
        self.basis, self.swept = self._sweep()
        self.corrections = np.zeros((len(self.swept), len(self.basis.kept)))

    def _each(self, work: Callable[..., Any], *given: object) -> list[Any]:
        return list(map_blocks(lambda part: work(part, *given), self.parts))

    def _sums(self) -> tuple[Array, Array]:
        totals, products = zip(*self._each(_Part.sums), strict=True)
        return self.bands.joined(totals), np.sum(products, axis=0)

    def _effects(
        self, totals: Array, sizes: Array, tolerance: float, start: Array | None = None
    ) -> Array:
        weights = [part.weight for part in self.parts]
        return self.bands.solve(weights, sizes, totals, tolerance, start)

    def _sweep(self) -> tuple[Basis, Array]:
        """Leave in X what the factors do not explain, orthonormal. With the effects they took."""
        weights = np.concatenate([part.weight for part in self.parts])
        means = sum(part.x.dot(part.weight) for part in self.parts) / weights.sum()
        for part in self.parts:
            part.x -= means[:, None]
        totals, products = self._sums()
        effects = self._effects(totals[:, :-2], totals[:, -1], 1e-13)
        left = np.sqrt(np.sum(self._each(_Part.take_from_x, effects), axis=0))
        centred = np.sqrt(products.diagonal())
        x = np.hstack([part.x for part in self.parts])
        x[left <= EXPLAINED * centred + 1e-14 * np.abs(means) * weights.sum() ** 0.5] = 0
        basis = quick_basis(Dense(x.T), weights, EXPLAINED)
        for part in self.parts:
            part.x = basis.change.T.dot(part.x)
        effects[: self.bands.lead] += means
        return basis, effects

    def _step(self, tolerance: float) -> tuple[Array, Array, Array]:
        """In beta and in the effects, and beta's information."""
        (totals, products), p = self._sums(), self.corrections.shape[1]
        start = np.column_stack([self.corrections, np.zeros(len(totals))])
        solved = self._effects(totals[:, :-1], totals[:, -1], tolerance, start)
        self.corrections = solved[:, :p]
        reduced = products - totals[:, :p].T @ solved
        beta = solve(reduced[:, :p], reduced[:, p])
        return beta, solved[:, p] - self.corrections @ beta, reduced[:, :p]

    def _look(self, share: float, observed: bool = True) -> tuple[float]:
        return (sum(self._each(_Part.look, share, observed)),)

    def _start(self) -> tuple[Array, Array, float]:
        """IRLS's first step if its means are valid, and else a constant mean."""
        problem, (beta, effects, _) = self.problem, self._step(1e-3)
        for _ in range(2):
            self._each(_Part.aim, beta, effects)
            if np.isfinite(deviance := self._look(1)[0]):
                self._each(_Part.advance, 1)
                return beta, effects, deviance
            level = problem.link.link(np.array([np.average(self.mu, weights=problem.weights)]))
            beta, effects = 0 * beta, level * (np.arange(len(effects)) < self.bands.lead)
        raise ModelError(f"no valid start was found under the {problem.link.name} link")

    def fit(self, max_iter: int) -> tuple[Absorbed, Array, Array]:
        """With the last step, in the rows and in the coefficients."""
        beta, effects, deviance = self._start()
        size, converged, iteration = self.problem.size(self.mu), False, 0
        while iteration < max_iter and not converged:
            iteration += 1
            step, shift, _ = self._step(1e-4)
            converged = sum(self._each(_Part.aim, step, shift)) <= 1e-14 * deviance + 1e-24 * size
            if not (searched := backtrack(self._look, deviance + 1e-14 * size, HALVINGS[:40])):
                break
            length, (deviance,) = searched
            beta, effects = beta + length * step, effects + length * shift
            self._each(_Part.advance, length)
        if not (searched and self.problem.natural):
            self._look(0, observed=False)
        move = np.empty(len(self.mu))
        for part in self.parts:
            move[part.band.rows], part.score = part.move, np.zeros(len(part.move))
        inner, basis = inverse_root(self._step(1e-6)[2], np.inf), self.basis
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
        mass = sum(float(part.weight.sum()) for part in self.parts)
        return Absorbed(solution, effects, mass, np.zeros(len(move))), move, basis.change @ step
