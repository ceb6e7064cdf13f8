"""What some kinds of model add to a fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Generic, TypeVar, cast

import numpy as np
import pandas as pd

from glmlib.catalogue.documenting import documented
from glmlib.design.rows.data import Data, PerRow
from glmlib.engine.solution import Solution
from glmlib.errors import ModelError, require
from glmlib.families import FAMILIES, Family
from glmlib.fits.fit import Fit
from glmlib.fits.synonyms import WithSynonyms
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


@documented
class _MeanFit(_FitOf[_MeanModel]):
    @property
    def family(self) -> Family:
        """The response's distribution.

        >>> counts.family.name
        'poisson'
        """
        return self._model.family

    @property
    def link(self) -> Link:
        """The function of the mean that the predictor gives.

        >>> counts.link.name
        'log'
        """
        return self._model.link

    @property
    def theta(self) -> float | None:
        """The negative binomial's theta, infinite if there is no overdispersion; else None.

        >>> glmlib.glm("y ~ g", data, glmlib.NegativeBinomial(2.5)).theta
        2.5
        """
        return self._model.theta(self._solution)

    @property
    def theta_se(self) -> float | None:
        """The standard error of theta, if it was estimated; else None.

        >>> counts.theta_se is None
        True
        """
        return self._solution.nuisance.get("theta_se")

    @property
    def r_squared(self) -> float:
        """The share of the null deviance that the model explains.

        >>> round(fit.r_squared, 6)
        0.8
        """
        return self._estimate.r_squared

    @property
    def absorbed_effects(self) -> dict[str, pd.Series]:
        """For each absorbed factor, its levels' effects.

        >>> glmlib.lm("y ~ 1 | g", data).absorbed_effects["g"].round(6).tolist()
        [2.0, 6.0]
        """
        model = self._estimate.model
        return model.absorbed_effects(self._solution) if isinstance(model, AbsorbedFactors) else {}


@documented
class GlmFit(_MeanFit[MeanModel]):
    """A fit of a family's mean: a GLM, or a nonlinear model."""


@documented
class LinearFit(_MeanFit["Linear"]):
    """A normal linear model."""

    @property
    def sigma(self) -> float:
        """The residual standard deviation.

        >>> round(fit.sigma**2, 6)
        2.0
        """
        return float(np.sqrt(self.dispersion))

    @property
    def adj_r_squared(self) -> float:
        """R-squared from mean squares, which charges for each coefficient.

        >>> round(fit.adj_r_squared, 6)
        0.7
        """
        return self._model.measures(self._estimate)["adj_r_squared"]

    @property
    def f_test(self) -> Test:
        """All the terms together, against the null model.

        >>> round(fit.f_test.statistic, 6)
        8.0
        """
        return self._model.f_test(self._estimate)


@documented
class AdditiveFit(_MeanFit["Additive"]):
    """A generalised additive model."""

    @property
    def edf(self) -> pd.Series:
        """Each smooth's effective degrees of freedom.

        >>> wave = {"x": range(8), "y": [0, 2, 3, 5, 4, 4, 2, 1]}
        >>> glmlib.gam("y ~ s(x, k=4)", wave).edf.between(1, 3).tolist()
        [True]
        """
        return pd.Series(self._model.edf(self._solution), name="edf", dtype=float)


@documented
class LocationScaleFit(_FitOf["LocationScale"]):
    """`fitted` and `predict` give the location, exponentiated where the model is for log(y)."""

    @property
    def scale(self) -> float:
        """That of the errors. A Weibull's shape is its reciprocal.

        >>> waits.scale
        1.0
        """
        return self._model.scale(self._solution)

    @property
    def n_censored(self) -> int:
        """The rows whose response was not seen exactly.

        >>> waits.n_censored
        1
        """
        return self._model.n_censored

    def quantile(
        self, p: float | Sequence[float], new: Data | None = None
    ) -> pd.Series | pd.DataFrame:
        """The value below which a share of the responses fall.

        :param p: The share, or several.
        :returns: A Series; for several shares, a frame with a column each.

        >>> waits.quantile(0.5).round(4).tolist()  # 3 log(2)
        [2.0794, 2.0794, 2.0794]
        """
        shares = np.atleast_1d(np.asarray(p, dtype=float))
        if not ((shares >= 0) & (shares <= 1)).all():
            raise ModelError(f"p must be between 0 and 1, not {p}")
        eta = self.predict(new, "link")
        shifts = self.scale * self._model.error.link.link(shares)
        table = pd.DataFrame(
            self._model.outcome.mean(eta.to_numpy()[:, None] + shifts), eta.index, shares
        )
        return table if np.ndim(p) else table.iloc[:, 0].rename("quantile")


@documented
class CategoricalFit(_FitOf["Categorical"]):
    """`fitted`, `predict` and `residuals` have a column a category."""

    @property
    def levels(self) -> list[str]:
        """The response's categories, in the model's order.

        >>> grades.levels
        ['1', '2', '3']
        """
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
        """Each category's probability, or on the link scale each linear predictor.

        :param interval: Not offered here; `glmlib.means` gives limits.
        :returns: A frame with a column for each.

        >>> grades.predict().iloc[0].round(6).tolist()
        [0.25, 0.5, 0.25]
        """
        require("scale", scale, ["response", "link"])
        if interval:
            raise self._model.cannot("give intervals for predictions; use glmlib.means")
        values = etas_of(self._estimate.predictors(new))
        if scale == "response":
            with np.errstate(all="ignore"):
                values = self._model.probabilities(values)
        columns = self.levels if scale == "response" else self._model.outcome.predictor_names
        return pd.DataFrame(values, self._index_of(new, len(values)), columns)


@documented
class MixedFit(_FitOf["RandomEffects"]):
    """A mixed model. `fitted` includes the predicted random effects."""

    @property
    def sigma(self) -> float:
        """The residual standard deviation, or the root of the dispersion.

        >>> round(nested.sigma**2, 4)
        2.0
        """
        return self._model.sigma(self._solution) or 1.0

    @property
    def family(self) -> Family:
        """The response's distribution, given the random effects.

        >>> nested.family.name
        'gaussian'
        """
        return self._model.family or FAMILIES["gaussian"]

    @property
    def link(self) -> Link:
        """The function of the mean that the predictor gives.

        >>> nested.link.name
        'identity'
        """
        return self._model.link or LINKS["identity"]

    @property
    def theta(self) -> float | None:
        """The negative binomial's theta, infinite if there is no overdispersion; else None.

        >>> nested.theta is None
        True
        """
        return self._model.measures(self._estimate).get("theta")

    @property
    def df(self) -> pd.Series:
        """Of each coefficient's test: Satterthwaite's for a normal model, and else infinite.

        >>> nested.df.round(3).tolist()
        [1.0]
        """
        return pd.Series(self._estimate.coefficient_df, self.coef.index, name="df")

    @property
    def random_effects(self) -> dict[str, pd.DataFrame]:
        """For each grouping, the conditional modes of the effects, with a row a level.

        >>> nested.random_effects["g"].Intercept.round(4).tolist()
        [-1.75, 1.75]
        """
        return self._model.random_effects(self._solution)

    @property
    def random_covariance(self) -> dict[str, pd.DataFrame]:
        """For each grouping, the covariance matrix of its effects.

        >>> nested.random_covariance["g"].Intercept.round(4).tolist()
        [7.0]
        """
        return self._model.by_group(self._model.covariances(self._solution), square=True)

    @property
    def variance_components(self) -> pd.DataFrame:
        """One row an effect; `correlation` is with its group's first effect.

        >>> nested.variance_components.variance.round(4).tolist()
        [7.0, 2.0]
        """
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
        """Predictions. A group that was not in the data is taken to be average.

        :param random: Add each group's predicted effect. Intervals need this to be False.
        :returns: A Series; with an interval, a frame of `fit`, `low` and `high`.

        >>> nested.predict({"g": ["a", "b"]}).round(4).tolist()
        [2.25, 5.75]
        """
        if interval and random:
            raise self._model.cannot("give intervals for single groups; use random=False")
        at = self._estimate.predictor(new, random)
        return self._predicted(at, new, scale, interval, level, weights, seed)


@documented
class TwoPartFit(_FitOf["TwoPart"]):
    """A zero-inflated or a hurdle model. `fitted` is the overall mean."""

    @property
    def theta(self) -> float | None:
        """The negative binomial's theta, infinite if there is no overdispersion; else None.

        >>> zeros.theta is None
        True
        """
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
        """Predictions of the whole, or of one part.

        :param scale: The mean ('response') or its logarithm ('link'); or the 'count' part's mean,
            or the 'zero' part's chance.
        :returns: A Series; with an interval, a frame of `fit`, `low` and `high`.

        >>> zeros.predict(scale="zero").round(6).tolist()
        [0.5, 0.5, 0.5, 0.5]
        """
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
        """Each row's chance of each count.

        :param counts: The default is from zero to the largest seen.
        :returns: A frame with a column for each count.

        >>> zeros.probabilities()[0].round(6).tolist()
        [0.5, 0.5, 0.5, 0.5]
        """
        counts = range(int(self._model.y.max()) + 1) if counts is None else counts
        if any(count < 0 or count % 1 for count in counts):
            raise ModelError("counts must be whole numbers, from zero up")
        eta = etas_of(self._estimate.predictors(new))
        values = np.array([self._model.count_chances(self._solution, k, eta) for k in counts]).T
        return pd.DataFrame(values, self._index_of(new, len(values)), list(counts))


@documented
class CoxFit(_FitOf["Cox"]):
    """`fitted` and `predict` give the hazard relative to that of R's reference row."""

    @property
    def n_events(self) -> int:
        """The number of events in the rows used.

        >>> hazard.n_events
        3
        """
        return self._model.n_events

    @property
    def concordance(self) -> float:
        """Of the pairs whose order of events is known, the share that the model ranks rightly.

        >>> hazard.concordance
        0.5
        """
        return self._model.concordance(self._solution)

    def survival(
        self, new: Data | None = None, times: Sequence[float] | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Survival curves, as R's survfit gives them.

        :param new: A row for each curve. The default is the reference row of each stratum.
        :param times: Where to give them. The default is each time of an event.
        :returns: A frame of any `row` and `stratum`, `time`, `survival`, `se`, `low` and `high`.

        >>> hazard.survival(times=[0.5]).survival.tolist()
        [1.0]
        """
        return WithSynonyms(self._model.survival_curves(self._estimate, new, times, level))

    def schoenfeld_residuals(self) -> pd.DataFrame:
        """Scaled: at each event, a rough estimate of each coefficient at that time.

        :returns: A frame by time, with a column a coefficient.

        >>> hazard.schoenfeld_residuals().shape
        (3, 1)
        """
        return self._model.drift(self._estimate).droplevel("share failed")


@documented
class GeeFit(_MeanFit["Gee"]):
    """A fit by estimating equations. It has no likelihood, so `loglik` and `aic` are NaN."""

    @property
    def qic(self) -> float:
        """Pan's criterion, which stands in for AIC.

        >>> paired.qic > 400  # The sum of squares, and a penalty.
        True
        """
        return self._model.own_criteria(self._estimate)["qic"]

    @property
    def working_correlation(self) -> pd.DataFrame:
        """The estimated correlation of the waves within a group.

        >>> paired.working_correlation.iloc[0].round(6).tolist()
        [1.0, 0.6]
        """
        return self._model.working_correlation(self._solution)
