"""Regression with a predictor that is any smooth function of its parameters."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from glmlib.design.coefficients import Coefficient, standalone
from glmlib.design.dialects import Parsed, Typed
from glmlib.design.formulas.formula import Formula, split_sides
from glmlib.design.matrices import Dense
from glmlib.design.response import Response, response_of
from glmlib.design.rows.scenario import NewRows, table_of
from glmlib.design.terms import Design
from glmlib.engine.linalg import find_basis, is_positive_definite, solve
from glmlib.engine.newton import Control, Likelihood, Point, differentiate, minimise, restrict
from glmlib.engine.projection import projected_start
from glmlib.engine.solution import Solution
from glmlib.errors import FormulaError, ModelError, listing, name_rows, warn
from glmlib.families import Family
from glmlib.foundation.arrays import Array
from glmlib.language.columns import column_names
from glmlib.language.expression import Expression
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import Node, names_in
from glmlib.language.planning import CONSTANTS
from glmlib.language.r_text import NotInR, symbol
from glmlib.language.values import Value
from glmlib.links import Link
from glmlib.models.contract.capabilities import HeldParameters
from glmlib.models.contract.in_r import ArgumentsInR, RCall, numbers
from glmlib.models.contract.model import Held, Model, free_places
from glmlib.models.contract.prediction import Predictor
from glmlib.models.contract.traits import Traits
from glmlib.models.means import self_starting
from glmlib.models.means.glm import Glm, family_and_link
from glmlib.models.means.mean import KnownGradient

#: Up to here an evaluation's overhead is most of its cost, so all derivatives share one.
_BATCH_ROWS = 2000
_MOST_CONDITION = 1e5
#: By name: a number, or several for a parameter that is indexed, as in a[group].
Values = Mapping[str, float | Sequence[float]]


def _as_arrays(values: Values | None, role: str) -> dict[str, Array]:
    try:
        found = {
            k: np.array(v, dtype=float).ravel()
            for k, v in ({} if values is None else values).items()
        }
    except (AttributeError, TypeError, ValueError):
        raise ModelError(f"{role} must give a number, or a list of them, for each name") from None
    if empty := [name for name, given in found.items() if not given.size]:
        raise ModelError(f"{role} has no value for {listing(empty)}")
    return found


def _unknowns(curve: Node, columns: Collection[str]) -> list[str]:
    if self_starting.is_self_starting(curve):
        return list(dict.fromkeys(self_starting.parameter_names(curve).values()))
    names = dict.fromkeys(names_in(curve))
    return [n for n in names if n not in columns and n not in CONSTANTS and n[:3] != "np."]


def _curve(
    text: str, data: pd.DataFrame, start: Collection[str], fixed: Collection[str]
) -> tuple[Expression, list[str]]:
    """With the parameters that are to be estimated."""
    columns = column_names(data.columns)
    wanted = [name for name in start or _unknowns(parse(text), columns) if name not in fixed]
    curve = Expression(text, columns, [*wanted, *fixed], heeding=data)
    if unused := [name for name in (*wanted, *fixed) if name not in curve.parameters]:
        raise FormulaError(f"{text!r} has no parameter {listing(unused)}")
    if not wanted:
        raise ModelError("start must name at least one parameter that is not fixed")
    return curve, wanted


def read_curve(typed: Typed) -> Parsed:
    response, right = split_sides(typed.text)
    start, fixed = (_as_arrays(typed.options[role], role) for role in ("start", "fixed"))
    curve = _curve(right, typed.data, start, fixed)[0]
    return Parsed(Formula(response, (), curve=right), curve.columns)


class _Undetermined(ModelError):
    """The fit stopped where some parameter has no effect of its own."""


class Nonlinear(KnownGradient):
    kind = "nonlinear model"

    def __init__(
        self,
        design: Design,
        start: Values | None,
        family: str | Family,
        link: str | Link,
        fixed: Values | None,
        max_iter: int,
    ) -> None:
        given, self.fixed = _as_arrays(start, "start"), _as_arrays(fixed, "fixed")
        self.curve, wanted = _curve(design.formula.curve, design.sample.source, given, self.fixed)
        family, link = family_and_link(family, link)
        super().__init__(design, response_of(design, family), family, link, max_iter)
        self._inputs = self.curve.inputs(design.sample.data)
        given = given or _as_arrays(self._own_start(wanted), "start")
        ends = np.cumsum([len(given[name]) for name in wanted])
        #: Where each parameter is among the coefficients. An indexed one has several places.
        self._places = {
            n: slice(end - len(given[n]), end) for n, end in zip(wanted, ends, strict=True)
        }
        self.start = np.concatenate([given[name] for name in wanted])
        self._analytic = self._is_analytic()

    def _own_start(self, names: Sequence[str]) -> dict[str, float]:
        if not self_starting.is_self_starting(self.curve.tree):
            warn(f"no start was given, so {listing(names)} start at 1, as in R")
            return dict.fromkeys(names, 1.0)
        with np.errstate(all="ignore"):
            eta = self.link.link(self.family.start(self.y, self.weights))
        return self_starting.find_start(self.curve.tree, self.design.sample.data, eta, self.weights)

    @property
    def traits(self) -> Traits:
        df = "residual" if self.family.estimates_dispersion else "infinite"
        return super().traits.but(t_intervals=True, single_peaked=False, means_df=df)

    @property
    def coefficients(self) -> list[Coefficient]:
        """As in R, the values of an indexed parameter `a` are a1, a2 and so on."""
        sizes = {name: place.stop - place.start for name, place in self._places.items()}
        names = (
            n if size == 1 else f"{n}{k + 1}" for n, size in sizes.items() for k in range(size)
        )
        return [standalone("parameter", name) for name in names]

    @property
    def formula(self) -> str:
        values = {name: ", ".join(f"{v:g}" for v in held) for name, held in self.fixed.items()}
        fixed = "".join(f", {name} = {value}" for name, value in values.items())
        return f"{self.design.formula.response} ~ {self.curve.text}{fixed}"

    def contains(self, smaller: Model) -> bool:
        """Only what is plain can be told: it must have every column that the other has."""
        return set(smaller.columns) <= set(self.columns)

    @property
    def columns(self) -> list[str]:
        return self.curve.columns

    def held_values(self) -> dict[str, float]:
        return {name: float(held[0]) for name, held in self.fixed.items()}

    def null(self) -> Glm:
        response = Response(self.y, self.weights, self.trials)
        return Glm(self.design, response, np.zeros(len(self.y)), self.family, self.link)

    def _eta(self, params: Array, inputs: Mapping[str, Value], n: int) -> Array:
        """`params` may be a stack of trial values, each with a last axis of length one."""
        is_stack = params.ndim > 1
        own = {name: params[at.start if is_stack else at] for name, at in self._places.items()}
        eta = self.curve.numbers({**inputs, **self.fixed, **own}, n)
        return np.broadcast_to(eta, (params.shape[1], n) if is_stack else n)

    def _differences(self, params: Array, inputs: Mapping[str, Value], n: int) -> Array:
        steps = 1e-5 * (np.abs(params) + 1e-2 * np.where(self.start != 0, np.abs(self.start), 1))
        return differentiate(lambda at: self._eta(at, inputs, n), params, steps)

    def _complex_steps(self, params: Array, inputs: Mapping[str, Value], n: int) -> Array:
        """Im f(b + ih) / h has no cancellation, so it is exact to rounding (Squire and Trapp)."""
        nudged = params + 1e-100j * np.eye(len(params))
        if self.curve.is_rowwise and n <= _BATCH_ROWS and len(params) == len(self._places):
            return self._eta(nudged.T[..., None], inputs, n).imag.T * 1e100
        return np.column_stack([self._eta(at, inputs, n).imag * 1e100 for at in nudged])

    def _is_analytic(self) -> bool:
        at = self.start, self._inputs, len(self.y)
        with np.errstate(all="ignore"):
            rough = self._differences(*at)
            if "np." in self.curve.text and "abs" in self.curve.text:  # It would drop the step.
                return False
            try:
                exact = self._complex_steps(*at)
            except FormulaError:
                return False
            return bool((np.abs(exact - rough) <= 1e-3 * np.abs(rough).max(axis=0) + 1e-9).all())

    def _at(self, params: Array, inputs: Mapping[str, Value], n: int) -> Predictor:
        gradient = self._complex_steps if self._analytic else self._differences
        with np.errstate(all="ignore"):
            return Predictor(
                self._eta(params, inputs, n).astype(float), Dense(gradient(params, inputs, n))
            )

    def predictors(self, solution: Solution, new: NewRows | None = None) -> list[Predictor]:
        if new is None:
            return [self._at(solution.params, self._inputs, len(self.y))]
        table = table_of(new)
        return [self._at(solution.params, self.curve.new_inputs(table), len(table))]

    def in_r(self, solution: Solution, given: ArgumentsInR) -> RCall:
        if not self.traits.has_normal_errors:
            raise NotInR("a nonlinear model other than by least squares")
        starts = (f"{symbol(n)} = {numbers(solution.params[at])}" for n, at in self._places.items())
        arguments = given.rows | {"start": f"list({', '.join(starts)})"}
        fixed = {symbol(name): numbers(values, 15) for name, values in self.fixed.items()}
        return RCall("nls", given.formula, arguments, constants=fixed)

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
        if start is not None or held:
            return self._solve_from(self.start if start is None else start, held)
        try:
            first = self._solve_from(self.start)
        except _Undetermined as error:
            second = self._second_try()
            if second is None:
                raise ModelError(str(error)) from None
            return second
        second = None if first.converged else self._second_try()
        return second if second is not None and second.objective <= first.objective else first

    def _second_try(self) -> Solution | None:
        """From where least squares on the link's scale leads, if the fit converges from there."""
        with np.errstate(all="ignore"):
            mu = self.family.start(self.y, self.weights)
            target = self.link.link(mu)
            root = np.sqrt(self.weights / self.family.variance(mu)) * self.link.slope(target)
            used = np.isfinite(root * target) & (self.weights > 0)

            def curve(params: Array) -> tuple[Array, Array]:
                at = self._at(params, self._inputs, len(self.y))
                return (root * (target - at.eta))[used], (root[:, None] * at.gradient.dense())[used]

            try:
                found = self._solve_from(projected_start(curve, self.start))
            except ModelError:
                return None
            # Projection can follow a valley to infinity, where the gradient's columns merge.
            gradient = curve(found.params)[1]
            is_apart = np.linalg.cond(gradient / np.linalg.norm(gradient, axis=0)) < _MOST_CONDITION
        return found if found.converged and is_apart else None

    def _solve_from(self, start: Array, held: Held | None = None) -> Solution:
        free, params = free_places(len(self.start), held)
        params[free] = start[free]
        with np.errstate(all="ignore"):
            self._check_start(params)
            mu = self.family.start(self.y, self.weights)
            size = float(self.weights @ (mu**2 / self.family.variance(mu)))
            control = Control(size, max_iter=self.max_iter, damped=True)
            newton = partial(self._newton, restrict(self._scoring, params, free))
            best = minimise(newton, params[free], control)
        params[free] = best.params
        found = Solution(params, np.zeros(0), best.point.objective, best.iterations, best.converged)
        gradient = self.predictors(found)[0].gradient.columns(free)
        basis = find_basis(gradient, np.nan_to_num(self.rowwise(found).weight))
        if basis.aliased and not held:
            raise _Undetermined(
                f"the data do not determine {listing(self.names[free[j]] for j in basis.aliased)} "
                f"where the fit stopped ({self._describe(params)}); try a start nearer the data, "
                "or fix a redundant parameter"
            )
        return replace(found, params=best.params, root=basis.change).embedded(free, params)

    def _describe(self, params: Array) -> str:
        return ", ".join(f"{name} = {v:.4g}" for name, v in zip(self.names, params, strict=True))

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

    def other_information(self, solution: Solution) -> Array:
        scoring, root = self.changed(family=self.family_at(solution))._scoring, solution.root
        steps = np.full(root.shape[1], 1e-6 * np.sqrt(self.dispersion(solution)))
        with np.errstate(all="ignore"):
            bend = differentiate(
                lambda shift: scoring(solution.params + root @ shift).score @ root, 0 * steps, steps
            )
        return -(bend + bend.T) / 2

    def gradient_at(self, smaller: Model, solution: Solution) -> Dense:
        known = dict(zip(smaller.names, solution.params, strict=True))
        known |= smaller.held_values() if isinstance(smaller, HeldParameters) else {}
        if not set(self.names) <= set(known):
            raise self.cannot("give a score test except against itself with fixed= parameters")
        params = np.array([known[name] for name in self.names])
        return Dense(self._at(params, self._inputs, len(self.y)).gradient.dense())
