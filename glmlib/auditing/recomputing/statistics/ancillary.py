"""The parameters that are not coefficients: a dispersion, a scale, a shape or theta."""

from __future__ import annotations

import numpy as np
from scipy import special

from glmlib.auditing.recomputing.grouped import counted_twice
from glmlib.auditing.recomputing.statistics.likelihood import Aspects, Likelihood
from glmlib.foundation.distributions import critical_value, two_sided_p
from glmlib.models.contract.capabilities import LoggedTimes
from glmlib.models.contract.describing import measures_of


def _wald(value: float, se: float) -> Aspects:
    reach, z = critical_value(0.95) * se, value / se
    limits = {"low": value - reach, "high": value + reach}
    return {"value": value, "se": se, "statistic": z, "p": float(two_sided_p(z)), "df": 1, **limits}


def _positive(value: float, log_se: float) -> Aspects:
    """With limits from the log scale."""
    factor = np.exp(critical_value(0.95) * log_se)
    own = _wald(value, value * log_se) if log_se else {"value": value, "se": 0, "df": 0}
    return {**own, "low": value / factor, "high": value * factor}


class Ancillary(Likelihood):
    @property
    def sigma(self) -> Aspects:
        own = measures_of(self._fit)
        self._need(self._fit.traits.distribution == "gaussian" or {"sigma", "scale"} & {*own})
        value = own.get("sigma") or own.get("scale") or np.sqrt(self._fit.dispersion)
        return {"value": value * np.sqrt(self._inflation), "df": self.df_resid}

    @property
    def _inflation(self) -> float:
        """reghdfe counts every level of a factor within the clusters, and all of the others'."""
        fit = self._fit
        if self.setting.absorbed != "unnested" or not fit.errors.clusters:
            return 1.0
        return fit.df_resid / (fit.df_resid - counted_twice(fit))

    @property
    def used_dispersion(self) -> float:
        return self._fit.dispersion

    @property
    def dispersion(self) -> Aspects:
        return self.alpha if self._fit.traits.estimates_theta else {"value": self._fit.dispersion}

    @property
    def scale(self) -> Aspects:
        fit, model = self._fit, self._fit.model
        if "scale" in (own := measures_of(fit)):
            return _positive(own["scale"], self._log_scale_se)
        if fit.has_random_terms:
            return {"value": self.sigma["value"] ** 2}
        log_se, is_gamma = 0.0, model.traits.distribution == "gamma"
        if model.traits.estimates_dispersion and self.setting.dispersion == "ml":
            shape = 1 / fit.dispersion
            information = shape**2 * special.polygamma(1, shape) - shape if is_gamma else 0.5
            log_se = float((self.n * information) ** -0.5)
        power = 1 if self.setting.scale != "SAS" else -1 if is_gamma else 0.5
        return _positive(fit.dispersion**power, abs(power) * log_se)

    @property
    def _log_scale_se(self) -> float:
        roles = [coefficient.role for coefficient in self._fit.model.coefficients]
        return float(self._fit.se.iloc[roles.index("scale")]) if "scale" in roles else 0.0

    @property
    def shape(self) -> Aspects:
        self._need(isinstance(self._fit.model, LoggedTimes))
        return _positive(1 / self.scale["value"], self._log_scale_se)

    @property
    def log_shape(self) -> Aspects:
        return _wald(np.log(self.shape["value"]), self._log_scale_se)

    @property
    def log_scale(self) -> Aspects:
        return _wald(-np.log(self.shape["value"]), self._log_scale_se)

    @property
    def theta(self) -> Aspects:
        theta = measures_of(self._fit).get("theta", np.nan)
        self._need(theta > 0)
        return _positive(theta, self.found.log_theta_se)

    @property
    def alpha(self) -> Aspects:
        own = _positive(1 / self.theta["value"], self.found.log_theta_se)
        return _wald(own["value"], own["se"]) if self.setting.ancillary_limits == "plain" else own

    @property
    def log_theta(self) -> Aspects:
        return _wald(np.log(self.theta["value"]), self.found.log_theta_se)

    @property
    def log_alpha(self) -> Aspects:
        return _wald(-np.log(self.theta["value"]), self.found.log_theta_se)
