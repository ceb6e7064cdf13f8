"""What each kind of model adds to a fit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from glmlib.arrays import Array
from glmlib.design.data import PerRow
from glmlib.errors import ConvergenceWarning, ModelError, listing, require
from glmlib.families import Family
from glmlib.fits.fit import Fit
from glmlib.formatting import count, number, p_phrase
from glmlib.links import Link
from glmlib.models.additive import Additive
from glmlib.models.categorical import Categorical
from glmlib.models.location_scale import LocationScale
from glmlib.models.mean import MeanModel
from glmlib.models.mixed import Mixed
from glmlib.reference import Test


class GlmFit(Fit):
    """A fit of a family's mean: a GLM, or a nonlinear model."""

    _model: MeanModel

    @property
    def _GLANCE(self) -> tuple[str, ...]:  # type: ignore[override]
        extra = ("theta",) if self.theta is not None else ()
        return (*Fit._GLANCE, "null_deviance", "df_null", "dispersion", "r_squared", *extra)

    @property
    def family(self) -> Family:
        return self._model.family

    @property
    def link(self) -> Link:
        return self._model.link

    @property
    def theta(self) -> float | None:
        """The negative binomial's theta, infinite if there is no overdispersion; else None."""
        return self._solution.nuisance.get("theta", getattr(self.family, "theta", None))

    @property
    def theta_se(self) -> float | None:
        return self._solution.nuisance.get("theta_se")

    @property
    def r_squared(self) -> float:
        """The share of the null deviance that the model explains."""
        return 1 - self.deviance / self.null_deviance if self.null_deviance > 0 else np.nan

    def _facts(self) -> list[str]:
        facts = [
            f"Deviance {number(self.deviance, digits=5)} on {count(self.df_resid)} df; "
            f"null deviance {number(self.null_deviance, digits=5)} on {count(self.df_null)} df"
        ]
        if self._model.success not in (None, "True"):
            facts.append(f"A success is {self._model.success!r}")
        if self._model.estimates_dispersion:
            facts.append(f"Dispersion {number(self.dispersion, digits=5)}")
        if self.theta == np.inf:
            facts.append(
                "Theta is unbounded: there is no overdispersion, and this is the Poisson fit"
            )
        elif self.theta is not None:
            error = "fixed" if self.theta_se is None else f"std. error {number(self.theta_se)}"
            facts.append(f"Theta {number(self.theta, digits=4)} ({error})")
        return facts


class LinearFit(GlmFit):
    """A normal linear model."""

    @property
    def _GLANCE(self) -> tuple[str, ...]:  # type: ignore[override]
        return (*super()._GLANCE, "adj_r_squared", "sigma")

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.dispersion))

    @property
    def adj_r_squared(self) -> float:
        return 1 - (1 - self.r_squared) * self.df_null / (self.df_resid or np.nan)

    @property
    def f_test(self) -> Test:
        """All the terms together, against the null model."""
        df = self.df_null - self.df_resid
        explained = (self.null_deviance - self.deviance) / (df or np.nan)
        return Test.f(explained / (self.dispersion or np.nan), df, self.df_resid)

    def _facts(self) -> list[str]:
        test = self.f_test
        facts = [
            f"Residual standard error {number(self.sigma, digits=4)} on {count(self.df_resid)} df",
            f"R-squared {number(self.r_squared, 4)}, adjusted {number(self.adj_r_squared, 4)}",
        ]
        if test.df:
            df = f"{count(test.df)} and {count(test.df_resid)} df"
            facts.append(
                f"F = {number(test.statistic, digits=4)} on {df}, {p_phrase(test.p_value)}"
            )
        return facts


class AdditiveFit(GlmFit):
    """A generalised additive model."""

    _model: Additive

    @property
    def edf(self) -> pd.Series:
        """Each smooth's effective degrees of freedom."""
        return pd.Series(self._model.edf(self._solution), name="edf", dtype=float)

    def _facts(self) -> list[str]:
        smooths = [f"{name} has {number(edf, 2)} effective df" for name, edf in self.edf.items()]
        return smooths + super()._facts()


class LocationScaleFit(Fit):
    """`fitted` and `predict` give the location, exponentiated where the model is for log(y)."""

    _model: LocationScale
    _GLANCE = (*Fit._GLANCE, "scale", "n_censored")

    @property
    def scale(self) -> float:
        return self._model.scale(self._solution)

    @property
    def n_censored(self) -> int:
        return int(np.count_nonzero(~self._model.observed * self._model.weights))

    def quantile(self, p: float | Sequence[float], new: Any = None) -> Any:
        """The value below which a share `p` of responses fall; for several, a column each."""
        shares = np.atleast_1d(np.asarray(p, dtype=float))
        if not ((shares >= 0) & (shares <= 1)).all():
            raise ModelError(f"p must be between 0 and 1, not {p}")
        eta = self.predict(new, "link")
        shifts = self.scale * self._model.error.link.link(shares)
        table = pd.DataFrame(self._model.mean(eta.to_numpy()[:, None] + shifts), eta.index, shares)
        return table if np.ndim(p) else table.iloc[:, 0].rename("quantile")

    def _facts(self) -> list[str]:
        censored = f"; {count(self.n_censored)} censored" if self.n_censored else ""
        return [f"Scale {number(self.scale, digits=4)}{censored}"]


class CategoricalFit(Fit):
    """`fitted`, `predict` and `residuals` have a column a category."""

    _model: Categorical

    @property
    def levels(self) -> list[str]:
        return list(self._model.levels)

    def _by_row(self, values: Array, name: str) -> Any:
        return pd.DataFrame(values, self._model.index, self.levels)

    def predict(
        self,
        new: Any = None,
        scale: str = "response",
        interval: str | None = None,
        level: float = 0.95,
        weights: PerRow = None,
        seed: Any = 0,
    ) -> pd.DataFrame:
        """Each category's probability, or on the link scale each linear predictor."""
        require("scale", scale, ["response", "link"])
        if interval:
            raise self._model.cannot("give intervals for predictions; use glmlib.delta")
        values = self._model.predict(self._solution, new, scale)
        columns = self.levels if scale == "response" else self._model.predictors
        return pd.DataFrame(values, self._index_of(new, len(values)), columns)

    def augment(self) -> pd.DataFrame:
        fitted = zip(self.levels, self._rows.fitted.T, strict=True)
        return self._beside_data(**{f"fitted_{level}": values for level, values in fitted})


class MixedFit(Fit):
    """A linear mixed model. `fitted` includes the predicted random effects."""

    _model: Mixed
    _GLANCE = (*Fit._GLANCE, "sigma")

    @property
    def sigma(self) -> float:
        """The residual standard deviation."""
        return float(np.sqrt(self._solution.nuisance["sigma2"]))

    def _by_group(self, arrays: list[Array], square: bool) -> dict[str, pd.DataFrame]:
        tables: dict[str, pd.DataFrame] = {}
        for term, values in zip(self._model.random, arrays, strict=True):
            names = term.design.names
            table = pd.DataFrame(values, names if square else list(term.levels), names)
            if term.name in tables:  # Terms on one grouping, as in (x || g), are uncorrelated.
                table = pd.concat([tables[term.name], table], axis=1).fillna(0.0)
            tables[term.name] = table
        return tables

    @property
    def random_effects(self) -> dict[str, pd.DataFrame]:
        """For each grouping, the predicted effects, with a row a level."""
        return self._by_group(self._model.effects(self._solution), square=False)

    @property
    def random_covariance(self) -> dict[str, pd.DataFrame]:
        return self._by_group(self._model.covariances(self._solution), square=True)

    @property
    def variance_components(self) -> pd.DataFrame:
        """One row an effect; `correlation` is with its group's first effect."""
        rows = []
        for group, table in self.random_covariance.items():
            sd = np.sqrt(np.diag(table))
            for j, name in enumerate(table.index):
                linked = table.iloc[0, j] / (sd[0] * sd[j]) if j and sd[0] * sd[j] else np.nan
                rows.append((group, name, sd[j] ** 2, sd[j], linked))
        rows.append(("Residual", "", self.sigma**2, self.sigma, np.nan))
        return pd.DataFrame(rows, columns=["group", "effect", "variance", "sd", "correlation"])

    def predict(
        self,
        new: Any = None,
        scale: str = "response",
        interval: str | None = None,
        level: float = 0.95,
        weights: PerRow = None,
        seed: Any = 0,
        random: bool = True,
    ) -> Any:
        """With each group's predicted effect, or with `random=False` for the average group."""
        if interval and random:
            raise self._model.cannot("give intervals for single groups; use random=False")
        at = self._model.predictor(self._solution, new, random)
        return self._predicted(at, new, scale, interval, level)

    def _troubles(self) -> list[tuple[type[Warning], str]]:
        if not (confounded := self._model.confounded()):
            return super()._troubles()
        message = (
            f"{listing(confounded)} is among the fixed terms too, so its variance cannot be "
            "estimated and the standard errors are arbitrary; make it either fixed or random"
        )
        return [(ConvergenceWarning, message), *super()._troubles()]

    def _boundary_note(self) -> str:
        table = self.variance_components
        zero = [f"{row.group} ({row.effect})" for row in table.itertuples() if row.variance == 0]
        if zero:
            return f"the variance of {listing(zero)} is estimated as zero"
        return "the random effects are perfectly correlated"

    def _facts(self) -> list[str]:
        return [
            f"{group} {effect}".strip()
            + f": standard deviation {number(sd, digits=4)}"
            + ("" if np.isnan(correlation) else f", correlation {number(correlation, 3)}")
            for group, effect, _, sd, correlation in self.variance_components.itertuples(
                index=False
            )
        ]
