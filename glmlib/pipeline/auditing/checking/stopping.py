"""Where other programs stop iterating, which is soon enough to move the last printed digits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from glmlib.arrays import Array
from glmlib.engine.linalg import find_basis
from glmlib.engine.problem import GlmProblem
from glmlib.engine.solution import Solution

_MOST_ITERATIONS, _TOLERANCE = 25, 1e-8


def _step(problem: GlmProblem, eta: Array) -> tuple[Array, Array, Array]:
    """One of Fisher scoring: the new coefficients, and the root and weights from before it."""
    _, score, weight = problem.family.local(problem.y, eta, problem.link)
    weight, score = problem.weighted(weight), problem.weighted(score)
    root = find_basis(problem.matrix, weight).change
    target = problem.matrix.tdot(weight * (eta - problem.offset) + score)
    return root @ (target @ root), root, weight


def _deviance(problem: GlmProblem, eta: Array) -> float:
    return float(problem.weights @ problem.family.local(problem.y, eta, problem.link).deviance)


def _stopped(converged: Solution, params: Array, root: Array, deviance: float) -> Solution:
    return replace(
        converged, params=params, root=root, objective=deviance, free_space=None, direction=None
    )


def as_r_stops(problem: GlmProblem, converged: Solution) -> tuple[Solution, float] | None:
    """With Pearson's statistic as summary.glm forms it, from the last iteration's weights."""
    y, name = problem.y, problem.family.name
    starts = {"poisson": y + 0.1, "negative_binomial": y + (y == 0) / 6}
    mu = starts.get(name.removeprefix("quasi"), problem.family.start(y, problem.weights))
    eta = problem.link.link(mu)
    deviance = _deviance(problem, eta)
    for _ in range(_MOST_ITERATIONS):
        if not np.isfinite(deviance):
            return None
        params, root, weight = _step(problem, eta)
        eta, before = problem.eta(params), deviance
        deviance = _deviance(problem, eta)
        if abs(deviance - before) < _TOLERANCE * (abs(deviance) + 0.1):
            break
    working = (y - problem.link.inverse(eta)) / problem.link.slope(eta)
    return _stopped(converged, params, root, deviance), float(weight @ working**2)


def as_sas_stops(problem: GlmProblem, converged: Solution) -> tuple[Solution, float] | None:
    """From the intercept alone, until the relative gradient is small."""
    if problem.family.name != "binomial" or problem.offset.any():
        return None
    overall = problem.link.link(np.array([np.average(problem.y, weights=problem.weights)]))
    params = _step(problem, np.full(len(problem.y), overall[0]))[0]
    for _ in range(_MOST_ITERATIONS):
        if not np.isfinite(deviance := _deviance(problem, eta := problem.eta(params))):
            return None
        following, root, _ = _step(problem, eta)
        if np.sum((problem.score(params) @ root) ** 2) < _TOLERANCE * (deviance / 2 + 1e-6):
            return _stopped(converged, params, root, deviance), np.nan
        params = following
    return None
