"""The numbers that every fit has."""

from __future__ import annotations

from typing import Generic, TypeVar

import pandas as pd

from glmlib.models.contract.estimate import Estimate

_Value = TypeVar("_Value")


class _Shown(Generic[_Value]):
    """The estimate's attribute of the same name, with its description."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name, self.__doc__ = name, getattr(Estimate, name).__doc__

    def __get__(self, fit: Values | None, owner: type | None = None) -> _Value:
        return self if fit is None else getattr(fit._estimate, self._name)  # type: ignore[return-value]


class Values:
    """Shows users the public part of an `Estimate`, and keeps the rest for the library."""

    def __init__(self, estimate: Estimate) -> None:
        self._estimate = estimate

    def __estimate__(self) -> Estimate:
        return self._estimate

    formula = _Shown[str]()
    coef = _Shown[pd.Series]()
    se = _Shown[pd.Series]()
    cov = _Shown[pd.DataFrame]()
    fitted = _Shown[pd.Series]()
    deviance = _Shown[float]()
    null_deviance = _Shown[float]()
    df_resid = _Shown[float]()
    df_null = _Shown[float]()
    rank = _Shown[float]()
    dispersion = _Shown[float]()
    loglik = _Shown[float]()
    n_params = _Shown[float]()
    aic = _Shown[float]()
    aicc = _Shown[float]()
    bic = _Shown[float]()
    n_obs = _Shown[int]()
    n_dropped = _Shown[int]()
    left_out = _Shown[dict[str, int]]()
    converged = _Shown[bool]()
    iterations = _Shown[int]()
    on_boundary = _Shown[bool]()
    aliased = _Shown[list[str]]()
    separated = _Shown[list[str]]()
    steps = _Shown["pd.DataFrame | None"]()
