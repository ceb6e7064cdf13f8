"""Fitting a GLM: rank, start, iteration, and what the maximum turns out to be."""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import replace
from functools import lru_cache

import numpy as np

from glmlib.design.matrices import Rebased
from glmlib.engine.constraints import Constraints
from glmlib.engine.glm.problem import GlmProblem, edges
from glmlib.engine.glm.quick_starts import bare_newton_steps, is_large, warm_start
from glmlib.engine.glm.separation import find_separation
from glmlib.engine.linalg import Basis, find_aliasing, find_basis, inverse_root, solve
from glmlib.engine.newton import Control, Optimum, Point, minimise
from glmlib.engine.solution import Solution
from glmlib.errors import DataError, ModelError
from glmlib.foundation.arrays import Array
from glmlib.foundation.parallel import serial_blas, sum_blocks
from glmlib.links import Link

# The limits on eta lie this share of its size inside its range, so that no variance is zero.
_MARGIN = 1e-11


class NonFiniteMatrix(DataError):
    """Found in passing from X'WX, which saves a pass over a large matrix to look for it."""


def fit_glm(problem: GlmProblem, start: Array | None = None, max_iter: int = 200) -> Solution:
    if np.count_nonzero(problem.weights) < len(problem.weights):
        problem = problem.rows(np.flatnonzero(problem.weights))
    with np.errstate(all="ignore"), serial_blas() if len(problem.blocks) > 1 else nullcontext():
        return _fit(problem, start, max_iter)


def _fit(problem: GlmProblem, start: Array | None, max_iter: int) -> Solution:
    n, p = problem.matrix.shape
    if not n:
        return Solution(
            np.zeros(p), np.zeros((p, 0)), 0.0, aliased=tuple(range(p)), null_space=np.eye(p)
        )
    if not p:
        deviance = float(problem.expected(np.zeros(0)).objective)
        ends = edges(problem.family, problem.link)
        if any(((problem.offset == eta) & (problem.y != end)).any() for end, eta, _ in ends):
            deviance = np.inf
        return Solution(np.zeros(0), np.zeros((0, 0)), deviance)
    mu = None if is_large(problem) else problem.starting_means()
    control = Control(
        problem.rough_size() if mu is None else problem.size(mu), min(1e-15, 1e-11 / n), max_iter
    )
    is_constrained = _has_constraints(problem)

    if start is None and not is_constrained and is_large(problem):
        start = warm_start(problem, control)
    if start is not None and not is_constrained:
        point = problem(start)
        if np.isfinite(point.objective) and inverse_root(point.information) is not None:
            return _take_limit(problem, _iterate(problem, start, point, control), max_iter)

    mu = problem.starting_means() if mu is None else mu
    weight, target = problem.first_regression(mu)
    gram = _gram(problem, weight)
    root = inverse_root(gram)
    if root is not None and not is_constrained:
        first = root.dot(problem.matrix.tdot(target).dot(root))
        first, taken = bare_newton_steps(problem, first, control)
        params, point = _valid_start(problem, first, mu, weight, control)
        solution = _iterate(problem, params, point, control, taken)
        return _take_limit(problem, solution, max_iter)

    if not np.isfinite(gram).all():
        raise NonFiniteMatrix("the model matrix holds values too large to square, or not finite")
    basis = find_aliasing(problem.matrix, weight, gram)
    if basis.aliased:
        return _fit_kept_columns(problem, basis, start, max_iter)
    solution = _fit_orthonormal(problem, basis.change, mu, control)
    return _take_limit(problem, solution, max_iter)


def _gram(problem: GlmProblem, weight: Array) -> Array:
    matrix = problem.matrix
    if len(problem.blocks) == 1:
        return matrix.gram(weight)
    return sum_blocks(lambda rows: [matrix.rows(rows).gram(weight[rows])], problem.blocks)[0]


def _fit_kept_columns(
    problem: GlmProblem, basis: Basis, start: Array | None, max_iter: int
) -> Solution:
    reduced = replace(problem, matrix=problem.matrix.columns(basis.kept))
    solution = _fit(reduced, None if start is None else start[basis.kept], max_iter)
    whole = solution.embedded(basis.kept, np.zeros(problem.matrix.shape[1]))
    earlier = [] if whole.null_space is None else [whole.null_space]
    return replace(
        whole,
        aliased=tuple(sorted({*basis.aliased, *whole.aliased})),
        null_space=np.hstack([basis.null_space, *earlier]),
    )


def _fit_orthonormal(problem: GlmProblem, change: Array, mu: Array, control: Control) -> Solution:
    """Iterate on Q from X = QR, where the normal equations are safe, and map the answer back."""
    rebased = replace(problem, matrix=Rebased(problem.matrix, change).rows(slice(None)))
    if _has_constraints(problem):
        control = replace(control, constraints=_constraints(rebased, mu))
    weight, target = rebased.first_regression(mu)
    params, point = _valid_start(rebased, rebased.matrix.tdot(target), mu, weight, control)
    solution = _iterate(rebased, params, point, control)
    if control.constraints is not None:
        touching = control.constraints.slack(solution.params) < 10 * _margin(problem.link, mu)
        solution = replace(solution, boundary=int(touching.sum()))
    return replace(solution, params=change @ solution.params, root=change @ solution.root)


def _iterate(
    problem: GlmProblem, params: Array, point: Point, control: Control, taken: int = 0
) -> Solution:
    optimum = minimise(problem, params, control, point)
    return Solution(
        optimum.params,
        _covariance_root(problem, optimum),
        max(float(optimum.point.objective), 0.0),
        taken + optimum.iterations,
        optimum.converged,
    )


def _covariance_root(problem: GlmProblem, optimum: Optimum) -> Array:
    point = optimum.point if problem.natural else problem.expected(optimum.params)
    root = inverse_root(point.information, most_inflation=1e8)
    if root is None:
        weight = problem.family.local(problem.y, problem.eta(optimum.params), problem.link).weight
        root = find_basis(problem.matrix, problem.weights * np.nan_to_num(weight)).change
    return root


def _has_constraints(problem: GlmProblem) -> bool:
    """Whether a response lies on an edge that the link reaches at a finite eta.

    Any other row keeps its own mean off the edge, where its deviance would be infinite.
    """
    ends = edges(problem.family, problem.link)
    return any(abs(eta) < np.inf and (problem.y == end).any() for end, eta, _ in ends)


def _margin(link: Link, mu: Array) -> float:
    return _MARGIN * float(np.abs(link.link(mu)).mean())


def _constraints(problem: GlmProblem, mu: Array, every_row: bool = False) -> Constraints:
    normals, limits = [np.zeros((0, problem.matrix.shape[1]))], [np.zeros(0)]
    for end, eta, way in edges(problem.family, problem.link):
        if np.isfinite(eta) or end == 0 < way:  # The inverse link's limit is at an infinite mean.
            eta, way = (eta, way) if np.isfinite(eta) else (0.0, -way)
            rows = np.flatnonzero(every_row | ((problem.y == end) & (end != 0 or way < 0)))
            normals.append(-way * problem.matrix.rows(rows).dense())
            limits.append(way * (problem.offset[rows] - eta) + _margin(problem.link, mu))
    return Constraints(np.vstack(normals), np.concatenate(limits))


def _valid_start(
    problem: GlmProblem, first: Array, mu: Array, weight: Array, control: Control
) -> tuple[Array, Point]:
    """IRLS's first step if its means are valid; else a constant mean; else any valid means."""

    def constant() -> Array:
        eta = problem.link.link(np.array([np.average(mu, weights=problem.weights)]))
        return solve(_gram(problem, weight), problem.matrix.tdot(weight * (eta - problem.offset)))

    for propose in (
        lambda: first,
        constant,
        lambda: _constraints(problem, mu, True).interior_point(),
    ):
        params = propose()
        if params is None or (control.constraints and control.constraints.slack(params).min() <= 0):
            continue
        point = problem(params)
        if point.is_finite:
            return params, point
    raise ModelError(
        f"no coefficients give a valid {problem.family.name} mean in every row under the "
        f"{problem.link.name} link; add an intercept, or choose another link"
    )


@lru_cache(maxsize=64)
def _closeness(link: Link, end: float, way: float) -> float:
    """A heavy tail, like the cauchit's, flattens the likelihood while the mean is far off."""
    return 1e-7 if abs(link.inverse(np.array(1e3 * way)) - end) < 1e-9 else 1e-2


def suspect_rows(problem: GlmProblem, eta: Array, converged: bool) -> Array | None:
    """+1 or -1 where a fitted mean has all but reached a response that needs an infinite eta."""
    pull = None
    for end, limit, way in edges(problem.family, problem.link):
        if abs(limit) == np.inf:
            furthest = eta[eta.argmax() if way > 0 else eta.argmin()]
            near = _closeness(problem.link, end, way) * max(1.0, problem.y[problem.y.argmax()])
            near = near if converged else np.inf
            if abs(problem.link.inverse(furthest) - end) < near:
                rows = (problem.y == end) & (np.abs(problem.link.inverse(eta) - end) < near)
                pull = way * rows if pull is None else pull + way * rows
    return pull if pull is not None and pull.any() else None


def _take_limit(problem: GlmProblem, solution: Solution, max_iter: int) -> Solution:
    """If the data are separated, the fit that the iteration was heading for."""
    eta = problem.eta(solution.params)
    pull = suspect_rows(problem, eta, solution.converged)
    found = None if pull is None else find_separation(problem.matrix, pull, eta)
    if found is None:
        return solution
    separated, direction = found
    limit = _fit(problem.rows(np.delete(np.arange(len(eta)), separated)), None, max_iter)
    if limit.null_space is None:
        return replace(solution, converged=False)
    free, direction = limit.null_space, limit.null_space @ direction[list(limit.aliased)]
    if limit.free_space is not None and limit.direction is not None:
        # Rows that were still on their way out: the first direction must outweigh theirs.
        lead = np.abs(problem.matrix.dot(direction)[separated]).min()
        drag = np.abs(problem.matrix.dot(limit.direction)).max()
        free = np.hstack([free, limit.free_space])
        direction = direction + limit.direction * lead / (2 * drag)
    return replace(
        limit,
        aliased=(),
        null_space=None,
        free_space=free,
        direction=direction,
        iterations=solution.iterations,
    )
