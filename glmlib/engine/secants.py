"""Minimising where the slope is exact, and the curvature is dear but can be guessed."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from glmlib.engine.linalg import solve
from glmlib.engine.line_search import HALVINGS, backtrack
from glmlib.engine.newton import Optimum, Point
from glmlib.foundation.arrays import Array


class Slope(NamedTuple):
    """As `Point`, with a rough but positive definite information on demand."""

    objective: float
    score: Array
    guess: Callable[[], Array]


def minimise_by_secants(
    likelihood: Callable[[Array], Slope], params: Array, most: int = 200
) -> Optimum:
    """By the guess while far off, then by BFGS, and last by differences of the score.

    The optimum has that last information.
    """
    at = likelihood(params)
    if not np.isfinite(at.objective):
        return Optimum(params, Point(np.inf, at.score, np.eye(len(params))), 0, False)
    information, measured, where = at.guess(), None, params
    for iteration in range(1, most + 1):
        step = solve(information, at.score)
        gain = float(step @ at.score)
        is_stale = measured is None or (params - where) @ information @ (params - where) > 1e-5
        if is_stale and (gain < 1e-6 or iteration % 25 == 0):
            measured, where = _by_differences(likelihood, params, at.score, information), params
            information = _definite(measured, information)
            continue
        trials = [] if gain < 1e-11 else (params + share * step for share in HALVINGS[:20])
        found = backtrack(likelihood, at.objective + 1e-13 * abs(at.objective) + 1e-9, trials)
        if found is None:
            if is_stale:
                measured = _by_differences(likelihood, params, at.score, information)
            assert measured is not None
            return Optimum(params, Point(at.objective, at.score, measured), iteration, gain < 1e-5)
        change, fall = found[0] - params, at.score - found[1].score
        params, at = found
        is_far = gain > 1 and iteration < 10
        information = at.guess() if is_far else _updated(information, change, fall)
    return Optimum(params, Point(at.objective, at.score, information), most, False)


def _updated(information: Array, change: Array, fall: Array) -> Array:
    """BFGS, with Powell's damping to keep it positive definite."""
    expected = information @ change
    assumed, seen = change @ expected, change @ fall
    if seen < 0.2 * assumed:
        share = 0.8 * assumed / (assumed - seen)
        fall = share * fall + (1 - share) * expected
    return (
        information
        + np.outer(fall, fall) / (change @ fall)
        - np.outer(expected, expected) / assumed
    )


def _by_differences(
    likelihood: Callable[[Array], Slope], params: Array, score: Array, rough: Array
) -> Array:
    """Each step is a thousandth of a standard error."""
    steps = np.minimum(1e-3 / np.sqrt(rough.diagonal()), 1e-3 * (1 + np.abs(params)))
    bend = (
        np.array([score - likelihood(params + shift).score for shift in np.diag(steps)])
        / steps[:, None]
    )
    return (bend + bend.T) / 2


def _definite(information: Array, rough: Array) -> Array:
    scale = np.outer(*[np.sqrt(rough.diagonal())] * 2)
    values, vectors = np.linalg.eigh(np.nan_to_num(information / scale))
    return (vectors * np.maximum(np.abs(values), 1e-6)) @ vectors.T * scale
