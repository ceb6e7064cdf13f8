"""Marginal means and their contrasts, with the conventions of R's emmeans."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from glmlib.catalogue.declarations import Names, listed
from glmlib.catalogue.documenting import documented
from glmlib.errors import ModelError, choose, require
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import critical_values, two_sided_p
from glmlib.inference.intervals import limits_of_mean
from glmlib.language.levels import level_name
from glmlib.marginal.grid import Grid, reference_grid
from glmlib.marginal.inputs import Settings, refuse_strata
from glmlib.marginal.multiplicity import ADJUSTMENTS, adjusted
from glmlib.marginal.quantities import (
    Quantities,
    apart,
    assessed,
    combinations_of,
    finished,
    outcome_keys,
    shares,
    totals,
)
from glmlib.marginal.scales import log_base, transformation_of
from glmlib.models.contract.estimate import Estimate, Fitted, estimate_of
from glmlib.models.contract.model import Model

#: For a number of means, the pairs in which the second is taken from the first.
_METHODS: dict[str, Callable[[int], Sequence[tuple[int, int]]]] = {
    "pairwise": lambda count: list(combinations(range(count), 2)),
    "revpairwise": lambda count: [(b, a) for b in range(count) for a in range(b)],
    "trt.vs.ctrl": lambda count: [(level, 0) for level in range(1, count)],
    "consec": lambda count: [(b, a) for a, b in pairwise(range(count))],
}


def _cell_means(
    fit: Estimate, grid: Grid, scale: str
) -> tuple[Quantities, pd.DataFrame, pd.DataFrame]:
    """Averaged on the link's scale, but with several predictors on that asked for."""
    require("scale", scale, ["response", "link"])
    scale = scale if fit.model.outcome.predictor_names else "link"
    predictors = fit.model.predictors(fit.solution, grid.scenario)
    found = totals(fit, predictors, shares(grid.weights, grid.cells), grid.cells, scale)
    outcomes = outcome_keys(fit, scale)
    return found, apart(grid.keys, outcomes, pd.DataFrame(columns=["contrast"])), outcomes


def _on_response_scale(model: Model, eta: Array) -> tuple[Array, Array]:
    """Through the link, and any logarithm or root in the formula; with the slopes of that."""
    values, slopes = model.outcome.mean(eta), model.outcome.link.slope(eta)
    if taken := transformation_of(model):
        values, more = taken.undone(values)
        slopes = slopes * more
    return values, slopes


@documented
def means(
    fit: Fitted,
    factors: Names,
    by: Names = None,
    scale: str = "response",
    at: Settings = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """The prediction at each level, with other factors' levels weighted equally.

    Numbers stand at their means, or as `at` says. `p_value` tests a predictor of zero.

    :param factors: The column, or the columns, at whose levels to give the means.
    :returns: A frame of the factors, any columns of `by`, `estimate`, `se`, `low`, `high` and
        `p_value`.

    >>> plots = {"g": list("aaabb"), "h": list("uuvuv"), "y": [1, 3, 6, 4, 8]}
    >>> glmlib.means(glmlib.lm("y ~ g * h", plots), "g").estimate.round(6).tolist()
    [4.0, 6.0]
    """
    fit = estimate_of(fit)
    refuse_strata(fit.model, listed(factors))
    grid = reference_grid(fit.model, listed(factors), listed(by), at)
    found, cells, outcomes = _cell_means(fit, grid, scale)
    model, keys = fit.model, combinations_of(cells, outcomes)
    df = fit.df_of(found.gradient, fit.means_df)
    estimate, se = assessed(fit, found, keys)
    with np.errstate(all="ignore"):
        limits = estimate + critical_values(level, df) * np.array([-se, se])
        p_value = two_sided_p(estimate / se, df)
        if scale == "response" and not model.outcome.predictor_names:
            limits = limits_of_mean(model, estimate, limits)
            if taken := transformation_of(model):
                limits = np.sort(taken.undone(limits)[0], axis=0)
            estimate, slopes = _on_response_scale(model, estimate)
            se = se * np.abs(slopes)
    return finished(fit, keys, (estimate, se, *limits, p_value), level, scale=scale)


@documented
def contrasts(
    fit: Fitted,
    factor: Names,
    by: Names = None,
    method: str = "pairwise",
    adjust: str = "tukey",
    scale: str | None = None,
    at: Settings = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Differences of marginal means, adjusted for their number within each level of `by`.

    :param factor: The column, or the columns, whose levels are compared.
    :param method: 'pairwise', 'revpairwise', 'trt.vs.ctrl' or 'consec', as in emmeans.
    :param adjust: 'tukey', 'sidak', 'bonferroni', 'holm', 'fdr', 'scheffe' or 'none'.
    :param scale: The default is the 'link', or for several categories the probabilities. On that of
        the 'response', a log or a logit gives ratios or odds ratios, and any other
        link gives differences of the means.
    :returns: A frame of `contrast`, any columns of `by`, `estimate`, `se`, `low`, `high` and
        `p_value`.

    >>> glmlib.contrasts(fit, "g").estimate.round(6).tolist()
    [-4.0]
    """
    fit, factors, by = estimate_of(fit), listed(factor), listed(by)
    model, pairs_of = fit.model, choose("method", method, _METHODS)
    require("adjustment", adjust := adjust.lower(), ADJUSTMENTS)
    if not factors or set(factors) & set(by):
        raise ModelError("contrasts need a factor, and one that is not in `by`")
    refuse_strata(model, factors)
    if adjust == "tukey" and "pairwise" not in method:
        adjust = "sidak"  # As in emmeans, since Tukey's is only for all the pairs.
    scale = scale or ("response" if model.outcome.predictor_names else "link")
    base = log_base(model, shifted=True) if scale == "response" else None
    grid = reference_grid(model, factors, by, at)
    found, cells, outcomes = _cell_means(fit, grid, scale)
    if scale == "response" and not base and not model.outcome.predictor_names:
        with np.errstate(all="ignore"):
            values, slopes = _on_response_scale(model, found.values)
        found = replace(found, values=values, gradient=found.gradient * slopes[:, None])
    labels = [" ".join(map(level_name, row)) for row in cells.iloc[:, : grid.n_factors].to_numpy()]
    within = cells.iloc[:, grid.n_factors :]
    groups = within.groupby(list(within), sort=False).ngroup() if by else np.zeros(len(cells))

    keys, parts, sizes = [], [], []
    for members in (np.flatnonzero(groups == group) for group in np.unique(groups)):
        first, second = members[np.array(pairs_of(len(members)), dtype=int).reshape(-1, 2)].T
        sign = "/" if base else "-"
        names = [f"{labels[a]} {sign} {labels[b]}" for a, b in zip(first, second, strict=True)]
        for k in range(len(outcomes) if names else 0):
            own = pd.DataFrame({"contrast": names}), within.iloc[members[:1]], outcomes.iloc[[k]]
            keys.append(combinations_of(*own))
            parts.append(found[first * len(outcomes) + k] - found[second * len(outcomes) + k])
            sizes.append(len(members))
    if not parts:
        raise ModelError(f"{factors[0]} has one value here; give those to compare in `at`")
    table = pd.concat(keys, ignore_index=True)
    estimate, se = assessed(fit, Quantities.stacked(parts), table)
    with np.errstate(all="ignore"):
        families = np.split(estimate / se, np.cumsum([len(part) for part in keys])[:-1])
        dfs = (fit.df_of(part.gradient, fit.means_df) for part in parts)
        tests = [adjusted(adjust, *each, level) for each in zip(families, sizes, dfs, strict=True)]
        critical = np.concatenate([multiples for _, multiples in tests])
        limits = estimate + critical * np.array([-se, se])
        if base:
            se, limits = se * base**estimate * abs(np.log(base)), np.sort(base**limits, axis=0)
            estimate = base**estimate
    results = estimate, se, *limits, np.concatenate([p for p, _ in tests])
    comparison = "ratio" if base else "difference"
    return finished(fit, table, results, level, scale=scale, adjust=adjust, comparison=comparison)
