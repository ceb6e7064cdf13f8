"""A model with its solution: the numbers of a fit, before any inference."""

from __future__ import annotations

from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from glmlib.arrays import Array
from glmlib.engine.solution import Solution
from glmlib.errors import ConvergenceWarning, ModelError, SeparationWarning, listing, unknown, warn
from glmlib.models.base import Model, Rowwise
from glmlib.models.labelling import labelled


class Estimate:
    #: The path by which `glmlib.step` chose this fit, if it did.
    steps: pd.DataFrame | None = None

    def __init__(self, model: Model, solution: Solution | None = None) -> None:
        self._model = model
        self._solution = model.solve() if solution is None else solution

    def _refit(self, model: Model) -> Self:
        return self if model is self._model else type(self)(model)

    def _announce(self) -> Self:
        """Warn of anything that makes the fit other than an ordinary maximum."""
        for category, message in self._troubles():
            warn(message, category)
        return self

    def _troubles(self) -> list[tuple[type[Warning], str]]:
        solution, troubles = self._solution, list[tuple[type[Warning], str]]()
        if solution.free_space is not None:
            message = (
                f"the data are separated, so there is no finite estimate of "
                f"{listing(self.separated)}; the other estimates are at their limits"
            )
            if getattr(self._model, "offers_firth", False):
                message += ". For finite estimates use Firth's bias reduction, firth=True"
            troubles.append((SeparationWarning, message))
        if not solution.converged:
            message = (
                f"the fit did not converge in {solution.iterations} iterations, "
                "so its estimates are not to be trusted"
            )
            troubles.append((ConvergenceWarning, message))
        if solution.boundary:
            message = (
                f"the maximum lies on the boundary of the parameter space ({self._boundary_note()})"
                ", so standard errors and Wald tests are only a rough guide"
            )
            troubles.append((ConvergenceWarning, message))
        return troubles

    def _boundary_note(self) -> str:
        count = self._solution.boundary
        return f"{count} fitted {'mean is' if count == 1 else 'means are'} on the edge of the range"

    def _by_name(self, values: Array, name: str) -> pd.Series:
        return labelled(values, self._model.names, name)

    def _by_row(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, self._model.index, name=name)

    def _position(self, name: str) -> int:
        """Where a coefficient is, from its name or from its label in reports."""
        for names in (self._model.names, self._model.labels):
            if name in names:
                return names.index(name)
        raise ModelError(unknown("coefficient", name, self._model.names))

    def _marked(self, values: Array, infinite: Array | float) -> Array:
        solution = self._solution
        if solution.aliased:
            values[list(solution.aliased)] = np.nan
        if solution.free_space is not None:
            values[solution.infinite] = infinite
        return values

    def _masked(self, covariance: Array) -> pd.DataFrame:
        undefined = [*self._solution.aliased, *self._solution.infinite]
        covariance[undefined] = covariance[:, undefined] = np.nan
        covariance[self._solution.infinite, self._solution.infinite] = np.inf
        return pd.DataFrame(covariance, self._model.names, self._model.names)

    @cached_property
    def _pooled(self) -> Estimate:
        model = self._model.pooled()
        return self if model is self._model else Estimate(model, self._solution)

    @cached_property
    def _rows(self) -> Rowwise:
        return self._model.rowwise(self._solution)

    @cached_property
    def _leverage(self) -> Array:
        return np.clip(np.nan_to_num(self._model.leverage(self._solution)), 0, 1)

    @property
    def _root(self) -> Array:
        root = self._solution.root
        return root * np.sqrt(self.dispersion) if self._model.estimates_dispersion else root

    @property
    def _reference_df(self) -> float:
        """Degrees of freedom for t tests; infinite when the dispersion is known."""
        return self.df_resid if self._model.estimates_dispersion else np.inf

    @property
    def _interval_df(self) -> float:
        return self._reference_df if self._model.t_intervals else np.inf

    @property
    def formula(self) -> str:
        return self._model.formula

    @cached_property
    def coef(self) -> pd.Series:
        """The estimates: NaN for an aliased column, and plus or minus infinity under separation."""
        solution, way = self._solution, self._solution.direction
        limits = np.inf if way is None else np.copysign(np.inf, way[solution.infinite])
        return self._by_name(self._marked(solution.params.copy(), limits), "coef")

    @cached_property
    def se(self) -> pd.Series:
        root = self._root
        return self._by_name(self._marked(np.sqrt(np.vecdot(root, root)), np.inf), "se")

    @property
    def cov(self) -> pd.DataFrame:
        return self._masked(self._root @ self._root.T)

    @property
    def fitted(self) -> pd.Series:
        """The fitted values, under the labels of the rows used."""
        return self._by_row(self._rows.fitted, "fitted")

    @cached_property
    def deviance(self) -> float:
        deviance = float(self._model.deviance(self._solution))
        # What a saturated model leaves is rounding error.
        return 0.0 if 0 < deviance < 1e-8 and self.df_resid == 0 else deviance

    @cached_property
    def null_deviance(self) -> float:
        """The deviance with no terms but the intercept, if there is one, and the offset."""
        return self._null.deviance

    @cached_property
    def _null(self) -> Estimate:
        return Estimate(self._model.for_comparison(self._solution).with_terms(()))

    @property
    def df_null(self) -> float:
        return self._null.df_resid

    @property
    def df_resid(self) -> float:
        return self._model.df_resid(self._solution)

    @property
    def rank(self) -> float:
        return self._model.rank(self._solution)

    @cached_property
    def dispersion(self) -> float:
        return self._model.dispersion(self._solution)

    @cached_property
    def loglik(self) -> float:
        """NaN for a quasi family."""
        return float(self._model.loglik(self._solution))

    @property
    def n_params(self) -> float:
        """Coefficients and any other estimated parameters, as AIC counts them."""
        return self._model.n_params(self._solution)

    @property
    def aic(self) -> float:
        return -2 * self.loglik + 2 * self.n_params

    @property
    def aicc(self) -> float:
        """AIC + 2k(k + 1) / (n - k - 1)."""
        k, spare = self.n_params, self.n_obs - self.n_params - 1
        return self.aic + 2 * k * (k + 1) / spare if spare > 0 else np.inf

    @property
    def bic(self) -> float:
        return float(-2 * self.loglik + np.log(self.n_obs) * self.n_params)

    @property
    def n_obs(self) -> int:
        """The rows used, not counting those of zero weight."""
        return self._model.n_obs

    @property
    def n_dropped(self) -> int:
        """The rows left out for a missing value."""
        return self._model.design.frame.n_dropped

    @property
    def converged(self) -> bool:
        return bool(self._solution.converged)

    @property
    def iterations(self) -> int:
        return self._solution.iterations

    @property
    def on_boundary(self) -> bool:
        """Whether the maximum is on the edge of the parameter space."""
        return bool(self._solution.boundary)

    @property
    def aliased(self) -> list[str]:
        return [self._model.names[j] for j in self._solution.aliased]

    @property
    def separated(self) -> list[str]:
        return [self._model.names[j] for j in self._solution.infinite]
