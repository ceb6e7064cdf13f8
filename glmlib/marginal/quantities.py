"""Averages of predictions with their gradients, from which the delta method gives errors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from glmlib.design.matrices import Dense, Rows
from glmlib.errors import SeparationWarning, listing, warn
from glmlib.foundation.arrays import Array
from glmlib.language.levels import level_name
from glmlib.models.contract.capabilities import AbsorbedFactors
from glmlib.models.contract.covariance import sandwich
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.prediction import Predictor, etas_of

RESULTS = ["estimate", "se", "low", "high", "p_value"]


@dataclass(frozen=True)
class Quantities:
    """Functions of the coefficients, one a row."""

    values: Array
    #: In the parameters, and then in the effects of any absorbed factors.
    gradient: Array
    #: The gradient on the predictors' scale. Under separation it tells what runs off to infinity,
    #: where that on the response's scale has faded to nothing.
    linear: Array

    def __sub__(self, other: Quantities) -> Quantities:
        with np.errstate(invalid="ignore"):
            values = self.values - other.values
        return Quantities(values, self.gradient - other.gradient, self.linear - other.linear)

    def __getitem__(self, rows: Array) -> Quantities:
        return Quantities(self.values[rows], self.gradient[rows], self.linear[rows])

    def over(self, other: Quantities) -> Quantities:
        with np.errstate(all="ignore"):
            ratio = self.values / other.values
            gradient = (self.gradient - ratio[:, None] * other.gradient) / other.values[:, None]
        return Quantities(ratio, gradient, self.linear - other.linear)

    @classmethod
    def stacked(cls, parts: Sequence[Quantities]) -> Quantities:
        return cls(*(np.concatenate([vars(p)[name] for p in parts]) for name in vars(parts[0])))


def outcome_keys(fit: Estimate, scale: str) -> pd.DataFrame:
    """A row for each of the values that the model predicts at once."""
    model = fit.model
    if scale == "link" and model.outcome.predictor_names:
        return pd.DataFrame({"predictor": model.outcome.predictor_names})
    if model.outcome.categories:
        return pd.DataFrame({"category": model.outcome.categories})
    return pd.DataFrame(index=range(1))


def totals(
    fit: Estimate, predictors: Sequence[Predictor], weights: Array, groups: Array, scale: str
) -> Quantities:
    """The weighted sum of the outcomes in each group, with the outcomes varying fastest."""
    if scale == "link":  # Any others, such as a shape, are of no interest in themselves.
        predictors = predictors[: len(fit.model.outcome.predictor_names) or 1]
    eta = etas_of(predictors)
    n, k = eta.shape
    identity = np.broadcast_to(np.eye(k), (n, k, k))
    values, slopes = (eta, identity) if scale == "link" else fit.model.outcomes(eta)
    counted = np.flatnonzero((groups >= 0) & (weights != 0))
    parts: Sequence[Rows] = [slice(None)]
    if len(counted) < n or groups.any():
        order = counted[np.argsort(groups[counted], kind="stable")]
        sizes = np.bincount(groups[counted], minlength=groups.max() + 1)
        parts = np.split(order, np.cumsum(sizes)[:-1])
    sums, gradients, linears = [], [], []
    for rows in parts:
        matrices = [at.gradient.rows(rows) for at in predictors]
        linear = np.zeros(len(fit.solution.params))
        if fit.solution.free_space is not None:
            # A mixture with irrational weights moves if any of its parts does.
            linear += sum(
                m.tdot(weights[rows]) * np.sqrt(j + np.pi) for j, m in enumerate(matrices)
            )
        for outcome in range(values.shape[1]):
            pulls = weights[rows, None] * slopes[rows, outcome]
            with np.errstate(invalid="ignore"):
                sums.append(weights[rows] @ values[rows, outcome] if len(pulls) else np.nan)
            gradient = sum(m.tdot(pulls[:, j].copy()) for j, m in enumerate(matrices))
            levels = predictors[0].levels
            gradients.append(np.append(gradient, levels.tdot(rows, pulls[:, 0]) if levels else []))
            linears.append(linear)
    return Quantities(np.array(sums), np.array(gradients), np.array(linears))


def shares(weights: Array, groups: Array) -> Array:
    """Weights that add up to one in each group."""
    if not groups.any():
        return weights / (weights.sum() or 1)
    inside = np.where(groups >= 0, weights, 0)
    total = np.bincount(np.maximum(groups, 0), inside)[np.maximum(groups, 0)]
    return inside / np.where(total > 0, total, 1)


def _errors(fit: Estimate, gradient: Array) -> tuple[Array, Array]:
    """By the delta method; with the functions that the data do not determine."""
    model, solution = fit.model, fit.solution
    own, of_levels = np.split(gradient, [len(solution.params)], axis=1)
    lost = fit.depends_on(Dense(own), solution.null_space)
    if not (isinstance(model, AbsorbedFactors) and of_levels.any()):
        return fit.covariance.se(own), lost
    reach = np.abs(of_levels).sum(axis=1) + 1e-6 * np.abs(own).sum(axis=1)
    lost |= np.abs(of_levels @ model.undetermined_levels()) > 1e-7 * reach
    is_known = ~lost & np.isfinite(gradient).all(axis=1)
    own, of_levels = (np.where(is_known[:, None], part, 0) for part in (own, of_levels))
    influence = model.level_influence(solution, of_levels, own[:, -1])
    if fit.errors.is_robust:
        scores = model.row_scores(solution) @ (solution.root @ (own @ solution.root).T)
        se = sandwich(fit, np.eye(len(own)), scores + fit.rows.score[:, None] * influence).se()
    else:
        more = fit.deviance_scale * fit.rows.weight @ influence**2
        se = np.sqrt(fit.covariance.se(own) ** 2 + more)
    return np.where(is_known, se, np.nan), lost


def assessed(fit: Estimate, found: Quantities, keys: pd.DataFrame) -> tuple[Array, Array]:
    """Estimates and standard errors. Those that the data cannot give are NaN, and are named."""
    with np.errstate(invalid="ignore"):
        values, (se, lost) = found.values.copy(), _errors(fit, found.gradient)
    runaway = fit.depends_on(Dense(found.linear), fit.solution.free_space) & ~lost
    lost |= np.isnan(values) & ~runaway
    values[lost], se[lost | runaway | ~np.isfinite(values)] = np.nan, np.nan
    if lost.any():
        warn(f"not estimable, for an empty cell or aliased terms, and so NaN: {_named(keys[lost])}")
    if runaway.any():
        warn(
            "the data are separated, so these stand at their limits, if they have any, and have "
            f"no standard error: {_named(keys[runaway])}",
            SeparationWarning,
        )
    return values, se


def _named(keys: pd.DataFrame) -> str:
    def name(row: Mapping[str, object]) -> str:
        own = ("variable", "contrast")
        parts = ((f"{k} " if k not in own else "") + level_name(v) for k, v in row.items())
        return f"“{', '.join(parts) or 'the mean'}”"

    return listing(map(name, keys.to_dict("records") or [{}]), 12)


def combinations_of(*keys: pd.DataFrame) -> pd.DataFrame:
    """Every combination of their rows, the last varying fastest."""
    places = np.indices([len(part) for part in keys]).reshape(len(keys), -1)
    parts = [
        part.iloc[rows].reset_index(drop=True) for part, rows in zip(keys, places, strict=True)
    ]
    return pd.concat(parts, axis=1)


def apart(keys: pd.DataFrame, *ours: pd.DataFrame) -> pd.DataFrame:
    """A column of the data that has the name of one of ours takes a trailing underscore."""
    taken = {*RESULTS, *(name for part in ours for name in part)}
    return keys.rename(columns=lambda name: f"{name}_" if name in taken else name)


def finished(
    fit: Estimate, keys: pd.DataFrame, results: Sequence[Array], level: float, **about: object
) -> pd.DataFrame:
    table = keys.assign(**dict(zip(RESULTS, results, strict=True)))
    table.attrs = {"level": level, "errors": fit.covariance.description, **about}
    return table
