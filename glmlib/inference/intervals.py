"""Confidence intervals for coefficients, and intervals for predictions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from glmlib.arrays import Array
from glmlib.errors import require
from glmlib.inference.profile import profile_limits
from glmlib.models.base import Predictor
from glmlib.models.estimate import Estimate
from glmlib.models.linear import Linear
from glmlib.models.mean import MeanModel
from glmlib.reference import check_level, critical_value

_DRAWS = 4000


def confint(
    fit: Estimate, level: float, method: str | None, names: Sequence[str] | None
) -> pd.DataFrame:
    model = fit._model
    method = method or ("profile" if model.can_profile else "wald")
    require("method", method, ["profile", "wald"])
    names = [names] if isinstance(names, str) else names
    positions = list(range(len(model.names)) if names is None else map(fit._position, names))
    if method == "profile" and not isinstance(model, Linear):  # Whose profile is exactly quadratic.
        limits = profile_limits(fit, positions, critical_value(level, fit._interval_df))
    else:
        limits = wald_limits(fit, fit.se.to_numpy(), level)[positions]
    return pd.DataFrame(limits, [model.names[j] for j in positions], ["low", "high"])


def wald_limits(fit: Estimate, se: Array, level: float) -> Array:
    coef, critical = fit.coef.to_numpy(), critical_value(level, fit._interval_df)
    return np.where(np.isinf(coef), 0, coef)[:, None] + np.outer(se, [-critical, critical])


def predictor_se(fit: Estimate, at: Predictor) -> Array:
    return np.where(np.isfinite(at.eta), np.sqrt(at.gradient.row_norms(fit._root)), np.nan)


def confidence_band(fit: Estimate, at: Predictor, scale: str, level: float) -> Array:
    """Formed on the link scale, so that it keeps to the range of the mean."""
    reach = critical_value(level, fit._reference_df) * predictor_se(fit, at)
    ends = np.array([at.eta - reach, at.eta + reach])
    if scale == "link":
        return ends
    model = fit._model
    if not isinstance(model, MeanModel):
        return model.mean(ends)
    if exponent := getattr(model.link, "exponent", None):
        # Past zero a power link has left its range, which ends at a mean of zero or infinity.
        ends = np.where((at.eta > 0) & (ends <= 0) & (exponent != 1), 0.0, ends)
    low, high = model.family.bounds
    means = np.sort(model.mean(ends), axis=0)
    valid = (model.mean(at.eta) >= low) & (model.mean(at.eta) <= high)
    return np.where(valid, np.clip(means, low, high), means)


def prediction_band(fit: Estimate, at: Predictor, level: float, weights: Array, seed: Any) -> Array:
    """Exact for a normal mean; otherwise by simulating the predictor and then the response."""
    model, se = fit._model, predictor_se(fit, at)
    if isinstance(model, MeanModel) and (model.family.name, model.link.name) == (
        "gaussian",
        "identity",
    ):
        reach = critical_value(level, fit.df_resid) * np.sqrt(se**2 + fit.dispersion / weights)
        return np.array([at.eta - reach, at.eta + reach])
    check_level(level)
    rng, band = np.random.default_rng(seed), np.full((2, len(se)), np.nan)
    known = np.flatnonzero(np.isfinite(se))
    for rows in np.array_split(known, len(known) // 250 + 1):
        eta = rng.normal(at.eta[rows], se[rows], (_DRAWS, len(rows)))
        if isinstance(model, MeanModel):
            mu, (low, high) = model.mean(eta), model.family.bounds
            eta = np.where((mu > low) & (mu < high), eta, at.eta[rows])
        draws = model.new_response(fit._solution, rng, eta, weights[rows])
        band[:, rows] = np.quantile(
            draws, [(1 - level) / 2, (1 + level) / 2], 0, method="inverted_cdf"
        )
    return band
