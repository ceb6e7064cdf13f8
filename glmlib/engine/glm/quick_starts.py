"""Starts so close that one careful Newton iteration, which checks them, finishes the fit."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from glmlib.engine.glm.problem import GlmProblem
from glmlib.engine.linalg import inverse_root, solve
from glmlib.engine.newton import Control, minimise
from glmlib.foundation.arrays import Array

_MOST_PASSES = 10
_MOST_BARE_STEPS = 6


def is_large(problem: GlmProblem) -> bool:
    n, p = problem.matrix.shape
    return n >= max(100_000, 200 * p)


def warm_start(problem: GlmProblem, control: Control) -> Array | None:
    """For a large problem, in which forming X'WX costs p times as much as the score.

    A sample of the rows gives a rough estimate and its curvature, and score-only passes over all
    the rows then polish it.
    """
    n, p = problem.matrix.shape
    stride = max(8, min(n // max(1000 * p, 20_000), 64))
    # One row from each run of `stride`, at random lest the rows repeat with that period.
    picks = np.arange(0, n - stride, stride)
    sample = problem.rows(picks + np.random.default_rng(0).integers(stride, size=len(picks)))

    weight, target = sample.first_regression(sample.starting_means())
    gram = sample.matrix.gram(weight)
    if inverse_root(gram) is None:
        return None
    params = solve(gram, sample.matrix.tdot(target))
    point = sample(params)
    if not np.isfinite(point.objective):
        return None
    rough = minimise(sample, params, Control(tolerance=p / len(picks) / 10, max_iter=15), point)
    root = inverse_root(rough.point.information * problem.weights.sum() / sample.weights.sum())
    if root is None or not rough.converged:
        return None
    deviance = rough.point.objective * n / len(picks)
    return _polish(problem, rough.params, root @ root.T, control.negligible(deviance))


def _polish(problem: GlmProblem, params: Array, inverse: Array, negligible: float) -> Array:
    """BFGS with unit steps, for as long as each pass gains digits."""
    score = problem.score(params)
    step = inverse @ score
    for _ in range(_MOST_PASSES):
        gain, new_score = step @ score, problem.score(params + step)
        change = score - new_score
        if (curvature := step @ change) > 0:
            turned = inverse @ change / curvature
            half = np.outer(step, (1 + change @ turned) / curvature / 2 * step - turned)
            inverse = inverse + half + half.T
        rate = new_score @ inverse @ new_score / gain
        if not rate < 0.2:
            return params + step if rate < 1 else params
        params, score, step = params + step, new_score, inverse @ new_score
        if gain * rate**2 < negligible / 2:
            break
    return params + step


def bare_newton_steps(problem: GlmProblem, start: Array, control: Control) -> tuple[Array, int]:
    """Bare Newton steps, and their number, for a small problem under its natural link.

    Deviances and step control are most of such a fit's cost. The steps count only if they close
    in fast, and the careful iteration still has the last word.
    """
    if not problem.natural or len(problem.blocks) > 1 or control.max_iter < 10 * _MOST_BARE_STEPS:
        return start, 0
    matrix, inverse, variance = problem.matrix, problem.link.inverse, problem.family.variance
    params, previous = start, np.inf
    for taken in range(1, _MOST_BARE_STEPS + 1):
        mu = inverse(problem.eta(params))
        score = matrix.tdot(problem.weighted(problem.y - mu))
        _, step, failed = lapack.dposv(matrix.gram(problem.weighted(variance(mu))), score)
        gain = step.dot(score)
        if failed or not gain < previous / 4:
            break
        params, previous = params + step, gain
        if gain < 1e-8 * control.size:  # The next would be about its square.
            return params, taken
    return start, 0
