"""The parametric bootstrap: simulate responses from a fit, and refit to each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from glmlib.catalogue.documenting import documented
from glmlib.design.rows.data import Data, as_data
from glmlib.engine.glm.batch import BatchFitter
from glmlib.errors import ConvergenceWarning, DataError, ModelError, warn
from glmlib.foundation.arrays import Array, Seed
from glmlib.foundation.distributions import check_level
from glmlib.foundation.progress import progress
from glmlib.language.columns import read_column, to_series
from glmlib.language.values import Text
from glmlib.models.contract.capabilities import FutureResponses, Simulation, able
from glmlib.models.contract.estimate import Estimate, Fitted, estimate_of

_BATCH_CELLS = 30_000  # Small enough for the working arrays to stay in cache.


@dataclass(frozen=True)
class Bootstrap:
    """One row a refit. A refit that did not converge is NaN."""

    coef: pd.DataFrame
    deviance: pd.Series

    @property
    def converged(self) -> pd.Series:
        return self.deviance.notna().rename("converged")

    @property
    def se(self) -> pd.Series:
        with np.errstate(invalid="ignore"):
            return self.coef.std().mask(np.isinf(self.coef).any(), np.inf).rename("se")

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Percentile intervals."""
        tails = [(1 - check_level(level)) / 2, (1 + level) / 2]
        return self.coef.quantile(tails, interpolation="nearest").T.set_axis(
            ["low", "high"], axis=1
        )


def simulated(fit: Estimate, n: int, rng: np.random.Generator) -> Iterator[Array]:
    """`n` responses, a batch at a time."""
    if n < 1:
        raise ModelError(f"the number of simulations must be at least 1, not {n}")
    size = max(_BATCH_CELLS // fit.model.y.size, 1)
    for start in range(0, n, size):
        yield able(fit.model, Simulation).simulate(fit.solution, rng, min(size, n - start))


def refit(fit: Estimate, y: Array) -> Estimate | None:
    model = fit.model.with_response(y)
    try:
        found = Estimate(model, model.solve(fit.solution.params))
    except ModelError:
        return None
    return found if found.converged else None


def _batch_fitter(fit: Estimate) -> BatchFitter | None:
    problem = fit.problem if fit.is_plain_glm else None
    is_suited = problem is not None and BatchFitter.suits(problem, fit.solution)
    return BatchFitter(problem, fit.solution) if problem and is_suited else None


@documented
def bootstrap(fit: Fitted, n: int = 1000, seed: Seed = None) -> Bootstrap:
    """Refit to `n` responses simulated from the fit.

    :returns: An object with `coef` and `deviance`, a row a refit, and with `se` and `confint()`.

    >>> glmlib.bootstrap(fit, 50, seed=1).coef.shape
    (50, 2)
    """
    fit = estimate_of(fit)
    next(simulated(fit, min(n, 1), np.random.default_rng(0)))  # A refusal comes before any warning.
    if fit.errors.is_robust:
        warn(
            "the bootstrap simulates from the model as it stands, so it takes no account of "
            f"standard errors that are {fit.covariance.description}"
        )
    batch_fitter, coefs, deviances = _batch_fitter(fit), [], []
    with progress("Bootstrap refits", n) as task:
        for responses in simulated(fit, n, np.random.default_rng(seed)):
            if batch_fitter:
                coef, deviance, settled = batch_fitter(responses)
                coef[:, list(fit.solution.aliased)] = np.nan
            else:
                coef, deviance = np.empty((len(responses), len(fit.coef))), np.empty(len(responses))
                settled = np.zeros(len(responses), dtype=bool)
            task.done += int(settled.sum())
            for row in np.flatnonzero(~settled):
                found = refit(fit, responses[row])
                coef[row], deviance[row] = (
                    (found.coef, found.deviance) if found else (np.nan, np.nan)
                )
                task.done += 1
            coefs.append(coef)
            deviances.append(deviance)
    result = Bootstrap(
        pd.DataFrame(np.vstack(coefs), columns=fit.coef.index),
        pd.Series(np.concatenate(deviances), name="deviance"),
    )
    if failures := int(result.deviance.isna().sum()):
        warn(f"{failures} of {n} refits did not converge and are NaN", ConvergenceWarning)
    return result


@documented
def predict_totals(
    fit: Fitted,
    new: Data,
    by: str | None = None,
    n: int = 999,
    seed: Seed = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Totals of future counts over the rows of `new`, with bootstrap prediction intervals.

    The error (total - predicted) / sqrt(predicted) is taken as a pivot, as in Davison and Hinkley,
    Bootstrap Methods and their Application, 7.2.4. A negative binomial's theta is held fixed.

    :param new: The rows whose counts are to come.
    :param by: A column of them, for a total at each of its values.
    :returns: A frame of `fit`, `low` and `high`, with a row a total.

    >>> glmlib.predict_totals(counts, {"g": ["a", "b"]}, n=99, seed=1)["fit"].round(6).tolist()
    [8.0]
    """
    fit, new = estimate_of(fit).for_comparison(), as_data(new)
    model, tails = fit.model, [(1 + check_level(level)) / 2, (1 - level) / 2]
    problem = fit.problem
    if problem is None or not problem.family.discrete or problem.family.bounds[1] < np.inf:
        raise model.cannot("predict totals, which are for counts")
    at = fit.predictor(new)
    labels = Text.of(["total"] * len(new)) if by is None else read_column(new, by)
    codes, groups = pd.factorize(to_series(labels, new.index))
    if np.isnan(at.eta).any() or (codes < 0).any():
        raise DataError("some of the new rows cannot be predicted, so their totals are unknown")
    member, rng = np.eye(len(groups))[codes], np.random.default_rng(seed)
    coef = np.nan_to_num(
        bootstrap(fit, n, rng).coef.dropna(how="all").to_numpy(), posinf=50, neginf=-50
    )
    offset = model.design.encode(new)[1]
    refitted = model.outcome.mean(at.gradient.dot(coef.T).T + offset) @ member
    future = able(model, FutureResponses).new_response(
        fit.solution, rng, np.tile(at.eta, (len(coef), 1)), np.ones(len(new))
    )
    pivots = (future @ member - refitted) / np.sqrt(np.maximum(refitted, 1e-12))
    predicted = model.outcome.mean(at.eta) @ member
    high, low = np.maximum(predicted + np.sqrt(predicted) * np.quantile(pivots, tails, axis=0), 0)
    return pd.DataFrame({"fit": predicted, "low": low, "high": high}, pd.Index(groups, name=by))
