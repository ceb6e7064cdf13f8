"""The marginal model for two binary responses: a logit for each, and a log odds ratio."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from scipy import special

from glmlib.design.coefficients import INTERCEPT, Coefficient, Equation
from glmlib.design.dialects import Parsed, Typed
from glmlib.design.formulas.formula import Formula, read_terms, refuse_random
from glmlib.design.rows.scenario import NewRows
from glmlib.design.rows.variables import NumericVariable, Variable
from glmlib.design.terms import Design
from glmlib.engine.newton import differentiate
from glmlib.engine.solution import Solution
from glmlib.errors import DataError, FormulaError, name_rows
from glmlib.foundation.arrays import Array
from glmlib.language.r_text import NotInR
from glmlib.models.categories.categorical import Categorical, cbind_arguments
from glmlib.models.contract.designs import design_contains, plain_design
from glmlib.models.contract.in_r import ArgumentsInR, RCall
from glmlib.models.contract.model import Model
from glmlib.models.contract.traits import Traits
from glmlib.models.contract.vector import Derivatives, Part

_ASSOCIATION = "log_odds_ratio"


def _joint(association: str, columns: Collection[str]) -> Formula:
    joint = refuse_random(read_terms(association.strip().removeprefix("~"), columns))
    if joint.offsets:
        raise FormulaError("the association cannot take an offset")
    return joint


def read_margins(typed: Typed) -> Parsed:
    joint = _joint(typed.options["association"], typed.columns)
    return Parsed(refuse_random(typed.read()), joint.variables)


class Bivariate(Categorical):
    """The four outcomes are 00, 01, 10 and 11. Standard errors use expected information."""

    title = "marginal model for two binary responses"

    def __init__(self, design: Design, association: str, exchangeable: bool) -> None:
        self.exchangeable = exchangeable
        self.association = plain_design(
            Design(_joint(association, design.frame.columns), design.frame)
        )
        self._take(design)

    def _take(self, design: Design) -> None:
        response = plain_design(design).formula.response
        pair = design.frame[response]
        self.responses = cbind_arguments(pair.expression)
        if len(self.responses) != 2 or not isinstance(pair, NumericVariable):
            raise FormulaError(f"the response must be cbind(first, second), not {response}")
        if (faulty := ~np.isin(pair.values, (0, 1)).all(axis=1)).any():
            raise DataError(
                f"{response} must be 0 or 1, but is not in {name_rows(design.index, faulty)}"
            )
        outcome = (pair.values @ [2, 1]).astype(int)
        self._take_counts(design, np.eye(4)[outcome], ["00", "01", "10", "11"])

    @property
    def traits(self) -> Traits:
        return super().traits.but(information=("expected",))

    @property
    def predictor_names(self) -> list[str]:
        return [*self.responses, _ASSOCIATION]

    @property
    def coefficients(self) -> list[Coefficient]:
        margins = [
            Equation(name, name) for name in (["both"] if self.exchangeable else self.responses)
        ]
        joint = Equation(_ASSOCIATION, "log odds ratio")
        own = [c._replace(equation=margin) for margin in margins for c in self.design.coefficients]
        return own + [c._replace(equation=joint) for c in self.association.coefficients]

    @property
    def variables(self) -> dict[str, Variable]:
        joint = {name: self.design.frame[name] for name in self.association.formula.variables}
        return super().variables | joint

    def in_r(self, solution: Solution, given: ArgumentsInR) -> RCall:
        if self.association.names not in ([INTERCEPT], self.design.names):
            raise NotInR("an association with terms of its own")
        if self.design.offsets:
            raise NotInR("an offset in the margins alone")
        zero = "NULL" if self.association.formula.terms else "3"
        family = f"VGAM::binom2.or(exchangeable = {str(self.exchangeable).upper()}, zero = {zero})"
        arguments = {"family": family, **given.rows}
        return RCall("VGAM::vglm", given.formula, arguments, ("VGAM",), "", "VGAM::summaryvglm({})")

    def contains(self, smaller: Model) -> bool:
        if not isinstance(smaller, Bivariate) or self.exchangeable > smaller.exchangeable:
            return False
        return design_contains(self.association, smaller.association) and super().contains(smaller)

    def covariates(self, new: NewRows | None = None) -> tuple[Array, Array]:
        x, offset = super().covariates(new)
        joint = self.association.matrix if new is None else self.association.encode(new)[0]
        return np.hstack([x, joint.dense()]), offset

    def parts(self, x: Array, offset: Array) -> list[Part]:
        p = len(self.design.names)
        own, second = np.arange(p), 0 if self.exchangeable else p
        joint = Part(x[:, p:], second + np.arange(p, x.shape[1]))
        return [Part(x[:, :p], own, offset), Part(x[:, :p], own + second, offset), joint]

    def starting_eta(self) -> Array:
        neither, second, first, both = self.weights @ self.y + 0.5
        odds = [(first + both) / (neither + second), (second + both) / (neither + first)]
        return np.tile(np.log([*odds, neither * both / (first * second)]), (len(self.y), 1))

    def probabilities(self, eta: Array) -> Array:
        """Plackett's formula for each corner in turn, so that none comes from a subtraction."""
        corners = []
        for first, second in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
            a, b = special.expit(first * eta[:, 0]), special.expit(second * eta[:, 1])
            ratio = np.exp(first * second * eta[:, 2])
            middle = 1 + (a + b) * (ratio - 1)
            root = np.sqrt(np.maximum(middle**2 - 4 * ratio * (ratio - 1) * a * b, 0))
            usual, other = 2 * ratio * a * b / (middle + root), (middle - root) / (2 * (ratio - 1))
            corners.append(np.where(middle >= 0, usual, other))
        return np.column_stack(corners)

    def slopes(self, eta: Array, chances: Array) -> Array:
        # Differentiate the two margins and the log odds ratio, which together fix the table.
        reciprocal = 1 / np.maximum(chances, 1e-300)
        total = reciprocal.sum(axis=1)
        margins = special.expit(eta[:, :2]) * special.expit(-eta[:, :2])
        by_margin = (reciprocal[:, [0]] + reciprocal[:, [2, 1]]) * margins
        both = np.column_stack([by_margin, np.ones(len(eta))]) / total[:, None]
        first, second = (margins[:, [k]] * np.eye(3)[k] for k in range(2))
        return np.stack([both - first - second, second - both, first - both, both], axis=1)

    def derivatives(self, eta: Array, expected: bool = False) -> Derivatives:
        """The information is always the expected."""
        chances = self.probabilities(eta)
        slopes = self.slopes(eta, chances)
        ratios = slopes / np.maximum(chances, 1e-300)[:, :, None]
        score = np.einsum("ic,ick->ik", self.y, ratios)
        return Derivatives(self._loglik(chances), score, slopes.transpose(0, 2, 1) @ ratios)

    def other_information(self, solution: Solution) -> Array:
        axes, eta = self._axes().along(solution.root), self.etas(solution.params)
        steps = np.full(solution.root.shape[1], 1e-4)
        with np.errstate(all="ignore"):
            bend = differentiate(
                lambda at: self._point(eta + axes.dot(at), axes).score, 0 * steps, steps
            )
        return -(bend + bend.T) / 2

    def escapes(self, eta: Array) -> tuple[Array, Array, Array]:
        """Any predictor may run off; one that has is suspect in the direction it took."""
        rows, which = np.nonzero(np.tile(self.weights[:, None] > 0, 3))
        at = eta[rows, which]
        return rows, np.where(at < 0, -1, 1)[:, None] * np.eye(3)[which], np.abs(at) > 18
