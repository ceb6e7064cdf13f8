"""Averages of predictions with their gradients, from which the delta method gives errors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from glmlib.design.matrices import Rows
from glmlib.errors import SeparationWarning, listing, warn
from glmlib.foundation.arrays import Array
from glmlib.language.levels import level_name
from glmlib.marginal.inputs import as_fitted
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.prediction import Predictor, etas_of

RESULTS = ["estimate", "se", "low", "high", "p_value"]


@dataclass(frozen=True)
class Quantities:
    """Functions of the coefficients, one a row."""

    values: Array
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
            gradients.append(sum(m.tdot(pulls[:, j].copy()) for j, m in enumerate(matrices)))
            linears.append(linear)
    return Quantities(np.array(sums), np.array(gradients), np.array(linears))


def shares(weights: Array, groups: Array) -> Array:
    """Weights that add up to one in each group."""
    inside = np.where(groups >= 0, weights, 0)
    total = np.bincount(np.maximum(groups, 0), inside)[np.maximum(groups, 0)]
    return inside / np.where(total > 0, total, 1)


def _moves_along(fit: Estimate, gradient: Array, space: Array | None) -> Array:
    if space is None:
        return np.zeros(len(gradient), dtype=bool)
    # In units of each column's size, so that the rounding of one cannot pass for a move in another.
    scenario = as_fitted(fit.model)
    grams = (
        at.gradient.gram(np.full(len(at.eta), 1 / len(at.eta))).diagonal()
        for at in fit.model.predictors(fit.solution, scenario)
    )
    sizes = np.sqrt(sum(grams))
    sizes = np.where(sizes > 0, sizes, 1)
    reach = np.outer(np.abs(gradient / sizes).max(axis=1), sizes @ np.abs(space))
    return np.asarray((np.abs(gradient @ space) > 1e-7 * reach).any(axis=1))


def assessed(fit: Estimate, found: Quantities, keys: pd.DataFrame) -> tuple[Array, Array]:
    """Estimates and standard errors. Those that the data cannot give are NaN, and are named."""
    with np.errstate(invalid="ignore"):
        values, se = found.values.copy(), fit.covariance.se(found.gradient)
        lost = _moves_along(fit, found.gradient, fit.solution.null_space)
    runaway = _moves_along(fit, found.linear, fit.solution.free_space) & ~lost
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
