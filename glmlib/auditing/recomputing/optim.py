"""Where R's optim leaves polr and multinom, which then print more digits than are right."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np
from scipy import special

from glmlib.auditing.recomputing.stopping import as_r_stops
from glmlib.engine.glm.problem import GlmProblem
from glmlib.engine.linalg import inverse_root
from glmlib.engine.solution import Solution
from glmlib.families import as_family
from glmlib.foundation.arrays import Array
from glmlib.links import as_link
from glmlib.models.categories.categorical import Categorical
from glmlib.models.categories.ordinal import Ordinal
from glmlib.models.contract.capabilities import CommonSlopes
from glmlib.models.contract.model import Model

#: From parameters to the negative log-likelihood and its gradient.
Objective = Callable[[Array], tuple[float, Array]]
_USUAL_ITERATIONS, _TOLERANCE, _HESSIAN_STEP = 100, 1e-8, 1e-3
_NEGLIGIBLE = np.finfo(float).eps ** 0.5


def _variable_metric(objective: Objective, at: Array, most: int = _USUAL_ITERATIONS) -> Array:
    """Nash's (1990) BFGS, with the constants that R gives it."""
    (value, gradient), unit = objective(at), np.eye(len(at))
    inverse, updates, iterations = unit, 0, 1
    while iterations < most:
        step, has_moved = -inverse @ gradient, False
        while (descent := step @ gradient) < 0 and (10 + at + step != 10 + at).any():
            new, following = objective(at + step)
            if new <= value + 1e-4 * descent:
                has_moved = value - new > _TOLERANCE * (value + _TOLERANCE)
                at, value = at + step, new
                break
            step = step / 5
        if not (has_moved or updates):
            break
        if has_moved:
            change, gradient, iterations = following - gradient, following, iterations + 1
        if has_moved and (bend := step @ change) > 0 and updates < 2 * len(at):
            turn = unit - np.outer(step, change) / bend
            inverse, updates = turn @ inverse @ turn.T + np.outer(step, step) / bend, updates + 1
        else:
            inverse, updates = unit, 0
    return at


def as_optim_stops(given: Model, converged: Solution, goes_on: bool) -> Solution | None:
    """multinom goes on if it may take more iterations, and polr's summary if it has no Hessian."""
    if converged.aliased or converged.free_space is not None:
        return None
    if isinstance(given, CommonSlopes):
        return _as_polr_stops(cast(Ordinal, given), converged, goes_on)
    model = cast(Categorical, given)
    objective, most = _objective_of(model), _USUAL_ITERATIONS * (10 if goes_on else 1)
    params = _variable_metric(objective, 0 * converged.params, most)
    stop = replace(converged, params=params, objective=2 * objective(params)[0])
    change = inverse_root(model.other_information(stop), np.inf)
    if change is None:
        return None
    # It takes a generalised inverse, so that columns of unlike scales get errors far too small.
    axes, spreads, _ = np.linalg.svd(stop.root @ change)
    return replace(stop, root=axes * spreads * (spreads**2 * _NEGLIGIBLE < spreads.min() ** 2))


def _objective_of(model: Categorical) -> Objective:
    parts = model.own_parts()

    def objective(params: Array) -> tuple[float, Array]:
        loglik, score, _ = model.derivatives(model.etas(params, parts))
        gradient = np.zeros_like(params)
        for part, own in zip(parts, score.T, strict=True):
            gradient[part.places] -= (model.weights * own) @ part.matrix
        return -float(model.weights @ loglik), gradient

    return objective


def _as_polr_stops(model: Ordinal, converged: Solution, refits: bool) -> Solution | None:
    """It moves the first threshold, and the logarithms of the gaps between them."""
    if (start := _start_of_polr(model, converged)) is None:
        return None
    first, plain = len(start) - len(model.predictor_names), _objective_of(model)

    def unfolded(own: Array) -> tuple[Array, Array]:
        """The parameters, and their derivatives."""
        sums, gaps = np.eye(len(own)), np.exp(own[first + 1 :])
        sums[first:, first:] = np.tri(len(own) - first)
        return sums @ np.append(own[: first + 1], gaps), sums * np.append(np.ones(first + 1), gaps)

    def objective(own: Array) -> tuple[float, Array]:
        params, jacobian = unfolded(own)
        value, gradient = plain(params)
        return value, gradient @ jacobian

    stop = _variable_metric(objective, start)
    at = _variable_metric(objective, stop) if refits else stop
    steps = _HESSIAN_STEP * np.eye(len(at))
    rises = np.array([objective(at + step)[1] - objective(at - step)[1] for step in steps])
    if (root := inverse_root((rises + rises.T) / (4 * _HESSIAN_STEP), np.inf)) is None:
        return None
    deviance = 2 * objective(stop)[0]
    return replace(
        converged, params=unfolded(stop)[0], root=unfolded(at)[1] @ root, objective=deviance
    )


def _start_of_polr(model: Ordinal, converged: Solution) -> Array | None:
    """From a binary model of the upper half of the categories."""
    count, name = len(model.categories), model.link.name
    link = as_link(name if name in ("logit", "cauchit") else "probit")
    upper, design = model.y[:, count // 2 :].sum(axis=1), model.design
    binary = design.matrix, upper, model.weights, design.offset(), as_family("binomial"), link
    if (stop := as_r_stops(GlmProblem(*binary), converged)) is None:
        return None
    intercept, *slopes = stop.solution.params
    spacing = special.logit(np.arange(1, count) / count) / (1 if name == "logit" else 1.7)
    lowest = spacing[0] - spacing[count // 2 - 1] - intercept
    return np.array([*slopes, lowest, *np.log(np.diff(spacing))])
