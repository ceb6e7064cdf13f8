"""What some kinds of model add to a fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Generic, TypeVar, cast

import numpy as np
import pandas as pd

from glmlib.design.rows.data import Data, PerRow
from glmlib.engine.solution import Solution
from glmlib.errors import ModelError, require
from glmlib.families import FAMILIES, Family
from glmlib.fits.fit import Fit
from glmlib.foundation.arrays import Array, Seed
from glmlib.foundation.distributions import Test
from glmlib.links import LINKS, Link
from glmlib.models.contract.capabilities import AbsorbedFactors
from glmlib.models.contract.model import Model
from glmlib.models.contract.prediction import etas_of
from glmlib.models.means.mean import MeanModel

if TYPE_CHECKING:  # Only named in quotes, so that a fit imports no other kind of model.
    from glmlib.models.categories.categorical import Categorical  # noqa: F401
    from glmlib.models.counts.two_part import TwoPart  # noqa: F401
    from glmlib.models.groups.gee import Gee  # noqa: F401
    from glmlib.models.groups.random_effects import RandomEffects  # noqa: F401
    from glmlib.models.means.additive import Additive  # noqa: F401
    from glmlib.models.means.linear import Linear  # noqa: F401
    from glmlib.models.survival.cox import Cox  # noqa: F401
    from glmlib.models.survival.location_scale import LocationScale  # noqa: F401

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

    @property
    def absorbed_effects(self) -> dict[str, pd.Series]:
        """For each absorbed factor, its levels' effects."""
        model = self._estimate.model
        return model.absorbed_effects(self._solution) if isinstance(model, AbsorbedFactors) else {}


class GlmFit(_MeanFit[MeanModel]):
    """A fit of a family's mean: a GLM, or a nonlinear model."""


class LinearFit(_MeanFit["Linear"]):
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


class AdditiveFit(_MeanFit["Additive"]):
    """A generalised additive model."""

    @property
    def edf(self) -> pd.Series:
        """Each smooth's effective degrees of freedom."""
        return pd.Series(self._model.edf(self._solution), name="edf", dtype=float)


class LocationScaleFit(_FitOf["LocationScale"]):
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
        table = pd.DataFrame(
            self._model.outcome.mean(eta.to_numpy()[:, None] + shifts), eta.index, shares
        )
        return table if np.ndim(p) else table.iloc[:, 0].rename("quantile")


class CategoricalFit(_FitOf["Categorical"]):
    """`fitted`, `predict` and `residuals` have a column a category."""

    @property
    def levels(self) -> list[str]:
        return list(self._model.outcome.categories)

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
        values = etas_of(self._estimate.predictors(new))
        if scale == "response":
            with np.errstate(all="ignore"):
                values = self._model.probabilities(values)
        columns = self.levels if scale == "response" else self._model.outcome.predictor_names
        return pd.DataFrame(values, self._index_of(new, len(values)), columns)


class MixedFit(_FitOf["RandomEffects"]):
    """A mixed model. `fitted` includes the predicted random effects."""

    @property
    def sigma(self) -> float:
        """The residual standard deviation, or the root of the dispersion."""
        return self._model.sigma(self._solution) or 1.0

    @property
    def family(self) -> Family:
        return self._model.family or FAMILIES["gaussian"]

    @property
    def link(self) -> Link:
        return self._model.link or LINKS["identity"]

    @property
    def theta(self) -> float | None:
        """The negative binomial's theta, infinite if there is no overdispersion; else None."""
        return self._model.measures(self._estimate).get("theta")

    @property
    def df(self) -> pd.Series:
        """Of each coefficient's test: Satterthwaite's for a normal model, and else infinite."""
        return pd.Series(self._estimate.coefficient_df, self.coef.index, name="df")

    @property
    def random_effects(self) -> dict[str, pd.DataFrame]:
        """For each grouping, the conditional modes of the effects, with a row a level."""
        return self._model.random_effects(self._solution)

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
        at = self._estimate.predictor(new, random)
        return self._predicted(at, new, scale, interval, level, weights, seed)


class TwoPartFit(_FitOf["TwoPart"]):
    """A zero-inflated or a hurdle model. `fitted` is the overall mean."""

    @property
    def theta(self) -> float | None:
        """The negative binomial's theta, infinite if there is no overdispersion; else None."""
        return self._model.theta(self._solution)

    def predict(
        self,
        new: Data | Array | None = None,
        scale: str = "response",
        interval: str | None = None,
        level: float = 0.95,
        weights: PerRow = None,
        seed: Seed = 0,
    ) -> pd.Series | pd.DataFrame:
        """The mean or its logarithm; or the "count" part's mean, or the "zero" part's chance."""
        require("scale", scale, ["response", "link", "count", "zero"])
        if scale in ("response", "link"):
            return super().predict(new, scale, interval, level, weights, seed)
        if interval:
            raise self._model.cannot("give intervals for the predictions of one part")
        link = self._model.zero_link if scale == "zero" else LINKS["log"]
        with np.errstate(over="ignore"):
            values = link.inverse(self._estimate.predictors(new)[scale == "zero"].eta)
        return pd.Series(values, self._index_of(new, len(values)), name="fit")

    def probabilities(
        self, new: Data | None = None, counts: Sequence[int] | None = None
    ) -> pd.DataFrame:
        """With a column for each count; by default, from zero to the largest seen."""
        counts = range(int(self._model.y.max()) + 1) if counts is None else counts
        if any(count < 0 or count % 1 for count in counts):
            raise ModelError("counts must be whole numbers, from zero up")
        eta = etas_of(self._estimate.predictors(new))
        values = np.array([self._model.count_chances(self._solution, k, eta) for k in counts]).T
        return pd.DataFrame(values, self._index_of(new, len(values)), list(counts))


class CoxFit(_FitOf["Cox"]):
    """`fitted` and `predict` give the hazard relative to that of R's reference row."""

    @property
    def n_events(self) -> int:
        return self._model.n_events

    @property
    def concordance(self) -> float:
        """Of the pairs whose order of events is known, the share that the model ranks rightly."""
        return self._model.concordance(self._solution)

    def survival(
        self, new: Data | None = None, times: Sequence[float] | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """A curve for each new row, or else for the reference row of each stratum.

        It is given at each time of an event, or at `times`.
        """
        return self._model.survival_curves(self._estimate, new, times, level)

    def schoenfeld_residuals(self) -> pd.DataFrame:
        """Scaled: at each event, a rough estimate of each coefficient at that time."""
        return self._model.drift(self._estimate).droplevel("share failed")


class GeeFit(_MeanFit["Gee"]):
    """A fit by estimating equations. It has no likelihood, so `loglik` and `aic` are NaN."""

    @property
    def qic(self) -> float:
        return self._model.own_criteria(self._estimate)["qic"]

    @property
    def working_correlation(self) -> pd.DataFrame:
        return self._model.working_correlation(self._solution)
