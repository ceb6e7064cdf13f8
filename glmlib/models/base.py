"""What every model offers, so that inference and diagnostics are written once."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from glmlib.arrays import Array
from glmlib.design.coefficients import Coefficient
from glmlib.design.formula import Formula, Term
from glmlib.design.matrices import Matrix
from glmlib.design.terms import Design
from glmlib.engine.linalg import along, moves, spans
from glmlib.engine.newton import Point
from glmlib.engine.solution import Solution
from glmlib.errors import ModelError, warn

#: Parameters fixed at given values, by position.
Held = Mapping[int, float]


@dataclass(frozen=True)
class Rowwise:
    """A fit seen row by row. Residuals are not yet scaled by the dispersion."""

    y: Array
    fitted: Array
    eta: Array
    deviance: Array
    pearson: Array
    working: Array
    #: Each row's score and expected information for eta.
    score: Array
    weight: Array


@dataclass(frozen=True)
class Predictor:
    """The predictor at some rows, with its derivatives in the parameters."""

    eta: Array
    gradient: Matrix


class Model(ABC):
    """Data and a likelihood, not yet fitted."""

    design: Design
    #: The response and prior weights. Rows of zero weight take no part in the fit.
    y: Array
    weights: Array
    title: str
    estimates_dispersion = False
    has_likelihood = True
    #: Whether the objective is minus twice a log-likelihood that can be profiled and compared.
    can_profile = True
    #: Whether intervals take Student's t rather than the normal as their reference, as in R.
    t_intervals = False
    #: Whether any start that converges leads to the one maximum.
    single_peaked = True

    @property
    def index(self) -> pd.Index:
        return self.design.index

    @property
    def coefficients(self) -> list[Coefficient]:
        return self.design.coefficients

    @property
    def names(self) -> list[str]:
        return [coefficient.name for coefficient in self.coefficients]

    @property
    def labels(self) -> list[str]:
        """The coefficients' names as a report shows them."""
        return [coefficient.label for coefficient in self.coefficients]

    @property
    def formula(self) -> str:
        return str(self.design.formula)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.design.formula.terms

    @property
    def n_obs(self) -> int:
        return int(np.count_nonzero(self.weights))

    def changed(self, **attributes: Any) -> Self:
        other = copy.copy(self)
        vars(other).update(attributes)
        return other

    def with_terms(self, terms: Sequence[Term]) -> Self:
        """The same kind of model, on the same rows, with other terms."""
        return self.changed(design=self.design.with_terms(terms))

    def with_formula(self, formula: Formula) -> Self:
        """The same kind of model, on the same rows, with any part of its formula changed."""
        if formula == replace(self.design.formula, terms=formula.terms):
            return self.with_terms(formula.terms)
        other = self.changed()
        other._take(Design(formula, self.design.frame))
        return other

    def _take(self, design: Design) -> None:
        """Set all that follows from the design, the response included."""
        raise self.cannot("change its response, offset or intercept")

    def with_response(self, y: Array) -> Self:
        return self.changed(y=y)

    @property
    def columns(self) -> list[str]:
        """Those of the data that the terms use."""
        variables = (self.design.frame[name] for name in self.design.formula.variables)
        return list(dict.fromkeys(c for variable in variables for c in variable.expression.columns))

    def contains(self, smaller: Model) -> bool:
        """Whether a model of the same kind, on the same rows, is a special case of this one."""
        return design_contains(self.design, smaller.design)

    def pooled(self) -> Model:
        """The same likelihood, in the rows that residuals are best judged by."""
        return self

    def held_fixed(self, solution: Solution) -> Model:
        """The model with any shape parameter of its family, such as theta, taken as known."""
        return self

    def for_comparison(self, solution: Solution) -> Model:
        """The model to use when terms are tested or coefficients profiled."""
        # R holds theta fixed down an analysis of deviance, so that the deviances are comparable.
        return self.held_fixed(solution).for_selection()

    def for_selection(self) -> Model:
        """The model whose likelihood may be compared across different terms."""
        return self

    @abstractmethod
    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution: ...

    @abstractmethod
    def rowwise(self, solution: Solution) -> Rowwise: ...

    @abstractmethod
    def predictor(self, solution: Solution, new: Any = None) -> Predictor: ...

    def mean(self, eta: Array) -> Array:
        """From the predictor's scale to the response's."""
        return eta

    def deviance(self, solution: Solution) -> float:
        return solution.objective

    def loglik(self, solution: Solution) -> float:
        return -solution.objective / 2

    def rank(self, solution: Solution) -> float:
        return len(solution.params) - len(solution.aliased)

    def n_params(self, solution: Solution) -> float:
        """The count that information criteria charge for."""
        return self.rank(solution)

    def df_resid(self, solution: Solution) -> float:
        return self.n_obs - self.rank(solution)

    def dispersion(self, solution: Solution) -> float:
        return 1.0

    def leverage(self, solution: Solution) -> Array:
        gradient = self.predictor(solution).gradient
        return self.rowwise(solution).weight * gradient.row_norms(solution.root)

    def row_scores(self, solution: Solution) -> Array:
        """Each row's share of the score, with a column for each parameter."""
        return self.rowwise(solution).score[:, None] * self.predictor(solution).gradient.dense()

    def expected_information(self, solution: Solution) -> Array:
        """In the coordinates of `solution.root`, in which the fit's own information is I."""
        return np.eye(solution.root.shape[1])

    def observed_information(self, solution: Solution) -> Array:
        """In the same coordinates."""
        raise self.cannot("give observed information")

    def point_at(self, smaller: Model, solution: Solution) -> Point:
        """This model's score and information at the fit of a model nested in it."""
        raise self.cannot("give a score test")

    def simulate(self, solution: Solution, rng: np.random.Generator, count: int) -> Array:
        """New responses from the fitted model, stacked along the first axis."""
        raise self.cannot("be simulated")

    def probability_range(self, solution: Solution) -> tuple[Array, Array]:
        """P(Y < y) and P(Y <= y) for each row."""
        raise self.cannot("give quantile residuals")

    def new_response(
        self, solution: Solution, rng: np.random.Generator, eta: Array, weights: Array
    ) -> Array:
        """A future response at each value of the predictor."""
        raise self.cannot("give prediction intervals")

    def cannot(self, what: str) -> ModelError:
        return ModelError(f"this model ({self.title}) cannot {what}")


def linear_predictor(solution: Solution, matrix: Matrix, offset: Array, new: bool) -> Predictor:
    """X beta + offset: infinite where separation carries it off, NaN where it is not estimable."""
    eta = matrix.dot(solution.params) + offset
    known = ~np.isnan(eta)
    if solution.free_space is not None and solution.direction is not None:
        for rows, block in matrix.dense_blocks():
            runaway = along(block, solution.free_space).any(axis=1) & known[rows]
            way = along(block, solution.direction)
            limit = np.where(way > 0, np.inf, np.where(way < 0, -np.inf, np.nan))
            eta[rows] = np.where(runaway, limit, eta[rows])
    if new and solution.null_space is not None:
        unknowable = moves(matrix, solution.null_space).any(axis=1) & known
        if unknowable.any():
            eta[unknowable] = np.nan
            warn(
                f"{unknowable.sum()} of the predictions depend on aliased coefficients, "
                "which the data do not determine, and are NaN"
            )
    return Predictor(eta, matrix)


def design_contains(large: Design, small: Design) -> bool:
    """Whether every linear predictor of the small design is one of the large design's too."""
    order = row_order(large.index, small.index)
    # A mixture with irrational weights is spanned only if each of its parts is.
    mixture = np.sqrt(np.arange(small.matrix.shape[1]) + np.pi)
    lengths = np.sqrt(small.matrix.gram(np.ones(len(small.index))).diagonal())
    targets = small.matrix.dot(mixture / np.where(lengths > 0, lengths, 1)), small.offset()
    return spans(large.matrix, targets[0][order]) and spans(
        large.matrix, targets[1][order] - large.offset()
    )


def row_order(index: pd.Index, other: pd.Index) -> Array | slice:
    """What puts the other's rows in this order, if they have the same labels."""
    if len(index) == len(other) and other.is_unique and index.is_unique and not index.equals(other):
        places = other.get_indexer(index)
        if (places >= 0).all():
            return places
    return slice(None)


def free_places(count: int, held: Held | None) -> tuple[Array, Array]:
    """The positions left free, and a parameter vector with the held values in place."""
    held = held or {}
    params = np.zeros(count)
    params[list(held)] = list(held.values())
    return np.delete(np.arange(count), list(held)), params
