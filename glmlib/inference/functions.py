"""Wald inference on functions of the coefficients: linear hypotheses and the delta method."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from glmlib.catalogue.documenting import documented
from glmlib.design.rows.clusters import Clusters
from glmlib.engine.linalg import along
from glmlib.errors import FormulaError, ModelError, listing
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import Measure, Test
from glmlib.language.expression import Expression
from glmlib.language.grammar.tokens import split_outside_brackets
from glmlib.models.contract.estimate import Estimate, Fitted, estimate_of

#: An expression in the coefficients' names, or a function of their Series.
OfCoefficients = str | Callable[[pd.Series], float]


def _of_params(fit: Estimate, function: OfCoefficients) -> Callable[[Array], np.float64]:
    names = fit.model.names
    if not isinstance(function, str):
        return lambda params: np.float64(function(pd.Series(params, names)))
    places = {name: j for known in (fit.labels, names) for j, name in enumerate(known)}
    expression = Expression(function.strip(), [], places)

    def at(params: Array) -> np.float64:
        found = expression.numbers({name: params[[places[name]]] for name in expression.parameters})
        if found.size != 1:
            raise FormulaError(f"{function} gives {found.size} numbers, not one")
        return np.float64(found.item())

    return at


@documented
def delta(
    fit: Fitted,
    function: OfCoefficients,
    level: float = 0.95,
    transform: Callable[[Array], Array] | None = None,
    covariance: str | None = None,
    cluster: Clusters = None,
) -> Measure:
    """Any function of the coefficients, with an interval by the delta method.

    :param function: An expression in the coefficients' names, with backticks round any that needs
        them, or a function of their Series.
    :param transform: A monotone function, such as ``np.exp``, for the estimate and the interval's
        ends.

    >>> round(glmlib.delta(logistic, "-Intercept / dose").estimate, 6)
    1.0
    """
    fit = estimate_of(fit).with_errors(covariance, cluster)
    at, coef = _of_params(fit, function), fit.coef.to_numpy()
    if not np.isfinite(estimate := at(coef)):
        causes = listing(fit.aliased + fit.separated)
        hint = f"; there is no finite estimate of {causes}" if causes else ""
        raise ModelError(f"the function is not finite at the estimates{hint}")
    se = fit.covariance.se_of_function(lambda shift: at(coef + shift[: len(coef)]))
    found = Measure.wald(estimate, se, level, fit.interval_df)
    return found if transform is None else found.mapped(transform)


@documented
def effective_dose(fit: Fitted, p: float = 0.5, level: float = 0.95) -> Measure:
    """The value of a model's one covariate at which the mean is `p`: (g(p) - b0) / b1.

    :param p: The mean to be reached, such as a share killed.

    >>> round(glmlib.effective_dose(logistic, 0.75).estimate, 6)
    2.0
    """
    fit = estimate_of(fit)
    model = fit.model
    problem = fit.problem
    if problem is None or len(model.names) != 2 or not model.design.formula.intercept:
        raise ModelError("effective_dose needs an intercept and one slope; otherwise use delta")
    eta = float(problem.link.link(np.array([p]))[0])
    return delta(fit, lambda coef: (eta - coef.iloc[0]) / coef.iloc[1], level)


@documented
def hypothesis(
    fit: Fitted,
    c: str | Sequence[str] | ArrayLike | pd.DataFrame,
    b: ArrayLike = 0.0,
    covariance: str | None = None,
    cluster: Clusters = None,
) -> Test:
    """Wald's test of C beta = b: chi-squared, or F where the dispersion is estimated.

    :param c: A matrix with a column a coefficient, or equations such as ``["x = 0", "a = 2 * b"]``.
    :param b: The value that each row of the matrix is to have.

    >>> round(glmlib.hypothesis(fit, "Intercept = 1").statistic, 6)
    1.0
    """
    fit = estimate_of(fit).with_errors(covariance, cluster)
    solution, width = fit.solution, len(fit.model.names)
    if isinstance(c, pd.DataFrame):
        c = c.to_numpy(float) @ np.eye(width)[[fit.position(name) for name in c.columns]]
    if np.asarray(c).dtype.kind == "U":
        rows = np.array([read_equation(fit, str(text)) for text in np.atleast_1d(c)])
        c, b = rows[:, :-1], rows[:, -1] + b
    matrix = np.atleast_2d(np.asarray(c, dtype=float))
    if matrix.shape[1] != width or np.size(b) not in (1, len(matrix)):
        raise ModelError(f"C needs {width} columns, one a coefficient, and b one value a row of C")
    for space, names in ((solution.null_space, fit.aliased), (solution.free_space, fit.separated)):
        if space is not None and (faulty := along(matrix, space[:width]).any(axis=1)).any():
            raise ModelError(
                f"row {faulty.argmax() + 1} of the hypothesis is not estimable, since the data "
                f"give no finite, separate estimate of {listing(names)}"
            )
    return fit.wald_test(matrix, np.asarray(b, dtype=float))


def read_equation(fit: Estimate, text: str) -> Array:
    """A row of C, then its entry of b."""
    sides = [side for side in split_outside_brackets(text, "=") if side]
    if len(sides) not in (1, 2):
        raise FormulaError(f"cannot read {text!r}: give one equation at a time")
    left, right = (_of_params(fit, side) for side in [*sides, "0"][:2])
    width = len(fit.model.names)
    probe = np.sqrt(np.arange(width) + 2.0)
    values = np.array([left(at) - right(at) for at in (*np.eye(width), np.zeros(width), probe)])
    row, constant = values[:width] - values[width], values[width]
    if not np.isclose(row @ probe + constant, values[-1]):
        raise FormulaError(f"{text!r} is not linear in the coefficients; use glmlib.delta")
    return np.append(row, -constant)
