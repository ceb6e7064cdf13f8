"""Regression with a predictor that is any smooth function of its parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from glmlib.arrays import Array
from glmlib.design.expressions import Expression
from glmlib.design.formula import Formula, Term, split_sides
from glmlib.design.frame import Frame, PerRow, as_data
from glmlib.design.matrices import Dense
from glmlib.design.response import Response, read_response
from glmlib.design.terms import Design
from glmlib.errors import FormulaError, ModelError, listing, name_rows
from glmlib.families import Family
from glmlib.fitting.linalg import find_basis, is_positive_definite, solve
from glmlib.fitting.newton import Control, Likelihood, Point, differentiate, minimise, restrict
from glmlib.fitting.solution import Solution
from glmlib.links import Link
from glmlib.models.base import Held, Model, Predictor, free_places
from glmlib.models.glm import Glm, family_and_link
from glmlib.models.mean import MeanModel

#: Up to here an evaluation's overhead is most of its cost, so all derivatives share one.
_BATCH_ROWS = 2000


class Nonlinear(MeanModel):
    kind = "nonlinear model"
    t_intervals = True
    single_peaked = False

    def __init__(
        self,
        formula: str,
        data: Any,
        start: Mapping[str, float],
        family: str | Family = "gaussian",
        link: str | Link = "identity",
        weights: PerRow = None,
        fixed: Mapping[str, float] | None = None,
        max_iter: int = 500,
    ) -> None:
        data, self.fixed = as_data(data), dict(fixed or {})
        self.start = {name: float(start[name]) for name in start if name not in self.fixed}
        response, right = split_sides(formula)
        self.curve = Expression(right, data.columns, [*self.start, *self.fixed])
        if unused := [
            name for name in (*self.start, *self.fixed) if name not in self.curve.parameters
        ]:
            raise FormulaError(f"{formula!r} has no parameter {listing(unused)}")
        if not self.start:
            raise ModelError("start must name at least one parameter that is not fixed")
        frame = Frame(data, [response, *self.curve.columns], {"weights": weights})
        family, link = family_and_link(family, link)
        checked = read_response(frame[response], frame.weights(), family, frame.index)
        super().__init__(Design(Formula(response, ()), frame), checked, family, link, max_iter)
        self._inputs = self.curve.inputs(frame.data)
        self._analytic = self._is_analytic()

    @property
    def names(self) -> list[str]:
        return list(self.start)

    labels = names

    @property
    def formula(self) -> str:
        fixed = "".join(f", {name} = {value:g}" for name, value in self.fixed.items())
        return f"{self.design.formula.response} ~ {self.curve.text}{fixed}"

    @property
    def terms(self) -> tuple[Term, ...]:
        raise self.cannot("add or drop terms; compare it with a fit that has fixed= parameters")

    def with_terms(self, terms: Sequence[Term]) -> Any:
        """Only the constant mean, against which the null deviance is measured."""
        if terms:
            raise self.cannot("take terms")
        response = Response(self.y, self.weights, self.trials)
        return Glm(self.design, response, np.zeros(len(self.y)), self.family, self.link)

    def _eta(self, params: Array, inputs: Mapping[str, Any], shape: int | tuple[int, int]) -> Array:
        values = {**inputs, **self.fixed, **dict(zip(self.start, params, strict=True))}
        return np.broadcast_to(self.curve.evaluate(values), shape)

    def _differences(self, params: Array, inputs: Mapping[str, Any], n: int) -> Array:
        typical = np.abs(list(self.start.values()))
        steps = 1e-5 * (np.abs(params) + 1e-2 * np.where(typical > 0, typical, 1))
        return differentiate(lambda at: self._eta(at, inputs, n), params, steps)

    def _complex_steps(self, params: Array, inputs: Mapping[str, Any], n: int) -> Array:
        """Im f(b + ih) / h has no cancellation, so it is exact to rounding (Squire and Trapp)."""
        nudged = params + 1e-100j * np.eye(len(params))
        if self.curve.is_rowwise and n <= _BATCH_ROWS:
            return self._eta(nudged.T[..., None], inputs, (len(params), n)).imag.T * 1e100
        return np.column_stack([self._eta(at, inputs, n).imag * 1e100 for at in nudged])

    def _is_analytic(self) -> bool:
        at = np.array(list(self.start.values())), self._inputs, len(self.y)
        if "abs" in self.curve.text:
            return False
        with np.errstate(all="ignore"):
            rough = self._differences(*at)
            try:
                exact = self._complex_steps(*at)
            except FormulaError:
                return False
            return bool((np.abs(exact - rough) <= 1e-3 * np.abs(rough).max(axis=0) + 1e-9).all())

    def _at(self, params: Array, inputs: Mapping[str, Any], n: int) -> Predictor:
        gradient = self._complex_steps if self._analytic else self._differences
        with np.errstate(all="ignore"):
            return Predictor(
                self._eta(params, inputs, n).astype(float), Dense(gradient(params, inputs, n))
            )

    def predictor(self, solution: Solution, new: Any = None) -> Predictor:
        if new is None:
            return self._at(solution.params, self._inputs, len(self.y))
        new = as_data(new)
        return self._at(solution.params, self.curve.inputs(new), len(new))

    def _scoring(self, params: Array) -> Point:
        at = self._at(params, self._inputs, len(self.y))
        local = self.family.local(self.y, at.eta, self.link)
        deviance, score, weight = (np.where(self.weights > 0, self.weights * v, 0) for v in local)
        return Point(deviance.sum(), at.gradient.tdot(score), at.gradient.gram(weight))

    def _newton(self, scoring: Likelihood, params: Array) -> Point:
        """Scoring until near the maximum, then the true curvature, without which it can crawl."""
        point = scoring(params)
        if point.is_finite:
            spread = point.objective / len(self.y)
            if solve(point.information, point.score) @ point.score < spread:
                # Forward differences will do: the curvature sets the pace, and not the answer.
                steps = 1e-6 * np.sqrt(spread / point.information.diagonal())
                scores = np.array([scoring(params + shift).score for shift in np.diag(steps)])
                bend = (point.score - scores) / steps[:, None]
                if np.isfinite(bend).all() and is_positive_definite(bend + bend.T):
                    return point._replace(information=(bend + bend.T) / 2)
        return point

    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution:
        if self.estimates_theta:
            return self.with_theta(lambda model, start: model.solve(start, held))
        free, params = free_places(len(self.start), held)
        params[free] = (np.array(list(self.start.values())) if start is None else start)[free]
        with np.errstate(all="ignore"):
            self._check_start(params)
            mu = self.family.start(self.y, self.weights)
            size = float(self.weights @ (mu**2 / self.family.variance(mu)))
            control = Control(size, max_iter=self.max_iter, damped=True)
            newton = partial(self._newton, restrict(self._scoring, params, free))
            best = minimise(newton, params[free], control)
        params[free] = best.params
        found = Solution(params, np.zeros(0), best.point.objective, best.iterations, best.converged)
        gradient = self.predictor(found).gradient.columns(free)
        basis = find_basis(gradient, np.nan_to_num(self.rowwise(found).weight))
        if basis.aliased and not held:
            raise ModelError(
                f"the data do not determine {listing(self.names[free[j]] for j in basis.aliased)} "
                f"where the fit stopped ({self._describe(params)}); try a start nearer the data, "
                "or fix a redundant parameter"
            )
        return replace(found, params=best.params, root=basis.change).embedded(free, params)

    def _describe(self, params: Array) -> str:
        return ", ".join(f"{name} = {v:.4g}" for name, v in zip(self.start, params, strict=True))

    def _check_start(self, params: Array) -> None:
        at = self._at(params, self._inputs, len(self.y))
        total = self.family.local(self.y, at.eta, self.link).deviance + at.gradient.dense().sum(
            axis=1
        )
        if (faulty := ~np.isfinite(total) & (self.weights > 0)).any():
            raise ModelError(
                f"the start ({self._describe(params)}) gives no valid {self.family.name} mean in "
                f"{name_rows(self.index, faulty)}; choose values at which the curve is defined"
            )

    def observed_information(self, solution: Solution) -> Array:
        scoring, root = self.held_fixed(solution)._scoring, solution.root
        steps = np.full(root.shape[1], 1e-6 * np.sqrt(self.dispersion(solution)))
        with np.errstate(all="ignore"):
            bend = differentiate(
                lambda shift: scoring(solution.params + root @ shift).score @ root, 0 * steps, steps
            )
        return -(bend + bend.T) / 2

    def gradient_at(self, smaller: Model, solution: Solution) -> Dense:
        known = pd.Series(solution.params, smaller.names).to_dict() | getattr(smaller, "fixed", {})
        if not set(self.names) <= set(known):
            raise self.cannot("give a score test except against itself with fixed= parameters")
        params = np.array([known[name] for name in self.names])
        return Dense(self._at(params, self._inputs, len(self.y)).gradient.dense())
