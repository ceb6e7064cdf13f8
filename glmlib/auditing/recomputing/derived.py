"""Rows that are functions of the coefficients, each with its standard error."""

from __future__ import annotations

import numpy as np

from glmlib.auditing.matching.labels import Tie
from glmlib.auditing.recomputing.conventions import Pairs
from glmlib.design.rows.variables import FactorVariable
from glmlib.errors import ModelError
from glmlib.foundation.arrays import Array
from glmlib.marginal.effects import average_predictions, effects
from glmlib.models.contract.estimate import Estimate


def of_hazard(fit: Estimate, position: int) -> tuple[float, float]:
    """A Weibull model's coefficient of the log time, as one of the log hazard."""
    params, gradient = fit.solution.params, np.zeros(len(fit.solution.params))
    has_scale = fit.model.coefficients[-1].role == "scale"
    shape = np.exp(-params[-1]) if has_scale else 1.0
    gradient[-1] = has_scale * params[position] * shape
    gradient[position] = -shape
    return float(-params[position] * shape), float(fit.covariance.se(gradient[None])[0])


def margin(fit: Estimate, tie: Tie, held: Pairs) -> tuple[float, float]:
    """The average prediction with a row's levels set, and any other variables held."""
    model, at = fit.model, dict[str, list[object]]()
    data = model.design.sample.data
    for column, value in held:
        if column not in model.columns or data[column].dtype.kind not in "iuf":
            raise ModelError(f"a margin can hold a number of the model, and {column} is not one")
        at[column] = [float(value or np.average(data[column], weights=model.weights))]
    for part in tie.parts:
        column = model.variables[part.variable].expression.columns[0]
        if not isinstance(part.level, str) or model.outcome.categories:
            raise ModelError("a margin is of one outcome, at a level of a factor")
        at[column] = [float(part.level) if data[column].dtype.kind in "iuf" else part.level]
    row = average_predictions(fit, at).iloc[0]
    return row["estimate"], row["se"]


def effect(fit: Estimate, position: int, way: str) -> tuple[float, float]:
    model = fit.model
    components = model.coefficients[position].components
    if len(components) != 1 or model.outcome.categories:
        raise ModelError("an average effect is of one variable, on one outcome")
    variable = model.variables[components[0].variable]
    if way == "discrete":
        table = effects(fit, variable.expression.columns[0])
        if isinstance(variable, FactorVariable) and len(table) > 1:
            table = table[table["contrast"].str.startswith(f"{components[0].level} - ")]
        if len(table) != 1:
            raise ModelError("an average effect is of one variable, on one outcome")
        return table["estimate"].iloc[0], table["se"].iloc[0]
    at = fit.predictor()
    rows, eta, weights = at.gradient.dense(), at.eta, model.weights
    if way == "at means":
        rows, eta, weights = (
            np.average(rows, 0, weights)[None],
            np.average(eta, 0, weights)[None],
            np.ones(1),
        )

    def slope(shift: Array) -> np.float64:
        own = fit.solution.params[position] + shift[position]
        return own * np.average(model.outcome.link.slope(eta + rows @ shift), weights=weights)

    return float(slope(0 * fit.solution.params)), fit.covariance.se_of_function(slope)
