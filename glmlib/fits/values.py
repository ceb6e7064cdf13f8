"""The numbers that every fit has."""

from __future__ import annotations

from typing import Generic, TypeVar

import pandas as pd

from glmlib.catalogue.documenting import documented
from glmlib.models.contract.estimate import Estimate

_Value = TypeVar("_Value")


class _Shown(Generic[_Value]):
    """The estimate's attribute of the same name, with a description and an example."""

    def __init__(self, description: str, example: str, result: str) -> None:
        self.__doc__ = f"{description}\n\n>>> {example}\n{result}"

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, fit: Values | None, owner: type | None = None) -> _Value:
        return self if fit is None else getattr(fit._estimate, self._name)  # type: ignore[return-value]


@documented
class Values:
    """Shows users the public part of an `Estimate`, and keeps the rest for the library."""

    def __init__(self, estimate: Estimate) -> None:
        self._estimate = estimate

    def __estimate__(self) -> Estimate:
        return self._estimate

    formula = _Shown[str](
        "The model's formula, with any ``.`` written out.", "fit.formula", "'y ~ g'"
    )
    coef = _Shown[pd.Series](
        "The estimates: NaN for an aliased column, and infinite under separation.",
        "fit.coef.round(6).tolist()",
        "[2.0, 4.0]",
    )
    se = _Shown[pd.Series](
        "The standard errors, of the kind that the fit was asked for.",
        "(fit.se**2).round(6).tolist()",
        "[1.0, 2.0]",
    )
    cov = _Shown[pd.DataFrame](
        "The estimates' covariance, of the same kind.",
        "fit.cov.iloc[0].round(6).tolist()",
        "[1.0, -1.0]",
    )
    fitted = _Shown[pd.Series](
        "The fitted values, under the labels of the rows used.",
        "fit.fitted.round(6).tolist()",
        "[2.0, 2.0, 6.0, 6.0]",
    )
    deviance = _Shown[float](
        "A GLM's residual deviance; for other likelihoods, minus twice their logarithm.",
        "round(fit.deviance, 6)",
        "4.0",
    )
    null_deviance = _Shown[float](
        "The deviance with no terms but any intercept and offset.",
        "round(fit.null_deviance, 6)",
        "20.0",
    )
    df_resid = _Shown[float]("The residual degrees of freedom.", "fit.df_resid", "2")
    df_null = _Shown[float](
        "The residual degrees of freedom of the null model.", "fit.df_null", "3"
    )
    rank = _Shown[float](
        "The number of coefficients that were estimated; for smooths, their effective number.",
        "fit.rank",
        "2",
    )
    dispersion = _Shown[float](
        "Pearson's estimate of it, or 1 where the family fixes it.",
        "round(fit.dispersion, 6)",
        "2.0",
    )
    loglik = _Shown[float](
        "The maximised log-likelihood, with R's constants. It is NaN for a quasi family.",
        "round(fit.loglik, 4)  # -2 log(2 pi e)",
        "-5.6758",
    )
    n_params = _Shown[float](
        "The coefficients and any other estimated parameters, as AIC counts them.",
        "fit.n_params",
        "3",
    )
    aic = _Shown[float](
        "Akaike's criterion, 2k - 2 loglik, for k parameters.",
        "round(fit.aic + 2 * fit.loglik, 6)",
        "6.0",
    )
    aicc = _Shown[float](
        "AIC + 2k(k + 1) / (n - k - 1).", "round(counts.aicc - counts.aic, 6)", "12.0"
    )
    bic = _Shown[float](
        "Schwarz's criterion, k log(n) - 2 loglik.",
        "round(fit.bic + 2 * fit.loglik, 4)  # 3 log(4)",
        "4.1589",
    )
    n_obs = _Shown[int]("The rows used, not counting those of zero weight.", "fit.n_obs", "4")
    n_dropped = _Shown[int](
        "The rows left out for a missing value.",
        'glmlib.lm("y ~ 1", {"y": [1, None, 3]}).n_dropped',
        "1",
    )
    left_out = _Shown[dict[str, int]](
        "How many of the data's rows the model does not use, by cause.",
        'glmlib.lm("y ~ 1", data, subset="y > 1").left_out["subset"]',
        "1",
    )
    converged = _Shown[bool](
        "Whether the fit reached a maximum. If not, a warning said so.", "fit.converged", "True"
    )
    iterations = _Shown[int]("How many the fit took.", "counts.iterations < 25", "True")
    on_boundary = _Shown[bool](
        "Whether the maximum is on the edge of the parameter space.", "fit.on_boundary", "False"
    )
    aliased = _Shown[list[str]](
        "The coefficients that the data cannot tell from earlier ones.",
        'glmlib.lm("dead ~ dose + alive", trial).aliased',
        "['alive']",
    )
    separated = _Shown[list[str]](
        "The coefficients whose estimates are infinite.", "logistic.separated", "[]"
    )
    steps = _Shown["pd.DataFrame | None"](
        "The path by which `glmlib.step` chose this fit, or else None.",
        "glmlib.step(fit).steps.index.tolist()",
        "['start']",
    )
