"""Firth's (1993) bias reduction, whose estimates are finite even under separation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from glmlib.design.matrices import Dense
from glmlib.engine.glm.problem import GlmProblem
from glmlib.engine.linalg import find_basis, inverse_root, is_positive_definite
from glmlib.engine.newton import Control, Point, differentiate, minimise, restrict
from glmlib.engine.solution import Solution
from glmlib.foundation.arrays import Array


def fit_firth(problem: GlmProblem, held: dict[int, float], max_iter: int) -> Solution:
    """Solve U + X' (h mu'' / 2 mu') = 0, h being the leverages.

    Under a natural link that is the gradient of the likelihood penalised by Jeffreys's prior,
    which is then the objective. Under others it is no gradient, and its length is minimised.
    """
    problem = problem.rows(np.flatnonzero(problem.weights))
    with np.errstate(all="ignore"):
        weight, target = problem.first_regression(problem.starting_means())
        basis = find_basis(problem.matrix, weight)
        x, change = problem.matrix.dense()[:, basis.kept], basis.change[basis.kept]
        orthonormal = x @ change
        reduced = replace(problem, matrix=Dense(orthonormal))
        back = np.linalg.inv(change)

        def adjusted(params: Array) -> Point:
            objective, score, information = _adjusted(reduced, back @ params)
            return Point(objective, score @ back, back.T @ information @ back)

        params = change @ (target @ orthonormal)
        fixed = {int(np.searchsorted(basis.kept, j)): value for j, value in held.items()}
        params[list(fixed)] = list(fixed.values())
        free = np.delete(np.arange(len(params)), list(fixed))
        control = Control(problem.weights.sum(), max_iter=5 * max_iter)
        best = minimise(restrict(adjusted, params, free), params[free], control)
        params[free] = best.params
        root = inverse_root(reduced.expected(back @ params).information, np.inf)
    assert root is not None  # The objective is finite only where the information has a root.
    solution = Solution(
        params, change @ root, best.point.objective, best.iterations, best.converged
    )
    return replace(
        solution.embedded(basis.kept, np.zeros(problem.matrix.shape[1])),
        aliased=basis.aliased,
        null_space=basis.null_space if basis.aliased else None,
    )


def _adjusted(problem: GlmProblem, params: Array) -> Point:
    point = _adjusted_score(problem, params)
    if not np.isfinite(point.objective):
        return point
    if not problem.natural:
        return point._replace(
            objective=float(point.score @ np.linalg.solve(point.information, point.score))
        )
    if len(params) > 30:
        return point
    # With few observations the penalty bends as much as the likelihood, and scoring oscillates.
    steps = np.full(len(params), 1e-4)
    bend = -differentiate(lambda at: _adjusted_score(problem, at).score, params, steps)
    usable = np.isfinite(bend).all() and is_positive_definite(bend)
    return point._replace(information=bend) if usable else point


def _adjusted_score(problem: GlmProblem, params: Array) -> Point:
    deviance, score, information = problem.expected(params)
    root = inverse_root(information, np.inf)
    if root is None:
        return Point(np.nan, score, information)
    eta, link = problem.eta(params), problem.link
    weight = problem.weights * problem.family.local(problem.y, eta, link).weight
    leverage = weight * problem.matrix.row_norms(root)
    nudge = np.nan_to_num(leverage * link.curvature(eta) / (2 * link.slope(eta)))
    penalty = 2 * np.log(root.diagonal()).sum()
    return Point(deviance + penalty, score + problem.matrix.tdot(nudge), information)
