"""What some kinds of model add to a fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Generic, TypeVar, cast

import numpy as np
import pandas as pd

from glmlib.arrays import Array, Seed
from glmlib.design.data import Data, PerRow
from glmlib.engine.solution import Solution
from glmlib.errors import ModelError, require
from glmlib.families import Family
from glmlib.fits.fit import Fit
from glmlib.links import Link
from glmlib.models.additive import Additive
from glmlib.models.base import Model
from glmlib.models.categorical import Categorical
from glmlib.models.linear import Linear
from glmlib.models.location_scale import LocationScale
from glmlib.models.mean import MeanModel
from glmlib.models.mixed import Mixed
from glmlib.reference import Test

_Model = TypeVar("_Model", bound=Model)
_MeanModel = TypeVar("_MeanModel", bound=MeanModel)


class _FitOf(Fit, Generic[_Model]):
    @property
    def _model(self) -> _Model:
        return cast(_Model, self._estimate.model)

    @property
    def _solution(self) -> Solution:
        return self._estimate.solution


class _MeanFit(_FitOf[_MeanModel]):
    @property
    def family(self) -> Family:
        return self._model.family

    @property
    def link(self) -> Link:
        return self._model.link

    @property
    def theta(self) -> float | None:
        """The negative binomial's theta, infinite if there is no overdispersion; else None."""
        return self._model.theta(self._solution)

    @property
    def theta_se(self) -> float | None:
        return self._solution.nuisance.get("theta_se")

    @property
    def r_squared(self) -> float:
        """The share of the null deviance that the model explains."""
        return self._estimate.r_squared


class GlmFit(_MeanFit[MeanModel]):
    """A fit of a family's mean: a GLM, or a nonlinear model."""


class LinearFit(_MeanFit[Linear]):
    """A normal linear model."""

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.dispersion))

    @property
    def adj_r_squared(self) -> float:
        return self._model.measures(self._estimate)["adj_r_squared"]

    @property
    def f_test(self) -> Test:
        """All the terms together, against the null model."""
        return self._model.f_test(self._estimate)


class AdditiveFit(_MeanFit[Additive]):
    """A generalised additive model."""

    @property
    def edf(self) -> pd.Series:
        """Each smooth's effective degrees of freedom."""
        return pd.Series(self._model.edf(self._solution), name="edf", dtype=float)


class LocationScaleFit(_FitOf[LocationScale]):
    """`fitted` and `predict` give the location, exponentiated where the model is for log(y)."""

    @property
    def scale(self) -> float:
        return self._model.scale(self._solution)

    @property
    def n_censored(self) -> int:
        return self._model.n_censored

    def quantile(
        self, p: float | Sequence[float], new: Data | None = None
    ) -> pd.Series | pd.DataFrame:
        """The value below which a share `p` of responses fall; for several, a column each."""
        shares = np.atleast_1d(np.asarray(p, dtype=float))
        if not ((shares >= 0) & (shares <= 1)).all():
            raise ModelError(f"p must be between 0 and 1, not {p}")
        eta = self.predict(new, "link")
        shifts = self.scale * self._model.error.link.link(shares)
        table = pd.DataFrame(self._model.mean(eta.to_numpy()[:, None] + shifts), eta.index, shares)
        return table if np.ndim(p) else table.iloc[:, 0].rename("quantile")


class CategoricalFit(_FitOf[Categorical]):
    """`fitted`, `predict` and `residuals` have a column a category."""

    @property
    def levels(self) -> list[str]:
        return list(self._model.categories)

    def predict(
        self,
        new: Data | Array | None = None,
        scale: str = "response",
        interval: str | None = None,
        level: float = 0.95,
        weights: PerRow = None,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """Each category's probability, or on the link scale each linear predictor."""
        require("scale", scale, ["response", "link"])
        if interval:
            raise self._model.cannot("give intervals for predictions; use glmlib.means")
        values = self._model.predict(self._solution, new, scale)
        columns = self.levels if scale == "response" else self._model.predictor_names
        return pd.DataFrame(values, self._index_of(new, len(values)), columns)


class MixedFit(_FitOf[Mixed]):
    """A linear mixed model. `fitted` includes the predicted random effects."""

    @property
    def sigma(self) -> float:
        """The residual standard deviation."""
        return self._model.sigma(self._solution)

    @property
    def random_effects(self) -> dict[str, pd.DataFrame]:
        """For each grouping, the predicted effects, with a row a level."""
        return self._model.by_group(self._model.effects(self._solution), square=False)

    @property
    def random_covariance(self) -> dict[str, pd.DataFrame]:
        return self._model.by_group(self._model.covariances(self._solution), square=True)

    @property
    def variance_components(self) -> pd.DataFrame:
        """One row an effect; `correlation` is with its group's first effect."""
        return self._model.variance_table(self._solution)

    def predict(
        self,
        new: Data | Array | None = None,
        scale: str = "response",
        interval: str | None = None,
        level: float = 0.95,
        weights: PerRow = None,
        seed: Seed = 0,
        random: bool = True,
    ) -> pd.Series | pd.DataFrame:
        """With each group's predicted effect, or with `random=False` for the average group."""
        if interval and random:
            raise self._model.cannot("give intervals for single groups; use random=False")
        at = self._model.predictor(self._solution, new, random)
        return self._predicted(at, new, scale, interval, level)
