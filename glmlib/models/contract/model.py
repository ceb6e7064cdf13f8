"""The core of the contract: what every model has, so that all else is written once.

What only some models have is in `capabilities`. Other code asks a model what it can do, and never
what class it is.
"""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self
from weakref import WeakKeyDictionary, ref

import numpy as np
import pandas as pd

from glmlib.design.coefficients import Coefficient
from glmlib.design.formulas.algebra import Term
from glmlib.design.formulas.formula import Formula
from glmlib.design.matrices import Dense
from glmlib.design.rows.scenario import NewRows
from glmlib.design.rows.variables import NumericVariable, Variable, columns_of
from glmlib.design.terms import Design
from glmlib.engine.solution import Solution
from glmlib.errors import ModelError
from glmlib.families import Family
from glmlib.foundation.arrays import Array
from glmlib.links import Link
from glmlib.models.contract.designs import design_contains
from glmlib.models.contract.prediction import Outcome, Predictor, etas_of, linear_predictor
from glmlib.models.contract.traits import Traits
from glmlib.models.contract.troubles import Trouble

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
    #: Observed less expected, where that is not `y - fitted`.
    response: Array | None = None


class Model(ABC):
    """Data and a likelihood, not yet fitted."""

    design: Design
    #: The response and prior weights. Rows of zero weight take no part in the fit.
    y: Array
    weights: Array
    #: Of a model for a family's mean. An ordinal model has a link too.
    family: Family | None = None
    link: Link | None = None
    #: Parameters that follow the coefficients in a solution. They have errors, but are in no table.
    unlisted: Sequence[Coefficient] = ()

    # What the model is.

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    def traits(self) -> Traits:
        return Traits(distribution=type(self).__name__.lower())

    @property
    def outcome(self) -> Outcome:
        return Outcome()

    @property
    def index(self) -> pd.Index:
        return self.design.index

    @property
    def coefficients(self) -> list[Coefficient]:
        return self.design.coefficients

    @property
    def parameters(self) -> list[Coefficient]:
        return [*self.coefficients, *self.unlisted]

    @property
    def names(self) -> list[str]:
        return [coefficient.name for coefficient in self.coefficients]

    @property
    def formula(self) -> str:
        return str(self.design.formula)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.design.formula.terms

    @property
    def variables(self) -> dict[str, Variable]:
        """Those of all the model's terms."""
        return {name: self.design.frame[name] for name in self.design.formula.variables}

    @property
    def columns(self) -> list[str]:
        """Those of the data that the terms use."""
        return columns_of(self.variables.values())

    @property
    def offsets(self) -> list[NumericVariable]:
        """Those of all its predictors."""
        return self.design.offsets

    @property
    def offset(self) -> Array:
        return self.design.offset()

    @property
    def n_obs(self) -> int:
        return int(np.count_nonzero(self.weights != 0))  # Truths are counted far faster.

    def dependent_groups(self) -> dict[str, Array]:
        """Each row's code in each grouping within which the rows are not independent."""
        return {}

    # Related models.

    def changed(self, **attributes: object) -> Self:
        other = copy.copy(self)
        vars(other).update(attributes)
        return other

    def with_response(self, y: Array) -> Self:
        return self.changed(y=y)

    def contains(self, smaller: Model) -> bool:
        """Whether a model of the same kind, on the same rows, is a special case of this one."""
        return design_contains(self.design, smaller.design)

    @abstractmethod
    def null(self) -> Model:
        """With nothing but any intercept and offset."""

    # Fitting and predicting.

    @abstractmethod
    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution: ...

    @abstractmethod
    def rowwise(self, solution: Solution) -> Rowwise: ...

    def predictors(self, solution: Solution, new: NewRows | None = None) -> list[Predictor]:
        """All that the outcomes depend on, at the fitted rows or new ones, less any random effects.

        It is `Estimate.predictors` that tells whether the data determine them.
        """
        rows = (self.design.matrix, self.offset) if new is None else self.design.encode(new)
        return [linear_predictor(solution, *rows)]

    def outcomes(self, eta: Array) -> tuple[Array, Array]:
        """From n by k predictors: the n by c means or probabilities, and their slopes."""
        with np.errstate(all="ignore"):
            slopes = np.where(np.isinf(eta), 0, self.outcome.link.slope(eta))
        return self.outcome.mean(eta), slopes[:, :, None]

    # Measures of the fit.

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
        gradient = self.predictors(solution)[0].gradient
        return rows_of(self, solution).weight * gradient.row_norms(solution.root)

    def row_scores(self, solution: Solution) -> Array:
        """Each row's share of the score, with a column for each parameter."""
        gradient = self.predictors(solution)[0].gradient
        return rows_of(self, solution).score[:, None] * gradient.dense()

    # In words.

    @property
    def scope(self) -> str:
        """A sentence on what its effects are effects for, where a reader could mistake that."""
        return ""

    def troubles(self, solution: Solution) -> list[Trouble]:
        """Those that only this kind of model can have."""
        return []

    def cannot(self, what: str) -> ModelError:
        return ModelError(f"this model ({self.title}) cannot {what}")


_LAST_ROWS: WeakKeyDictionary[Model, tuple[Solution, ref[Rowwise]]] = WeakKeyDictionary()


def rows_of(model: Model, solution: Solution, known: Rowwise | None = None) -> Rowwise:
    """Its `rowwise`, which is not worked out again for as long as a fit holds it."""
    if not known and (last := _LAST_ROWS.get(model)) and last[0] is solution:
        known = last[1]()
    _LAST_ROWS[model] = solution, ref(rows := known or model.rowwise(solution))
    return rows


class TermsModel(Model):
    """A model whose right-hand side is a sum of terms, which can come and go."""

    @abstractmethod
    def _take(self, design: Design) -> None:
        """Set all that follows from the design, the response included."""

    def with_design(self, design: Design) -> Self:
        other = self.changed()
        other._take(design)
        return other

    def with_terms(self, terms: Sequence[Term]) -> Self:
        return self.changed(design=self.design.with_terms(terms))

    def with_formula(self, formula: Formula) -> Self:
        if formula == replace(self.design.formula, terms=formula.terms):
            return self.with_terms(formula.terms)
        return self.with_design(Design(formula, self.design.frame))

    def null(self) -> Model:
        return self.with_terms(())


def free_places(count: int, held: Held | None) -> tuple[Array, Array]:
    """The positions left free, and a parameter vector with the held values in place."""
    held = held or {}
    params = np.zeros(count)
    params[list(held)] = list(held.values())
    return np.delete(np.arange(count), list(held)), params


def joined(model: Model, predictors: Sequence[Predictor]) -> Predictor:
    """The link of the one outcome that several predictors give."""
    if len(predictors) == 1:
        return predictors[0]
    (mean, slopes), link = model.outcomes(etas_of(predictors)), model.outcome.link
    with np.errstate(all="ignore"):
        eta = link.link(mean[:, 0])
        pulls = slopes[:, 0] / link.slope(eta)[:, None]
        parts = (pulls[:, [k]] * at.gradient.dense() for k, at in enumerate(predictors))
        return Predictor(eta, Dense(np.asarray(sum(parts))))
