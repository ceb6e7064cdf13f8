"""Confidence intervals for coefficients, and intervals for predictions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from glmlib.errors import ModelError, require
from glmlib.foundation.arrays import Array, Seed
from glmlib.foundation.distributions import (
    check_level,
    critical_value,
    critical_values,
    two_sided_p,
)
from glmlib.foundation.progress import progress
from glmlib.inference.profile import profile_limits
from glmlib.models.contract.capabilities import FutureResponses, able
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.model import Model
from glmlib.models.contract.prediction import Predictor

_DRAWS = 4000


def coefficient_tests(fit: Estimate) -> pd.DataFrame:
    coef, se = fit.coef.to_numpy(), fit.se.to_numpy()
    with np.errstate(all="ignore"):
        statistic = coef / se
    columns = {"term": fit.model.names, "estimate": coef, "std_error": se, "statistic": statistic}
    return pd.DataFrame(columns | {"p_value": two_sided_p(statistic, fit.coefficient_df)})


def default_method(fit: Estimate) -> str:
    return "profile" if fit.traits.can_profile and fit.errors.is_default else quick_method(fit)


def quick_method(fit: Estimate) -> str:
    """Intervals that need no refit, and agree with the tests where those have their own df."""
    return "satterthwaite" if fit.has_own_df else "wald"


@progress("Finding intervals")
def confint(
    fit: Estimate, level: float, method: str | None, names: Sequence[str] | None = None
) -> pd.DataFrame:
    model, method = fit.model, method or default_method(fit)
    require("method", method, ["profile", "wald", "satterthwaite"])
    if method == "profile" and fit.traits.can_profile and not fit.errors.is_default:
        raise ModelError("a profile interval cannot use another covariance")
    names = [names] if isinstance(names, str) else names
    positions = list(range(len(model.names)) if names is None else map(fit.position, names))
    critical = critical_value(level, fit.interval_df)
    if method == "profile" and not model.traits.is_least_squares:
        limits = profile_limits(fit, positions, critical)
    else:
        multiples = (
            critical_values(level, fit.coefficient_df) if method == "satterthwaite" else critical
        )
        coef, reach = fit.coef.to_numpy(), np.outer(fit.se * multiples, [-1, 1])
        limits = (np.where(np.isinf(coef), 0, coef)[:, None] + reach)[positions]
    return pd.DataFrame(limits, [model.names[j] for j in positions], ["low", "high"])


def coefficient_table(
    fit: Estimate, level: float = 0.95, method: str | None = None, exponentiate: bool = False
) -> pd.DataFrame:
    """By label, with limits and tests."""
    table = coefficient_tests(fit).rename(columns={"std_error": "se"})
    table[["low", "high"]] = confint(fit, level, method).to_numpy()
    if exponentiate:
        with np.errstate(over="ignore"):
            table[["estimate", "low", "high"]] = np.exp(table[["estimate", "low", "high"]])
    table.index = pd.Index(fit.labels, name="term")
    return table[["estimate", "se", "low", "high", "statistic", "p_value"]]


def predictor_se(fit: Estimate, at: Predictor) -> Array:
    if not fit.traits.has_row_errors:
        raise fit.model.cannot("give intervals for single rows; use glmlib.effects or contrasts")
    return np.where(np.isfinite(at.eta), fit.covariance.se(at.gradient), np.nan)


def confidence_band(fit: Estimate, at: Predictor, scale: str, level: float) -> Array:
    """Formed on the link scale, so that it keeps to the range of the mean."""
    reach = critical_value(level, fit.reference_df) * predictor_se(fit, at)
    ends = np.array([at.eta - reach, at.eta + reach])
    return ends if scale == "link" else limits_of_mean(fit.model, at.eta, ends)


def limits_of_mean(model: Model, eta: Array, ends: Array) -> Array:
    """From the lower and upper limits of the predictor `eta`."""
    if model.family is None:
        return model.outcome.mean(ends)
    if exponent := getattr(model.link, "exponent", None):
        # Past zero a power link has left its range, which ends at a mean of zero or infinity.
        ends = np.where((eta > 0) & (ends <= 0) & (exponent != 1), 0.0, ends)
    low, high = model.family.bounds
    means = np.sort(model.outcome.mean(ends), axis=0)
    valid = (model.outcome.mean(eta) >= low) & (model.outcome.mean(eta) <= high)
    return np.where(valid, np.clip(means, low, high), means)


def prediction_band(
    fit: Estimate, at: Predictor, level: float, weights: Array, seed: Seed
) -> Array:
    """Exact for a normal mean; otherwise by simulating the predictor and then the response."""
    model, se = fit.model, predictor_se(fit, at)
    if model.traits.has_normal_errors:
        reach = critical_value(level, fit.df_resid) * np.sqrt(se**2 + fit.dispersion / weights)
        return np.array([at.eta - reach, at.eta + reach])
    check_level(level)
    rng, band = np.random.default_rng(seed), np.full((2, len(se)), np.nan)
    known = np.flatnonzero(np.isfinite(se))
    for rows in np.array_split(known, len(known) // 250 + 1):
        eta = rng.normal(at.eta[rows], se[rows], (_DRAWS, len(rows)))
        if model.family is not None:
            mu, (low, high) = model.outcome.mean(eta), model.family.bounds
            eta = np.where((mu > low) & (mu < high), eta, at.eta[rows])
        draws = able(model, FutureResponses).new_response(fit.solution, rng, eta, weights[rows])
        band[:, rows] = np.quantile(
            draws, [(1 - level) / 2, (1 + level) / 2], 0, method="inverted_cdf"
        )
    return band
