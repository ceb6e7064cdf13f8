"""Newton's method with step control: the one optimiser behind every model.

A model supplies a function from parameters to a `Point`. With expected information this is Fisher
scoring, which for a regression is iteratively reweighted least squares on d eta / d beta.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from glmlib.engine.constraints import Constraints
from glmlib.engine.linalg import solve
from glmlib.engine.line_search import HALVINGS, backtrack
from glmlib.foundation.arrays import Array

#: Damped steps that gain nothing mean that a parameter is running off to infinity.
_MOST_IDLE = 5


class Point(NamedTuple):
    """Minus twice a log-likelihood (NaN where it is undefined), its score and its information."""

    objective: float
    score: Array
    information: Array

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.objective + sum(self.information.diagonal().tolist()))


Likelihood = Callable[[Array], Point]


class Optimum(NamedTuple):
    params: Array
    point: Point
    iterations: int
    converged: bool


@dataclass(frozen=True)
class Control:
    #: The size of the sums inside the objective, which sets how far rounding lets it fall.
    size: float = 1.0
    #: Stop when a step would lower the objective by less than this share of it.
    tolerance: float = 1e-15
    max_iter: int = 200
    #: Shorten failed steps by turning them towards the gradient, for curved predictors.
    damped: bool = False
    constraints: Constraints | None = None
    #: A fall too small to matter, for an objective that can itself tend to zero.
    floor: float = 0.0

    def negligible(self, objective: float) -> float:
        return self.tolerance * abs(objective) + 1e-26 * self.size + self.floor


def minimise(
    likelihood: Likelihood, params: Array, control: Control, point: Point | None = None
) -> Optimum:
    """Descend from `params`, where the objective must be finite."""
    point = point or likelihood(params)
    previous_gain, scale, idle = np.inf, 0 * params, 0
    for iteration in range(1, control.max_iter + 1):
        step = _newton_step(params, point, control)
        # The Newton decrement: the fall that the quadratic model predicts. It does not depend on
        # the parameters' units, and unlike a small change in deviance it is not fooled by a flat
        # likelihood (Boyd and Vandenberghe, Convex Optimization, 9.5).
        gain = float(step.dot(point.score))
        if _has_converged(gain, previous_gain, point.objective, control):
            return Optimum(params + step, point, iteration, True)
        if control.damped:
            # Damping remembers past curvature, as in Moré's scaling, or a parameter whose effect
            # fades could not be reined in. It forgets too, or a wild start would freeze the rest.
            scale = np.maximum(scale / 10, np.abs(point.information.diagonal()))
        trials = _trial_steps(point, step, scale if control.damped else None)
        found = _search(likelihood, params, point, trials, control)
        if found and control.damped:
            fall = point.objective - found[1].objective
            idle = idle + 1 if _is_rounding(fall, point.objective, control) else 0
        if found is None or idle > _MOST_IDLE:
            return Optimum(params, point, iteration, _is_rounding(gain, point.objective, control))
        (params, point), previous_gain = found, gain
    return Optimum(params, point, control.max_iter, False)


def _newton_step(params: Array, point: Point, control: Control) -> Array:
    if control.constraints is None:
        return solve(point.information, point.score)
    return control.constraints.step(params, point.score, point.information)


def _has_converged(gain: float, previous: float, objective: float, control: Control) -> bool:
    stalled = gain >= previous and _is_rounding(gain, objective, control)
    return gain <= control.negligible(objective) or stalled


def _is_rounding(gain: float, objective: float, control: Control) -> bool:
    return gain <= 1e-12 * abs(objective) + 1e-20 * control.size


def _search(
    likelihood: Likelihood, params: Array, point: Point, trials: Iterator[Array], control: Control
) -> tuple[Array, Point] | None:
    def after(step: Array) -> Point:
        reached = likelihood(params + step)
        return reached if reached.is_finite else reached._replace(objective=np.nan)

    ceiling = point.objective + 1e-14 * (abs(point.objective) + control.size)
    found = backtrack(after, ceiling, trials)
    return found and (params + found[0], found[1])


def _trial_steps(point: Point, step: Array, scale: Array | None) -> Iterator[Array]:
    yield step
    for attempt, share in enumerate(HALVINGS[1:], 1):
        if scale is not None and attempt < 20:
            ridge = 10.0 ** (attempt - 7) * np.diag(scale)
            yield solve(point.information + ridge, point.score)  # Levenberg and Marquardt.
        else:
            yield step * share


def restrict(likelihood: Likelihood, params: Array, free: Array) -> Likelihood:
    """The likelihood in the `free` parameters, the others being held as in `params`."""
    if len(free) == len(params):
        return likelihood

    def restricted(values: Array) -> Point:
        whole = params.copy()
        whole[free] = values
        objective, score, information = likelihood(whole)
        return Point(objective, score[free], information[np.ix_(free, free)])

    return restricted


def differentiate(function: Callable[[Array], Array], at: Array, steps: Array) -> Array:
    """The Jacobian by central differences, with one column for each parameter."""
    shifts = zip(np.diag(steps), steps, strict=True)
    slopes = [(function(at + shift) - function(at - shift)) / (2 * step) for shift, step in shifts]
    return np.stack(slopes, axis=-1)
