"""What the models for a response with several categories share."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np
import pandas as pd
from scipy import special

from glmlib.design.rows.variables import FactorVariable
from glmlib.design.terms import Design
from glmlib.engine.newton import Point
from glmlib.engine.solution import Solution
from glmlib.errors import DataError, listing, name_rows
from glmlib.foundation.arrays import Array
from glmlib.foundation.parallel import serial_blas
from glmlib.language.expression import Expression
from glmlib.language.grammar.syntax import Call
from glmlib.language.levels import level_name
from glmlib.language.values import as_factor
from glmlib.models.contract.model import Model, Rowwise
from glmlib.models.contract.prediction import Outcome
from glmlib.models.contract.vector import VectorModel


def cbind_arguments(response: Expression) -> list[str]:
    tree = response.tree
    if not isinstance(tree, Call) or tree.function != "cbind":
        return []
    return [a.name or a.node.text.strip("`") for a in tree.arguments if a.node is not None]


def read_categories(design: Design) -> tuple[Array, list[str]]:
    """Counts with a column a category, from one label a row or from cbind() of counts."""
    response = design.formula.response
    variable = design.frame[response]
    if isinstance(variable, FactorVariable):
        return np.eye(len(variable.levels))[variable.codes], list(variable.levels)
    if variable.values.shape[1] == 1:
        found = as_factor(variable.values[:, 0])
        codes, levels = found.codes, list(found.levels)
        if len(levels) > 100:
            raise DataError(f"the response {response} has {len(levels):,} values: not categories")
        return np.eye(len(levels))[codes], levels
    if (negative := (variable.values < 0).any(axis=1)).any():
        raise DataError(
            f"the response {response} is negative in {name_rows(design.index, negative)}"
        )
    return variable.values, cbind_arguments(variable.expression)


class Categorical(VectorModel):
    """`y` holds each row's proportions and `weights` its number of individuals.

    The log-likelihood is that of the individuals, so rows and counts give the same fit.
    """

    categories: list[str]
    _pooled_index: pd.Index | None = None

    @property
    @abstractmethod
    def predictor_names(self) -> list[str]:
        """A name for each linear predictor."""

    @property
    def outcome(self) -> Outcome:
        return Outcome(
            "probability",
            bounds=(0, 1),
            predictor_names=self.predictor_names,
            categories=self.categories,
        )

    def _take_counts(self, design: Design, counts: Array, levels: list[str]) -> None:
        self.design, self.categories = design, levels
        counts = counts * design.sample.weights[:, None]
        self.weights = counts.sum(axis=1)
        self.y = np.asfortranarray(counts / np.where(self.weights > 0, self.weights, 1)[:, None])
        response = design.formula.response
        if len(levels) < 2:
            raise DataError(f"the response {response} has only one category")
        if empty := [level for level, n in zip(levels, counts.sum(axis=0), strict=True) if not n]:
            raise DataError(f"the response {response} has no one in {listing(map(repr, empty))}")

    @abstractmethod
    def probabilities(self, eta: Array) -> Array: ...

    @abstractmethod
    def slopes(self, eta: Array, chances: Array) -> Array:
        """d probability / d eta: n by categories by k."""

    def outcomes(self, eta: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            chances = self.probabilities(eta)
            return chances, self.slopes(eta, chances)

    def _loglik(self, chances: Array) -> Array:
        logs = np.log(np.where((self.y == 0) & (chances >= 0), 1, chances))
        return (self.y * logs).sum(axis=1)

    @property
    def n_obs(self) -> int:
        return round(float(self.weights.sum()))

    def _chances(self, solution: Solution) -> Array:
        with np.errstate(all="ignore"):
            return self.probabilities(self.etas(solution.params))

    @serial_blas()
    def other_information(self, solution: Solution) -> Array:
        with np.errstate(all="ignore"):
            axes = self._axes().along(solution.root)
            return self._point(self.etas(solution.params), axes, expected=True).information

    def point_at(self, smaller: Model, solution: Solution) -> Point:
        if not isinstance(smaller, type(self)):
            raise self.cannot("give a score test against another kind of model")
        axes = self._axes()
        with np.errstate(all="ignore"):
            eta = smaller.etas(solution.params)
            return self._point(eta, axes.along(axes.basis().change), expected=True)

    def rowwise(self, solution: Solution) -> Rowwise:
        """Residuals have a column a category; their squares add up to G2 and X2."""
        chances, size = self._chances(solution), self.weights[:, None]
        gap = self.y - chances
        deviance = np.sign(gap) * np.sqrt(2 * size * np.maximum(special.kl_div(self.y, chances), 0))
        pearson = gap * np.sqrt(size / np.maximum(chances, 1e-300))
        eta = self.etas(solution.params)
        return Rowwise(self.y, chances, eta, deviance, pearson, gap, gap * size, self.weights)

    def leverage(self, solution: Solution) -> Array:
        """The trace of each row's block of the hat matrix, averaged over its predictors."""
        axes = self._stacked(self.own_parts()) @ solution.root
        with np.errstate(all="ignore"):
            information = self.derivatives(self.etas(solution.params), expected=True).information
        return self.weights * np.einsum("ikp,ikp->i", information @ axes, axes) / axes.shape[1]

    def pooled(self) -> Categorical:
        """Each distinct row of covariates takes all its individuals, and its repeats none."""
        x = pd.DataFrame(np.column_stack(self.covariates()))
        group = x.groupby(list(x), sort=False).ngroup().to_numpy()
        first = np.unique(group, return_index=True)[1]
        if len(first) == len(group):
            return self
        counts = np.zeros_like(self.y)
        np.add.at(counts, first[group], self.y * self.weights[:, None])
        sizes, data = counts.sum(axis=1), self.design.sample.data
        rows = data.rename(columns=str)[self.columns].to_dict("records") or [{}] * len(group)
        names = [", ".join(f"{k} {level_name(v)}" for k, v in row.items()) for row in rows]
        y = counts / np.where(sizes > 0, sizes, 1)[:, None]
        return self.changed(y=y, weights=sizes, _pooled_index=pd.Index(names))

    @property
    def index(self) -> pd.Index:
        return self.design.index if self._pooled_index is None else self._pooled_index

    def simulate(self, solution: Solution, rng: np.random.Generator, count: int) -> Array:
        sizes = np.rint(self.weights).astype(int)
        if not np.allclose(sizes, self.weights):
            raise self.cannot("be simulated with fractional weights")
        chances = self._chances(solution)
        return rng.multinomial(sizes, chances, (count, len(sizes))) / np.maximum(sizes, 1)[:, None]
