"""The methods that every fit has. Each hands its work to the layer that owns it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from glmlib.arrays import Array
from glmlib.design.data import PerRow, as_data
from glmlib.design.formula import updated
from glmlib.design.frame import per_row
from glmlib.diagnostics import findings, residuals
from glmlib.errors import DataError, ModelError, require
from glmlib.fits.summary import Summary, summarise
from glmlib.inference import intervals
from glmlib.inference.covariance import covariance_root
from glmlib.inference.profile import Profile
from glmlib.models.base import Predictor
from glmlib.models.estimate import Estimate
from glmlib.reference import two_sided_p

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Estimate):
    """A fitted model."""

    #: What `glance` reports, in order.
    _GLANCE: tuple[str, ...] = (
        "n_obs",
        "n_dropped",
        "df_resid",
        "deviance",
        "loglik",
        "aic",
        "bic",
    )

    def __repr__(self) -> str:
        return f"<{self._model.title}: {self.formula}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def summary(self) -> Summary:
        """The coefficients and measures of fit: text, which a notebook shows as HTML."""
        return summarise(self, self.tidy(), self._facts())

    def _facts(self) -> list[str]:
        """Lines for the summary that only this kind of model has."""
        return []

    def tidy(
        self,
        conf_int: bool = False,
        level: float = 0.95,
        method: str | None = None,
        exponentiate: bool = False,
        covariance: str | None = None,
        cluster: PerRow = None,
    ) -> pd.DataFrame:
        """One row a coefficient. `exponentiate` gives odds or rate ratios, and their limits."""
        coef, se = self.coef.to_numpy(), self.se.to_numpy()
        robust = covariance is not None or cluster is not None
        if robust:
            if method == "profile":
                raise ModelError("a profile interval cannot use another covariance")
            se = np.sqrt(np.diag(self.covariance(covariance, cluster)))
        with np.errstate(all="ignore"):
            statistic = coef / se
        columns = {"term": self._model.names, "estimate": coef, "std_error": se}
        p_value = two_sided_p(statistic, self._reference_df)
        table = pd.DataFrame(columns | {"statistic": statistic, "p_value": p_value})
        if conf_int:
            limits = (
                intervals.wald_limits(self, se, level) if robust else self.confint(level, method)
            )
            table[["conf_low", "conf_high"]] = np.asarray(limits)
        if exponentiate:
            scaled = table.columns.intersection(["estimate", "conf_low", "conf_high"])
            with np.errstate(over="ignore"):
                table[scaled] = np.exp(table[scaled])
        return table

    def glance(self) -> pd.DataFrame:
        """One row for the whole fit."""
        return pd.DataFrame([{name: getattr(self, name) for name in (*self._GLANCE, "converged")}])

    def augment(self) -> pd.DataFrame:
        """The rows used, with their fitted values, residuals and influence."""
        return self._beside_data(
            fitted=self._rows.fitted,
            residual=self._rows.deviance,
            std_residual=residuals.residuals(self, standardized=True),
        )

    def _beside_data(self, **columns: Array) -> pd.DataFrame:
        data = self._model.design.frame.data
        columns |= {"leverage": self._leverage, "cooks_distance": residuals.cooks_distance(self)}
        # A column of the data is never overwritten; ours takes broom's leading dot instead.
        return data.assign(
            **{"." * (name in data) + name: values for name, values in columns.items()}
        )

    def confint(
        self, level: float = 0.95, method: str | None = None, names: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Intervals by "profile" likelihood, the default wherever there is one, or by "wald"."""
        return intervals.confint(self, level, method, names)

    def profile(self, name: str, values: Sequence[float] | Array) -> pd.Series:
        """The likelihood-ratio statistic with one coefficient held at each of `values`."""
        root = Profile(
            self._refit(self._model.for_comparison(self._solution)), self._position(name)
        )
        return pd.Series(
            [root(v) ** 2 for v in values], pd.Index(values, name=name), name="statistic"
        )

    def covariance(self, kind: str | None = None, cluster: PerRow = None) -> pd.DataFrame:
        """From "expected" or "observed" information, or the sandwiches "HC0" to "HC3"."""
        root = covariance_root(self, kind, cluster)
        return self._masked(root @ root.T)

    def predict(
        self,
        new: Any = None,
        scale: str = "response",
        interval: str | None = None,
        level: float = 0.95,
        weights: PerRow = None,
        seed: Any = 0,
    ) -> Any:
        """Predictions; with `interval` "confidence" or "prediction", a frame of fit, low and high.

        `weights` are the new rows' prior weights or numbers of trials, for prediction intervals.
        """
        at = self._model.predictor(self._solution, new)
        return self._predicted(at, new, scale, interval, level, weights, seed)

    def _index_of(self, new: Any, count: int) -> pd.Index:
        if new is None:
            return self._model.index
        return new.index if isinstance(new, pd.DataFrame) else pd.RangeIndex(count)

    def _predicted(
        self,
        at: Predictor,
        new: Any,
        scale: str,
        interval: str | None,
        level: float,
        weights: PerRow = None,
        seed: Any = 0,
    ) -> Any:
        require("scale", scale, ["response", "link"])
        index = self._index_of(new, len(at.eta))
        values = pd.Series(
            at.eta if scale == "link" else self._model.mean(at.eta), index, name="fit"
        )
        if not interval:
            return values
        require("interval", interval, ["confidence", "prediction"])
        if interval == "confidence":
            low, high = intervals.confidence_band(self, at, scale, level)
        elif scale == "link":
            raise ModelError('a prediction interval is for the response, so needs scale="response"')
        else:
            sizes = self._new_weights(new, weights, index)
            low, high = intervals.prediction_band(self, at, level, sizes, seed)
        return values.to_frame().assign(low=low, high=high)

    def _new_weights(self, new: Any, weights: PerRow, index: pd.Index) -> Array:
        if weights is None and new is None:
            return np.where(self._model.weights > 0, self._model.weights, 1)
        if weights is None:
            if not np.isin(self._model.weights, (0, 1)).all():
                raise DataError("give weights=, the new rows' prior weights or numbers of trials")
            return np.ones(len(index))
        data = self._model.design.frame.data if new is None else new
        rows = as_data(data) if isinstance(weights, str) else pd.DataFrame(index=index)
        return per_row(weights, rows, "weights")

    def residuals(
        self,
        kind: str = "deviance",
        standardized: bool = False,
        studentized: bool = False,
        seed: Any = 0,
    ) -> Any:
        """Of kind "deviance", "pearson", "response", "working", "rstar" or (seeded) "quantile"."""
        return self._by_row(residuals.residuals(self, kind, standardized, studentized, seed), kind)

    def leverage(self) -> pd.Series:
        return pd.Series(self._leverage, self._model.index, name="leverage")

    def cooks_distance(self) -> pd.Series:
        return pd.Series(residuals.cooks_distance(self), self._model.index, name="cooks_distance")

    def dfbetas(self) -> pd.DataFrame:
        return pd.DataFrame(residuals.dfbetas(self), self._model.index, self._model.names)

    def vif(self) -> pd.DataFrame:
        return residuals.variance_inflation(self)

    def diagnose(self) -> list[findings.Finding]:
        """What the diagnostics come to, in sentences."""
        return findings.diagnose(self)

    def simulate(self, n: int = 1, seed: Any = None) -> pd.DataFrame:
        """New responses, a column a simulation. Binomial ones are proportions."""
        draws = self._model.simulate(self._solution, np.random.default_rng(seed), n)
        return pd.concat({k: self._by_row(draw, "y") for k, draw in enumerate(draws)}, axis=1)

    def update(self, terms: str) -> Self:
        """Refit on the same rows with another formula, in which ``.`` is the present one's part."""
        design = self._model.design
        changed = updated(
            design.formula,
            terms if isinstance(terms, str) else " + ".join(terms),
            design.frame.columns,
        )
        return type(self)(self._model.with_formula(changed))._announce()

    def plot(self, figure: Figure | None = None) -> Figure:
        """The standard panel of four diagnostic plots."""
        from glmlib.plots.residuals import panel

        return panel(self, figure)
