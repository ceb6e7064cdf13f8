"""Residuals and influence. Standardised and studentised forms are R's rstandard and rstudent."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from glmlib.catalogue.documenting import documented
from glmlib.design.formulas.formula import term_name
from glmlib.errors import ModelError, require
from glmlib.foundation.arrays import Array, Seed, triangular_factor
from glmlib.foundation.distributions import check_level
from glmlib.foundation.parallel import row_by_row
from glmlib.foundation.progress import progress
from glmlib.inference.resampling import refit, simulated
from glmlib.models.contract.estimate import Estimate, Fitted, estimate_of

KINDS = ["deviance", "pearson", "response", "working", "rstar", "quantile"]
#: The seed and the quantile residuals last drawn for each fit, which several plots may want.
_LAST_DRAWN: WeakKeyDictionary[Estimate, tuple[int, Array]] = WeakKeyDictionary()


def _spare(fit: Estimate) -> Array:
    """1 - leverage; NaN for a row that is fitted exactly whatever its value, or not at all."""
    spare = 1 - fit.leverage
    spare[(spare <= 1e-9) | (fit.model.weights == 0)] = np.nan
    return spare


def _standardised(fit: Estimate, values: Array) -> Array:
    spread = _spare(fit)
    spread *= fit.dispersion or np.nan
    np.sqrt(spread, out=spread)
    return np.divide(values.T, spread, out=spread if values.ndim == 1 else None).T


def _mean_deviance_without_each(fit: Estimate) -> Array:
    squares = fit.rows.deviance**2
    left = squares.sum() - squares / _spare(fit)
    return np.where(left > 0, left, np.nan) / (fit.df_resid - 1 if fit.df_resid > 1 else np.nan)


def residuals(
    fit: Estimate,
    kind: str = "deviance",
    standardized: bool = False,
    studentized: bool = False,
    seed: Seed = 0,
) -> Array:
    kind = {"r*": "rstar", "r_star": "rstar"}.get(kind, kind)
    if kind == "martingale" and fit.rows.response is not None:
        kind = "response"
    require("kind of residual", kind, KINDS)
    rows = fit.rows
    if studentized:
        if kind != "deviance":
            raise ModelError("only deviance residuals can be studentized")
        deleted = (rows.deviance**2).T + (rows.pearson**2).T * fit.leverage / _spare(fit)
        if fit.traits.estimates_dispersion:
            deleted /= _mean_deviance_without_each(fit)
        return np.sign(rows.deviance) * np.sqrt(deleted).T
    if kind == "quantile":
        if not isinstance(seed, int):
            return _quantile_residuals(fit, seed)
        if _LAST_DRAWN.get(fit, (None,))[0] != seed:
            _LAST_DRAWN[fit] = seed, _quantile_residuals(fit, seed)
        return _LAST_DRAWN[fit][1]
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
    if kind == "working":
        return rows.working
    return rows.y - rows.fitted if rows.response is None else rows.response


def _quantile_residuals(fit: Estimate, seed: Seed) -> Array:
    below, upto = fit.probability_range
    return row_by_row(_normal_score, below, upto, np.random.default_rng(seed).random(len(below)))[0]


def _normal_score(below: Array, upto: Array, share: Array) -> tuple[Array]:
    return (special.ndtri(np.clip(below + share * (upto - below), 1e-300, 1 - 1e-16)),)


def cooks_distance(fit: Estimate) -> Array:
    if fit.traits.influence_by_scores:
        moves = fit.model.row_scores(fit.solution) @ fit.solution.root
        return np.vecdot(moves, moves) / (moves.shape[1] or np.nan)
    pearson, spare = fit.rows.pearson.reshape(len(fit.leverage), -1), _spare(fit)
    distances = np.einsum("ij,ij,i->i", pearson, pearson, fit.leverage)
    spare *= spare
    spare *= fit.dispersion * fit.leverage.sum() or np.nan
    return np.divide(distances, spare, out=distances)


def by_row(fit: Estimate) -> dict[str, Array]:
    """Fitted values, residuals and influence, as columns."""
    rows = fit.rows
    if categories := fit.model.outcome.categories:
        own = {f"fitted_{name}": rows.fitted[:, k] for k, name in enumerate(categories)}
    else:
        standardised = residuals(fit, standardized=True)
        own = {"fitted": rows.fitted, "residual": rows.deviance, "std_residual": standardised}
    return own | {"leverage": fit.leverage, "cooks_distance": cooks_distance(fit)}


def dfbetas(fit: Estimate) -> Array:
    """Each row's one-step effect on each coefficient, in standard errors."""
    model, solution, rows = fit.model, fit.solution, fit.rows
    if model.dependent_groups():
        raise model.cannot("give each row's effect, since rows in a group are not independent")
    scores = model.row_scores(solution)
    spare = np.ones(1) if model.traits.influence_by_scores else _spare(fit)
    if rows.pearson.ndim == 1 and not model.traits.influence_by_scores:
        # R moves by the deviance residual, where the score holds Pearson's.
        scores = scores * (rows.deviance / np.where(rows.pearson == 0, 1, rows.pearson))[:, None]
    change = scores @ solution.root @ solution.root.T / spare[:, None]
    unit_se = np.linalg.norm(solution.root, axis=1)
    unit_se[[*solution.aliased, *solution.infinite]] = np.nan
    if model.family is not None:  # R scales so even where the dispersion is known.
        change /= np.sqrt(_mean_deviance_without_each(fit))[:, None]
    return (change / unit_se)[:, : len(fit.coef)]


def variance_inflation(fit: Estimate) -> pd.DataFrame:
    """Fox and Monette's generalised factor a term, and its 2 df-th root, which compares terms."""
    design = fit.model.design
    if fit.model.names[: len(design.names)] != design.names or not fit.model.terms:
        raise fit.model.cannot("give variance inflation factors")
    columns = {term_name(term): design.columns_of(term) for term in fit.model.terms}
    finite = np.flatnonzero(np.isfinite(fit.se))
    slopes = np.intersect1d(np.concatenate(list(columns.values())), finite)

    def log_volume(which: Array) -> float:
        triangle = triangular_factor(fit.solution.root[which].T)
        return 2 * float(np.log(np.abs(triangle.diagonal())).sum())

    rows = {}
    for name, own in columns.items():
        own = np.intersect1d(own, slopes)
        vif = np.exp(log_volume(own) + log_volume(np.setdiff1d(slopes, own)) - log_volume(slopes))
        rows[name] = (vif, len(own), vif ** (0.5 / len(own))) if len(own) else (np.nan, 0, np.nan)
    return pd.DataFrame(rows.values(), pd.Index(rows, name="term"), ["vif", "df", "adjusted"])


def normal_scores(count: int, places: ArrayLike | None = None) -> Array:
    places = np.arange(count) if places is None else np.asarray(places)
    return special.ndtri((places + 0.625) / (count + 0.25))


@documented
@progress("Simulating the envelope")
def envelope(fit: Fitted, n: int = 99, seed: Seed = 0, level: float = 0.95) -> pd.DataFrame:
    """Ordered standardised deviance residuals, with their range in `n` simulated refits.

    :param level: The share of the simulations between `low` and `high`.
    :returns: A frame of the normal `score`, the `residual`, and its `low`, `middle` and `high`.

    >>> glmlib.envelope(fit, 19).residual.round(6).tolist()
    [-1.0, -1.0, 1.0, 1.0]
    """
    fit = estimate_of(fit).pooled.held_fixed()
    observed = residuals(fit, standardized=True)
    used = np.isfinite(observed)
    scale = _standardised(fit, np.ones_like(observed))[used] * np.sqrt(fit.dispersion)
    draws = []
    for responses in simulated(fit, n, np.random.default_rng(seed)):
        for other in filter(None, (refit(fit, y) for y in responses)):
            draws.append(np.sort(other.rows.deviance[used] * scale / np.sqrt(other.dispersion)))
    if not draws:
        raise fit.model.cannot("be refitted to simulated data")
    low, middle, high = np.quantile(draws, [(1 - check_level(level)) / 2, 0.5, (1 + level) / 2], 0)
    order = np.argsort(observed[used], kind="stable")
    columns = {"score": normal_scores(len(order)), "residual": observed[used][order]}
    index = fit.model.index[np.nonzero(used)[0][order]]
    return pd.DataFrame(columns | {"low": low, "middle": middle, "high": high}, index)
