"""Residuals and influence. Standardised and studentised forms are R's rstandard and rstudent."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from glmlib.arrays import Array, triangular_factor
from glmlib.design.formula import term_name
from glmlib.errors import ModelError, require
from glmlib.inference.resampling import refit, simulated
from glmlib.models.estimate import Estimate
from glmlib.models.mean import MeanModel
from glmlib.reference import check_level

KINDS = ["deviance", "pearson", "response", "working", "rstar", "quantile"]


def _spare(fit: Estimate) -> Array:
    """1 - leverage; NaN for a row that is fitted exactly whatever its value, or not at all."""
    spare = 1 - fit._leverage
    return np.where((spare > 1e-9) & (fit._model.weights > 0), spare, np.nan)


def _standardised(fit: Estimate, values: Array) -> Array:
    return (values.T / np.sqrt((fit.dispersion or np.nan) * _spare(fit))).T


def _mean_deviance_without_each(fit: Estimate) -> Array:
    squares = fit._rows.deviance**2
    left = squares.sum() - squares / _spare(fit)
    return np.where(left > 0, left, np.nan) / (fit.df_resid - 1 if fit.df_resid > 1 else np.nan)


def residuals(
    fit: Estimate,
    kind: str = "deviance",
    standardized: bool = False,
    studentized: bool = False,
    seed: Any = 0,
) -> Array:
    kind = {"r*": "rstar", "r_star": "rstar"}.get(kind, kind)
    require("kind of residual", kind, KINDS)
    rows = fit._rows
    if studentized:
        if kind != "deviance":
            raise ModelError("only deviance residuals can be studentized")
        deleted = (rows.deviance**2).T + (rows.pearson**2).T * fit._leverage / _spare(fit)
        if fit._model.estimates_dispersion:
            deleted /= _mean_deviance_without_each(fit)
        return np.sign(rows.deviance) * np.sqrt(deleted).T
    if kind == "quantile":
        below, upto = fit._model.probability_range(fit._solution)
        spot = below + np.random.default_rng(seed).random(len(below)) * (upto - below)
        return special.ndtri(np.clip(spot, 1e-300, 1 - 1e-16))
    if kind == "rstar":
        deviance, pearson = _standardised(fit, rows.deviance), _standardised(fit, rows.pearson)
        with np.errstate(all="ignore"):
            # The correction is 0 / 0 at a residual of zero, and all rounding error near it.
            return deviance + np.where(
                np.abs(deviance) > 1e-3, np.log(pearson / deviance) / deviance, 0
            )
    if kind in ("deviance", "pearson"):
        values = getattr(rows, kind)
        return _standardised(fit, values) if standardized else values
    if standardized:
        return _standardised(fit, rows.pearson)
    return rows.y - rows.fitted if kind == "response" else rows.working


def cooks_distance(fit: Estimate) -> Array:
    squares = (
        (_standardised(fit, fit._rows.pearson) ** 2).reshape(len(fit._leverage), -1).sum(axis=1)
    )
    return squares * fit._leverage / (_spare(fit) * (fit._leverage.sum() or np.nan))


def dfbetas(fit: Estimate) -> Array:
    """Each row's one-step effect on each coefficient, in standard errors."""
    model, solution, rows = fit._model, fit._solution, fit._rows
    scores = model.row_scores(solution)
    if rows.pearson.ndim == 1:
        # R moves by the deviance residual, where the score holds Pearson's.
        scores = scores * (rows.deviance / np.where(rows.pearson == 0, 1, rows.pearson))[:, None]
    change = scores @ solution.root @ solution.root.T / _spare(fit)[:, None]
    unit_se = np.where(np.isfinite(fit.se), np.linalg.norm(solution.root, axis=1), np.nan)
    if isinstance(model, MeanModel):  # R scales so even where the dispersion is known.
        change /= np.sqrt(_mean_deviance_without_each(fit))[:, None]
    return change / unit_se


def variance_inflation(fit: Estimate) -> pd.DataFrame:
    """Fox and Monette's generalised factor a term, and its 2 df-th root, which compares terms."""
    design = fit._model.design
    if fit._model.names[: len(design.names)] != design.names or not fit._model.terms:
        raise fit._model.cannot("give variance inflation factors")
    columns = {term_name(term): design.columns_of(term) for term in fit._model.terms}
    finite = np.flatnonzero(np.isfinite(fit.se))
    slopes = np.intersect1d(np.concatenate(list(columns.values())), finite)

    def log_volume(which: Array) -> float:
        triangle = triangular_factor(fit._solution.root[which].T)
        return 2 * float(np.log(np.abs(triangle.diagonal())).sum())

    rows = {}
    for name, own in columns.items():
        own = np.intersect1d(own, slopes)
        vif = np.exp(log_volume(own) + log_volume(np.setdiff1d(slopes, own)) - log_volume(slopes))
        rows[name] = (vif, len(own), vif ** (0.5 / len(own))) if len(own) else (np.nan, 0, np.nan)
    return pd.DataFrame(rows.values(), pd.Index(rows, name="term"), ["vif", "df", "adjusted"])


def normal_scores(count: int) -> Array:
    return special.ndtri((np.arange(count) + 0.625) / (count + 0.25))


def envelope(fit: Estimate, n: int = 99, seed: Any = 0, level: float = 0.95) -> pd.DataFrame:
    """Ordered standardised deviance residuals, with their range in `n` simulated refits."""
    fit = fit._pooled._refit(fit._pooled._model.held_fixed(fit._solution))
    observed = residuals(fit, standardized=True)
    used = np.isfinite(observed)
    scale = _standardised(fit, np.ones_like(observed))[used] * np.sqrt(fit.dispersion)
    draws = []
    for responses in simulated(fit, n, np.random.default_rng(seed)):
        for other in filter(None, (refit(fit, y) for y in responses)):
            draws.append(np.sort(other._rows.deviance[used] * scale / np.sqrt(other.dispersion)))
    if not draws:
        raise fit._model.cannot("be refitted to simulated data")
    low, middle, high = np.quantile(draws, [(1 - check_level(level)) / 2, 0.5, (1 + level) / 2], 0)
    order = np.argsort(observed[used], kind="stable")
    columns = {"score": normal_scores(len(order)), "residual": observed[used][order]}
    index = fit._model.index[np.nonzero(used)[0][order]]
    return pd.DataFrame(columns | {"low": low, "middle": middle, "high": high}, index)
