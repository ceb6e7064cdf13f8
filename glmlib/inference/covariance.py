"""Covariances of the estimates other than the fit's own. The sandwiches match R's sandwich."""

from __future__ import annotations

import numpy as np
import pandas as pd

from glmlib.arrays import Array, triangular_factor
from glmlib.design.data import PerRow, align
from glmlib.engine.linalg import inverse_root
from glmlib.errors import DataError, ModelError, name_rows, require
from glmlib.language.columns import coded
from glmlib.models.estimate import Estimate
from glmlib.models.glm import Glm
from glmlib.models.linear import Linear

_LEVERAGE_POWER = {"HC0": 0.0, "HC1": 0.0, "HC2": 0.5, "HC3": 1.0}


def covariance_root(fit: Estimate, kind: str | None = None, cluster: PerRow = None) -> Array:
    """L with L L' the covariance."""
    model, solution = fit._model, fit._solution
    if kind is None:
        if cluster is None:
            return fit._root
        kind = "HC1" if isinstance(model, Linear) else "HC0"
    require("kind of covariance", kind, ["expected", "observed", *_LEVERAGE_POWER])
    if cluster is not None:
        return _clustered(fit, kind if kind in _LEVERAGE_POWER else "HC0", cluster)
    if kind in _LEVERAGE_POWER:
        return _sandwich(fit, kind)
    information = model.expected_information if kind == "expected" else model.observed_information
    inner = inverse_root(information(solution), np.inf)
    if inner is None:
        raise ModelError(f"the {kind} information is not positive definite at this fit")
    return fit._root @ inner


def _scores(fit: Estimate) -> Array:
    return fit._model.row_scores(fit._solution) @ fit._solution.root


def _from_scores(fit: Estimate, scores: Array) -> Array:
    return fit._solution.root @ triangular_factor(scores).T


def _sandwich(fit: Estimate, kind: str) -> Array:
    scores = _scores(fit)
    if kind == "HC1":
        scores *= np.sqrt(fit.n_obs / fit.df_resid) if fit.df_resid else np.nan
    elif power := _LEVERAGE_POWER[kind]:
        if (exact := fit._leverage > 1 - 1e-9).any():
            rows = name_rows(fit._model.index, exact)
            raise ModelError(
                f"{kind} is undefined, since the leverage is 1 in {rows}; use HC0 or HC1"
            )
        scores /= (1 - fit._leverage[:, None]) ** power
    return _from_scores(fit, scores)


def _clustered(fit: Estimate, kind: str, cluster: PerRow) -> Array:
    codes, scores = _cluster_codes(fit, cluster), _scores(fit)
    totals = pd.DataFrame(scores).groupby(codes).sum().to_numpy(copy=True)
    count = len(np.unique(codes[fit._model.weights > 0]))
    if count < 2:
        raise DataError("a cluster covariance needs at least two clusters")
    if not (power := _LEVERAGE_POWER[kind]):
        small_sample = (fit.n_obs - 1) / fit.df_resid if kind == "HC1" else 1
        return _from_scores(fit, totals * np.sqrt(small_sample * count / (count - 1)))
    if not isinstance(fit._model, Glm):
        raise fit._model.cannot(f"give a clustered {kind}; use HC0 or HC1")
    axes = fit._model.problem.matrix.dot(fit._solution.root) * np.sqrt(fit._rows.weight)[:, None]
    for number, (_, block) in enumerate(pd.DataFrame(axes).groupby(codes)):
        # X'(I - XX')^-p = (I - X'X)^-p X', so a cluster's hat matrix is never formed.
        values, vectors = np.linalg.eigh(block.to_numpy().T @ block.to_numpy())
        spare = np.where(values < 1 - 1e-9, 1 - values, np.inf)
        totals[number] = vectors @ (totals[number] @ vectors / spare**power)
    return _from_scores(fit, totals)


def _cluster_codes(fit: Estimate, cluster: PerRow) -> Array:
    frame, index = fit._model.design.frame, fit._model.index
    if isinstance(cluster, str):
        labels = coded(frame.data, cluster)[0]
        labels = np.where(labels < 0, np.nan, labels)
    elif np.shape(cluster) == (len(frame.source),):  # type: ignore[arg-type]
        labels = align(cluster, frame.source.index, "cluster")[frame.kept]
    else:
        labels = align(cluster, index, "cluster")
    codes = pd.factorize(labels)[0]
    if (codes < 0).any():
        raise DataError(f"cluster is missing in {name_rows(index, codes < 0)}")
    return codes
