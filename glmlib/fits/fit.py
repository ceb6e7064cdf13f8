"""The methods that every fit has. Each hands its work to the layer that owns it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from glmlib.catalogue.documenting import documented
from glmlib.design.formulas.formula import updated
from glmlib.design.rows.clusters import Clusters
from glmlib.design.rows.data import Data, PerRow, as_data
from glmlib.design.rows.sample import per_row
from glmlib.diagnostics import findings, residuals
from glmlib.errors import DataError, ModelError, require
from glmlib.fits.summary import Summary, summarise
from glmlib.fits.synonyms import WithSynonyms
from glmlib.fits.values import Values
from glmlib.foundation.arrays import Array, Seed
from glmlib.inference import intervals
from glmlib.inference.profile import Profile
from glmlib.models.contract.capabilities import ChangesTerms, Simulation, able
from glmlib.models.contract.covariance import Errors
from glmlib.models.contract.describing import measures_of
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.prediction import Predictor
from glmlib.models.contract.troubles import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GLANCE = ("n_obs", "n_dropped", "df_resid", "deviance", "loglik", "aic", "bic")


@documented
class Fit(Values):
    """A fitted model, as `glm` and its like give. Some kinds of model add members of their own.

    >>> fit.coef.round(6).tolist()
    [2.0, 4.0]
    """

    def __repr__(self) -> str:
        return f"<{self._estimate.model.title}: {self.formula}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def _repr_markdown_(self) -> str:
        return self.summary()._repr_markdown_()

    def summary(self) -> Summary:
        """The coefficients with their tests, the measures of fit, and any warnings.

        :returns: Text, which a notebook shows as HTML.

        >>> "R-squared 0.8000" in fit.summary()
        True
        """
        return summarise(self._estimate, self.tidy())

    def tidy(
        self,
        conf_int: bool = False,
        level: float = 0.95,
        method: str | None = None,
        exponentiate: bool = False,
        covariance: str | None = None,
        cluster: Clusters = None,
    ) -> pd.DataFrame:
        """One row a coefficient, as in R's broom.

        :param conf_int: Add the limits `conf_low` and `conf_high`.
        :param method: That of the limits, as in `confint`.
        :returns: A frame of `term`, `estimate`, `std_error`, `statistic` and `p_value`.

        >>> logistic.tidy(exponentiate=True).estimate.round(4).tolist()
        [0.3333, 3.0]
        """
        fit = self._estimate.with_errors(covariance, cluster)
        table = intervals.coefficient_tests(fit)
        if conf_int:
            table[["conf_low", "conf_high"]] = intervals.confint(fit, level, method).to_numpy()
        if exponentiate:
            scaled = table.columns.intersection(["estimate", "conf_low", "conf_high"])
            with np.errstate(over="ignore"):
                table[scaled] = np.exp(table[scaled])
        return WithSynonyms(table)

    def glance(self) -> pd.DataFrame:
        """One row for the whole fit.

        :returns: A frame of its sizes, deviance and criteria, and its kind's own measures.

        >>> fit.glance().r_squared.round(6).tolist()
        [0.8]
        """
        fit = self._estimate
        shared = {name: getattr(fit, name) for name in _GLANCE}
        return pd.DataFrame([shared | measures_of(fit) | {"converged": fit.converged}])

    def augment(self) -> pd.DataFrame:
        """The rows used, with their fitted values, residuals and influence.

        :returns: The data, with `fitted`, `residual`, `std_residual`, `leverage` and
            `cooks_distance`.

        >>> fit.augment().leverage.round(6).tolist()
        [0.5, 0.5, 0.5, 0.5]
        """
        data, columns = self._estimate.model.design.sample.data, residuals.by_row(self._estimate)
        # A column of the data is never overwritten; ours takes broom's leading dot instead.
        return data.assign(
            **{("." if name in data else "") + name: values for name, values in columns.items()}
        )

    def confint(
        self, level: float = 0.95, method: str | None = None, names: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Confidence intervals for the coefficients.

        :param method: 'profile', 'wald', or for a mixed model 'satterthwaite'. The default is the
            profile, where there is one and no other errors were asked for.
        :param names: The coefficients. The default is all.
        :returns: A frame of `low` and `high`, with a row a coefficient.

        >>> fit.confint().mean(axis=1).round(6).tolist()
        [2.0, 4.0]
        """
        return intervals.confint(self._estimate, level, method, names)

    def profile(self, name: str, values: Sequence[float] | Array) -> pd.Series:
        """The likelihood-ratio statistic with one coefficient held at each of `values`.

        :param name: The coefficient.
        :param values: Where to hold it.
        :returns: A Series, by value.

        >>> fit.profile("Intercept", [1, 2]).round(6).tolist()
        [1.0, 0.0]
        """
        root = Profile(self._estimate.for_comparison(), self._estimate.position(name))
        return pd.Series(
            [root(v) ** 2 for v in values], pd.Index(values, name=name), name="statistic"
        )

    def covariance(self, kind: str | None = None, cluster: Clusters = None) -> pd.DataFrame:
        """The coefficients' covariance, of another kind than the fit's own.

        :param kind: From the 'expected' or 'observed' information, or a sandwich, 'HC0' to 'HC3'.
        :returns: A frame with a row and a column for each coefficient.

        >>> fit.covariance("HC0").iloc[0].round(6).tolist()
        [0.5, -0.5]
        """
        fit = self._estimate
        errors = Errors.asked(kind, cluster, fit.model)
        return (fit if errors.is_default else Estimate(fit.model, fit.solution, errors)).cov

    def predict(
        self,
        new: Data | Array | None = None,
        scale: str = "response",
        interval: str | None = None,
        level: float = 0.95,
        weights: PerRow = None,
        seed: Seed = 0,
    ) -> pd.Series | pd.DataFrame:
        """Predictions. They are NaN where a value is missing, or the data cannot tell them.

        :returns: A Series; with an interval, a frame of `fit`, `low` and `high`.

        >>> counts.predict({"g": ["b"]}).round(6).tolist()
        [6.0]
        """
        at = self._estimate.predictor(new)
        return self._predicted(at, new, scale, interval, level, weights, seed)

    def _index_of(self, new: Data | Array | None, count: int) -> pd.Index:
        if new is None:
            return self._estimate.model.index
        return new.index if isinstance(new, pd.DataFrame) else pd.RangeIndex(count)

    def _predicted(
        self,
        at: Predictor,
        new: Data | Array | None,
        scale: str,
        interval: str | None,
        level: float,
        weights: PerRow = None,
        seed: Seed = 0,
    ) -> pd.Series | pd.DataFrame:
        require("scale", scale, ["response", "link"])
        fit, index = self._estimate, self._index_of(new, len(at.eta))
        values = pd.Series(
            at.eta if scale == "link" else fit.model.outcome.mean(at.eta), index, name="fit"
        )
        if not interval:
            return values
        require("interval", interval, ["confidence", "prediction"])
        if interval == "confidence":
            low, high = intervals.confidence_band(fit, at, scale, level)
        elif scale == "link":
            raise ModelError('a prediction interval is for the response, so needs scale="response"')
        else:
            sizes = self._new_weights(new, weights, index)
            low, high = intervals.prediction_band(fit, at, level, sizes, seed)
        return WithSynonyms(values.to_frame().assign(low=low, high=high))

    def _new_weights(self, new: Data | Array | None, weights: PerRow, index: pd.Index) -> Array:
        model = self._estimate.model
        if weights is None and new is None:
            return np.where(model.weights > 0, model.weights, 1)
        if weights is None:
            if not np.isin(model.weights, (0, 1)).all():
                raise DataError("give weights=, the new rows' prior weights or numbers of trials")
            return np.ones(len(index))
        data = model.design.sample.data if new is None else new
        rows = as_data(data) if isinstance(weights, str) else pd.DataFrame(index=index)
        return per_row(weights, rows, "weights")

    def residuals(
        self,
        kind: str = "deviance",
        standardized: bool = False,
        studentized: bool = False,
        seed: Seed = 0,
    ) -> pd.Series | pd.DataFrame:
        """How far each row is from its fitted value.

        :param standardized: Divide by their standard errors, as R's rstandard does.
        :param studentized: Leave each row out of its own scale, as R's rstudent does.
        :returns: A Series, or for several categories a frame.

        >>> fit.residuals().round(6).tolist()
        [-1.0, 1.0, -1.0, 1.0]
        """
        values = residuals.residuals(self._estimate, kind, standardized, studentized, seed)
        return self._estimate.by_row(values, kind)

    def leverage(self) -> pd.Series:
        """How much each response moves its own fitted value: the diagonal of the hat matrix.

        :returns: A Series, by row.

        >>> fit.leverage().round(6).tolist()
        [0.5, 0.5, 0.5, 0.5]
        """
        return pd.Series(self._estimate.leverage, self._estimate.model.index, name="leverage")

    def cooks_distance(self) -> pd.Series:
        """How far leaving out each row would move the coefficients together.

        :returns: A Series, by row.

        >>> fit.cooks_distance().round(6).tolist()
        [0.5, 0.5, 0.5, 0.5]
        """
        distances = residuals.cooks_distance(self._estimate)
        return pd.Series(distances, self._estimate.model.index, name="cooks_distance")

    def dfbetas(self) -> pd.DataFrame:
        """Each row's one-step effect on each coefficient, in standard errors.

        :returns: A frame with a column a coefficient.

        >>> fit.dfbetas().Intercept.abs().round(6).tolist()
        [1.0, 1.0, 0.0, 0.0]
        """
        model = self._estimate.model
        return pd.DataFrame(residuals.dfbetas(self._estimate), model.index, model.names)

    def vif(self) -> pd.DataFrame:
        """Fox and Monette's generalised variance inflation factor for each term.

        :returns: A frame of `vif`, `df` and `adjusted`, its 2 df-th root, which compares terms.

        >>> fit.vif().vif.round(6).tolist()
        [1.0]
        """
        return residuals.variance_inflation(self._estimate)

    def diagnose(self) -> list[findings.Finding]:
        """What the diagnostics come to, in sentences.

        :returns: Findings, each with a `topic`, its `text`, and whether it is a `concern`.

        >>> [finding.text for finding in logistic.diagnose() if finding.topic == "outliers"]
        []
        """
        return Findings(findings.diagnose(self._estimate))

    def simulate(self, n: int = 1, seed: Seed = None) -> pd.DataFrame:
        """New responses from the fitted model. Binomial ones are proportions.

        :returns: A frame with a column a simulation.

        >>> fit.simulate(3, seed=1).shape
        (4, 3)
        """
        fit = self._estimate
        draws = able(fit.model, Simulation).simulate(fit.solution, np.random.default_rng(seed), n)
        return pd.concat({k: fit.by_row(draw, "y") for k, draw in enumerate(draws)}, axis=1)

    def update(self, terms: str) -> Self:
        """Refit on the same rows with another formula.

        :param terms: The formula, in which ``.`` is the present one's part.
        :returns: A fit of the same kind.

        >>> fit.update(". ~ . - g").formula
        'y ~ 1'
        """
        model = self._estimate.model
        changing = able(model, ChangesTerms, "be updated; fit the new formula with its own start")
        changed = updated(
            model.design.formula,
            terms if isinstance(terms, str) else " + ".join(terms),
            model.design.frame.columns,
        )
        other = Estimate(changing.with_formula(changed), errors=self._estimate.errors)
        return type(self)(other.announce())

    def plot(self, figure: Figure | None = None) -> Figure:
        """The standard panel of the diagnostic plots that suit the model.

        :param figure: A matplotlib figure to draw on. The default is a new one.
        :returns: The figure.

        >>> figure = fit.plot()
        """
        from glmlib.plots.panel import panel

        return panel(self._estimate, figure)
