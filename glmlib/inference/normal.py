"""Tools of the normal linear model: Box-Cox transformations and classical variance components."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from glmlib.catalogue.documenting import documented
from glmlib.errors import DataError, ModelError, name_rows
from glmlib.foundation.distributions import critical_value
from glmlib.inference.profile import find_root
from glmlib.models.contract.estimate import Estimate, Fitted, estimate_of


@dataclass(frozen=True)
class BoxCox:
    """The best power of the response, its likelihood interval, and the profile log-likelihood."""

    power: float
    low: float
    high: float
    level: float
    profile: pd.Series


@documented
def box_cox(fit: Fitted, level: float = 0.95) -> BoxCox:
    """Profile the likelihood over the power in (y^power - 1) / power.

    :returns: An object with the best `power`, its limits `low` and `high`, and the `profile`.

    >>> growth = glmlib.lm("y ~ 1", {"y": [1, 2, 4, 8, 16]})  # Its logarithms are symmetric.
    >>> abs(glmlib.box_cox(growth).power) < 1e-4
    True
    """
    from scipy.optimize import minimize_scalar

    model = (fit := estimate_of(fit)).model
    if (problem := fit.problem) is None or not model.traits.has_normal_errors:
        raise model.cannot("be transformed by Box-Cox, which is for the normal linear model")
    if (model.y <= 0).any():
        rows = name_rows(model.index, model.y <= 0)
        raise DataError(f"Box-Cox needs a positive response, which it is not in {rows}")
    # Dividing by the geometric mean keeps the powers in range, and an intercept absorbs it.
    logs = np.log(model.y[model.weights > 0])
    unit = (
        np.exp(logs.mean()) if model.design.formula.intercept and not problem.offset.any() else 1.0
    )

    def loglik(power: float) -> float:
        transformed = Estimate(model.with_response(special.boxcox(model.y / unit, power)))
        return transformed.loglik + power * (logs - np.log(unit)).sum() - logs.sum()

    best = minimize_scalar(lambda power: -loglik(power), (0, 1), tol=1e-8)
    floor = -best.fun - critical_value(level) ** 2 / 2

    def end(way: int) -> float:
        for reach in 2.0 ** np.arange(-1, 6):
            if (beyond := floor - loglik(far := best.x + way * reach)) > 0:
                return find_root(
                    lambda at: floor - loglik(at), best.x, floor + best.fun, far, beyond
                )
        return way * np.inf

    low, high = end(-1), end(1)
    span = 1.2 * min(high - low, 5)
    powers = pd.Index(np.linspace(best.x - span, best.x + span, 41), name="power")
    return BoxCox(
        float(best.x), low, high, level, pd.Series(map(loglik, powers), powers, name="loglik")
    )


@documented
def variance_components(
    mean_squares: Mapping[str, float] | Sequence[float], sizes: Sequence[int]
) -> pd.DataFrame:
    """Variances in a balanced nested design, from its mean squares.

    :param mean_squares: By name or in a list, the outermost level first.
    :param sizes: Each level's number of units within one unit of the level above.
    :returns: A frame of `mean_square`, `variance` and `sd`. A negative estimate is given as zero.

    >>> glmlib.variance_components({"batch": 14.0, "sample": 2.0}, [5, 3]).variance.tolist()
    [4.0, 2.0]
    """
    squares = pd.Series(mean_squares, dtype=float)
    if len(squares) != len(sizes) or (squares < 0).any():
        raise ModelError("give one size for each mean square, and no negative mean square")
    beneath = np.append(np.cumprod(sizes[:0:-1])[::-1], 1)
    variance = ((squares - squares.shift(-1, fill_value=0)) / beneath).clip(lower=0)
    return pd.DataFrame({"mean_square": squares, "variance": variance, "sd": np.sqrt(variance)})
