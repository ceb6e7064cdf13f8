"""The generalised linear model: g(mu) = X beta + offset."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from glmlib.design.coefficients import INTERCEPT
from glmlib.design.formulas.algebra import Term
from glmlib.design.formulas.formula import Formula
from glmlib.design.response import Response, check_response, response_of
from glmlib.design.rows.data import align
from glmlib.design.rows.sample import check_weights
from glmlib.design.rows.scenario import NewRows, Scenario
from glmlib.design.terms import ArrayDesign, Design
from glmlib.engine.glm.firth import fit_firth
from glmlib.engine.glm.irls import NonFiniteMatrix, fit_glm
from glmlib.engine.glm.problem import GlmProblem, edges
from glmlib.engine.glm.quick_starts import is_large
from glmlib.engine.solution import Solution
from glmlib.errors import DataError, ModelError, name_rows
from glmlib.families import Family, as_family
from glmlib.foundation.arrays import Array
from glmlib.links import Link, as_link
from glmlib.models.contract.designs import plain_design
from glmlib.models.contract.in_r import ArgumentsInR, RCall, family_in_r, link_in_r, numbers
from glmlib.models.contract.model import Held, TermsModel, free_places
from glmlib.models.contract.prediction import Predictor, linear_predictor
from glmlib.models.contract.traits import Traits
from glmlib.models.means.mean import IndependentRows, KnownGradient

_SMALL_CELLS = 100_000


def family_and_link(family: str | Family, link: str | Link | None) -> tuple[Family, Link]:
    family = as_family(family)
    return family, as_link(family.default_link if link is None else link)


class LinearMean(TermsModel, IndependentRows):
    """What a GLM has however it is fitted."""

    kind = "GLM"
    checked = staticmethod(plain_design)

    def _take(self, design: Design) -> None:
        self.design, self._offset = self.checked(design), design.offset()
        self._take_response(response_of(design, self.family))

    def with_terms(self, terms: Sequence[Term]) -> Self:
        return self.changed(design=self.checked(self.design.with_terms(terms)))

    @property
    def offset(self) -> Array:
        return self._offset

    @property
    def names(self) -> list[str]:
        return self.design.names

    def in_r(self, solution: Solution, given: ArgumentsInR) -> RCall:
        given = given.with_offset_as_term() if self.estimates_theta else given
        passed = dict(given.rows)
        if self.link.name != self.family.default_link and not all(
            np.isinf(eta) for _, eta, _ in edges(self.family, self.link)
        ):
            passed["start"] = numbers(solution.params, 6)  # R's own can be an impossible mean.
        if self.estimates_theta:
            if self.link.name != "log":
                passed["link"] = link_in_r(self.link)
            return RCall("MASS::glm.nb", given.formula, passed, ("MASS",))
        arguments = {"family": family_in_r(self.family, self.link), **passed}
        if self.family.name == "negative_binomial":
            return RCall(
                "glm", given.formula, arguments, ("MASS",), "", "summary({}, dispersion = 1)"
            )
        return RCall("glm", given.formula, arguments)


class Glm(LinearMean, KnownGradient):
    def __init__(
        self,
        design: Design,
        response: Response,
        offset: Array,
        family: Family,
        link: Link,
        firth: bool = False,
        max_iter: int = 200,
    ) -> None:
        super().__init__(design, response, family, link, max_iter)
        self._offset, self.firth = offset, firth
        if firth:
            if not self.offers_firth():
                raise ModelError(
                    "firth=True is for the binomial and Poisson families, under a link that "
                    "cannot leave the range of the mean, such as logit, probit or Poisson's log"
                )
            self.kind = "GLM with Firth's bias reduction"

    @property
    def traits(self) -> Traits:
        if not self.firth:
            return super().traits
        is_natural = self.link.name == self.family.natural_link
        return super().traits.but(is_maximum_likelihood=False, can_profile=is_natural)

    def in_r(self, solution: Solution, given: ArgumentsInR) -> RCall:
        call = super().in_r(solution, given)
        if not self.firth:
            return call
        method = {"method": "brglm2::brglmFit", "type": '"AS_mean"'}
        return RCall("glm", call.formula, {**call.arguments, **method}, ("brglm2",))

    @classmethod
    def of(
        cls,
        design: Design,
        family: str | Family = "gaussian",
        link: str | Link | None = None,
        firth: bool = False,
        max_iter: int = 200,
    ) -> Self:
        design, (family, link) = cls.checked(design), family_and_link(family, link)
        response = response_of(design, family)
        return cls(design, response, design.offset(), family, link, firth, max_iter)

    def offers_firth(self) -> bool:
        has_shape = self.family.estimates_dispersion or self.estimates_theta
        regular = self.family.discrete and not has_shape and not self.traits.is_penalised
        return regular and all(np.isinf(eta) for _, eta, _ in edges(self.family, self.link))

    def problem(self) -> GlmProblem:
        return GlmProblem(
            self.design.matrix, self.y, self.weights, self.offset, self.family, self.link
        )

    def whitened_rows(self, solution: Solution) -> Array:
        roots = np.sqrt(self.rowwise(solution).weight)
        return self.problem().matrix.dot(solution.root) * roots[:, None]

    def is_plain_glm(self) -> bool:
        return not (self.firth or self.estimates_theta or self.traits.is_penalised)

    def with_reduced_bias(self) -> Glm:
        response = Response(self.y, self.weights, self.trials, self.success)
        return type(self)(self.design, response, self.offset, self.family, self.link, firth=True)

    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution:
        if self.estimates_theta:
            return self.with_theta(lambda model, start: model.solve(start, held))
        problem = self.problem()
        if self.firth:
            return fit_firth(problem, dict(held or {}), self.max_iter)
        if not held:
            if start is None and self.names == [INTERCEPT] and is_large(problem):
                with np.errstate(all="ignore"):  # The answer itself, unless there is an offset.
                    mean = np.average(self.y, weights=self.weights, keepdims=True)
                    start = None if self.offset.any() else self.link.link(mean)
            return fit_glm(problem, start, self.max_iter)
        free, params = free_places(len(self.names), held)
        smaller = replace(problem, matrix=problem.matrix.columns(free), offset=problem.eta(params))
        solution = fit_glm(smaller, None if start is None else start[free], self.max_iter)
        return solution.embedded(free, params)

    def deviance(self, solution: Solution) -> float:
        if not self.firth:
            return solution.objective
        return float(np.sum(self.rowwise(solution).deviance ** 2))


class ArrayGlm(Glm):
    """A GLM from a ready-made matrix."""

    @classmethod
    def from_arrays(
        cls,
        x: ArrayLike | pd.DataFrame,
        y: ArrayLike,
        family: str | Family,
        link: str | Link | None,
        weights: ArrayLike | None,
        offset: ArrayLike | None,
        firth: bool,
        max_iter: int,
    ) -> Self:
        family, link = family_and_link(family, link)
        values = _floats(x.toarray() if hasattr(x, "toarray") else x, "X")
        values = values[:, None] if values.ndim == 1 else values
        if values.ndim != 2 or not len(values):
            raise DataError(f"no usable rows: X must be a matrix, but has shape {values.shape}")
        n, p = values.shape
        if values.size <= _SMALL_CELLS:  # Scaling a few long columns beats scaling many short rows.
            values = np.asfortranarray(values)
        labelled, index, names = False, _row_numbers(n), [f"x{j}" for j in range(p)]
        if isinstance(x, pd.DataFrame):
            labelled, index, names = True, x.index, list(map(str, x.columns))

        def finite(given: ArrayLike, role: str) -> Array:
            array = _floats(given, role)
            if labelled and isinstance(given, pd.Series | pd.DataFrame):
                array = array[align(pd.Series(range(len(given)), given.index), index, role)]
            if array.shape not in ((n,), (n, 2) if role == "y" else (n,)):
                array = _floats(
                    align(array[:, 0] if array.shape == (n, 1) else array, index, role), role
                )
            if np.count_nonzero(np.isfinite(array)) < array.size:
                faulty = ~np.isfinite(array.reshape(n, -1)).all(axis=1)
                raise DataError(f"{role} is not finite in {name_rows(index, faulty)}")
            return array

        prior = np.ones(n)
        if weights is not None:
            prior = check_weights(finite(weights, "weights"), "weights", index)
        response = check_response(finite(y, "y"), prior, family, "y", index)
        shift = np.zeros(n) if offset is None else finite(offset, "offset")
        design = ArrayDesign(values, names, index, labelled)
        return cls(design, response, shift, family, link, firth, max_iter)

    @staticmethod
    def checked(design: Design) -> Design:
        return design

    def with_formula(self, formula: Formula) -> Self:
        if formula != replace(self.design.formula, terms=formula.terms):
            raise self.cannot("change its response, offset or intercept, since it came from arrays")
        return self.with_terms(formula.terms)

    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution:
        if self.firth:
            self._check_matrix()
        try:
            return super().solve(start, held)
        except NonFiniteMatrix:
            self._check_matrix()
            raise

    def predictors(self, solution: Solution, new: NewRows | None = None) -> list[Predictor]:
        if isinstance(new, Scenario):
            offset = new.untouched(self.offset, self.weights)
            return [linear_predictor(solution, self.design.encode(new)[0], offset)]
        if new is not None and self.offset.any():
            raise DataError("the offset of new rows is unknown; add it to new @ fit.coef yourself")
        return super().predictors(solution, new)

    def _check_matrix(self) -> None:
        for name, column in zip(self.names, self.design.matrix.dense().T, strict=True):
            if (faulty := ~np.isfinite(column)).any():
                rows = name_rows(self.index, faulty)
                raise DataError(f"column {name} of X is not finite in {rows}") from None


@lru_cache(maxsize=8)
def _row_numbers(n: int) -> pd.Index:
    return pd.RangeIndex(n)


def _floats(values: ArrayLike, role: str) -> Array:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{role} must hold numbers: {error}") from None
