"""The negative binomial's theta by maximum likelihood, alternating with the coefficients."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from glmlib.engine.newton import Control, Point, minimise
from glmlib.engine.solution import Solution
from glmlib.families import Family, NegativeBinomial, Poisson, log_ways
from glmlib.foundation.arrays import Array

#: From a family and a start, the solution and its fitted means.
Refit = Callable[[Family, Array | None], tuple[Solution, Array]]


def family_at(theta: float) -> Family:
    return Poisson() if theta == np.inf else NegativeBinomial(theta)


def fit_theta(refit: Refit, y: Array, weights: Array) -> Solution:
    """Theta and the coefficients are orthogonal, so taking them in turn converges quickly."""
    poisson, mu = refit(Poisson(), None)
    used = (weights > 0) & (mu > 0)
    y, weights = y[used], weights[used]
    unbounded = replace(poisson, nuisance={"theta": np.inf, "theta_se": np.nan})
    # Twice the score for 1/theta at zero. Unless it is positive, the maximum is the Poisson.
    excess = weights @ ((y - mu[used]) ** 2 - y)
    if excess <= 1e-9 * (weights @ y):
        return unbounded

    solution, theta, settled = poisson, float(weights @ mu[used] ** 2 / excess), False
    for _ in range(100):
        previous = theta
        theta, information = _best_theta(y, mu[used], weights, theta)
        if theta > 1e8 * max(1.0, y.max()):
            return unbounded
        solution, mu = refit(NegativeBinomial(theta), solution.params)
        if settled := bool(abs(theta - previous) * np.sqrt(information) < 1e-9 + 1e-10 * theta):
            break
    nuisance = {**solution.nuisance, "theta": theta, "theta_se": float(information**-0.5)}
    return replace(solution, nuisance=nuisance, converged=solution.converged and settled)


def _best_theta(y: Array, mu: Array, weights: Array, theta: float) -> tuple[float, float]:
    """Theta at fixed means, and its observed information."""
    counts, which = np.unique(y, return_inverse=True)
    mass = np.bincount(which, weights)

    def likelihood(params: Array) -> Point:
        theta = np.exp(params[0])
        total, shrink = mu + theta, np.log1p(mu / theta)
        loglik = mass @ log_ways(counts, theta) - weights @ (
            theta * shrink + y * np.log1p(theta / mu)
        )
        score = mass @ (special.digamma(counts + theta) - special.digamma(theta))
        score -= weights @ (shrink + (y - mu) / total)
        bend = mass @ (special.polygamma(1, theta) - special.polygamma(1, counts + theta))
        bend -= weights @ (mu / (theta * total) + (y - mu) / total**2)
        slope = np.array([theta * score])
        # In log theta. The floor keeps a step within a factor of e^2 where the curve is flat.
        curvature = max(theta**2 * bend - slope[0], abs(slope[0]) / 2, 1e-300)
        return Point(-2 * loglik, slope, np.array([[curvature]]))

    size = 100 * float(weights @ (1 + np.minimum(y, theta + 1e4) * np.log(y + theta + 2)))
    with np.errstate(all="ignore"):
        best = minimise(likelihood, np.log([theta]), Control(size, tolerance=1e-18))
    theta = float(np.exp(best.params[0]))
    return theta, float(best.point.information[0, 0]) / theta**2
