"""What a model predicts, and the predictors that it comes from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from glmlib.design.matrices import Matrix, Rows
from glmlib.engine.linalg import along
from glmlib.engine.solution import Solution
from glmlib.foundation.arrays import Array
from glmlib.links import LINKS, Link


@dataclass(frozen=True)
class LevelShares:
    """How much of each absorbed level's effect each row has: `classes @ shares`, both sparse."""

    classes: Any
    shares: Any

    def dot(self, effects: Array) -> Array:
        return self.classes @ (self.shares @ effects)

    def tdot(self, rows: Rows, values: Array) -> Array:
        classes = self.classes if isinstance(rows, slice) else self.classes[rows]
        return self.shares.T @ (classes.T @ values)


@dataclass(frozen=True)
class Predictor:
    """A predictor at some rows, with its derivatives in the parameters."""

    eta: Array
    gradient: Matrix
    #: Its derivatives in the effects of any absorbed factors.
    levels: LevelShares | None = None


class Outcome(NamedTuple):
    #: What it is of the response, such as its "mean" or its "median". For sentences only.
    name: str = "mean"
    #: From the outcome to the scale of a single predictor.
    link: Link = LINKS["identity"]
    bounds: tuple[float, float] = (-np.inf, np.inf)
    #: If there are several linear predictors.
    predictor_names: Sequence[str] = ()
    #: Those of a response that has several. Fitted values then have a column for each.
    categories: Sequence[str] = ()
    #: The label that counts as a success, when a binary response came as two labels.
    success: str | None = None
    #: What exp(coefficient) is, if the model has no scale but that of such ratios.
    ratio_name: str | None = None

    @property
    def is_probability(self) -> bool:
        return self.bounds == (0, 1)

    def mean(self, eta: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.link.inverse(eta)


def linear_predictor(solution: Solution, matrix: Matrix, offset: Array) -> Predictor:
    """X beta + offset, or its limit where separation carries it off."""
    eta = matrix.times(solution.params)
    eta += offset
    if solution.free_space is not None and solution.direction is not None:
        known = ~np.isnan(eta)
        for rows, block in matrix.dense_blocks():
            runaway = along(block, solution.free_space).any(axis=1) & known[rows]
            way = along(block, solution.direction)
            limit = np.where(way > 0, np.inf, np.where(way < 0, -np.inf, np.nan))
            eta[rows] = np.where(runaway, limit, eta[rows])
    return Predictor(eta, matrix)


def etas_of(predictors: Sequence[Predictor]) -> Array:
    """Their values, n by k."""
    return np.array([at.eta for at in predictors]).T


def sizes_of(predictors: Sequence[Predictor]) -> Array:
    """The root mean square of each column of the fitted rows' gradients, or else 1."""
    count = len(predictors[0].eta)
    squares = sum(at.gradient.gram(np.full(count, 1 / count)).diagonal() for at in predictors)
    return np.where(squares > 0, np.sqrt(squares), 1)


def moves_along(gradient: Matrix, space: Array, sizes: Array) -> Array:
    """The one test of what the data determine: does each direction in `space` move each row?

    Columns count in units of their `sizes`, so that the rounding of one cannot pass for a move in
    another.
    """
    lengths = sizes @ np.abs(space)
    each = (
        np.abs(block @ space) > 1e-7 * np.outer(np.abs(block / sizes).max(axis=1), lengths)
        for _, block in gradient.dense_blocks()
    )
    return np.concatenate(list(each))
