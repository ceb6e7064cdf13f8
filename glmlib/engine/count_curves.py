"""Poisson and negative binomial log-probabilities, with two derivatives in all their parameters."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from glmlib.families import log_ways
from glmlib.foundation.arrays import Array


class Curve(NamedTuple):
    """A log-probability with its slope and minus its curvature, in log(mu) and any log(theta)."""

    value: Array
    slope: Array
    bend: Array


def log_count(y: Array, which: Array | slice, eta: Array, theta: float) -> Curve:
    """Of the counts y[which], so that gamma functions are taken once for each distinct count."""
    mu, seen = np.exp(eta), y[which]
    if theta == np.inf:
        value = seen * eta - mu - special.gammaln(y + 1)[which]
        return Curve(value, (seen - mu)[None], mu[None, None])
    share, shrink = theta / (theta + mu), np.log1p(mu / theta)
    value = log_ways(y, theta)[which] + seen * (eta - np.log(theta)) - (theta + seen) * shrink
    score = (seen - mu) * share
    rise = (special.digamma(y + theta) - special.digamma(theta))[which]
    by_theta = theta * (rise - shrink) - score
    fall = (special.polygamma(1, theta) - special.polygamma(1, y + theta))[which]
    cross, own = -score * (1 - share), theta**2 * fall - (mu + score) * share - by_theta
    bend = [[(mu + score * mu / theta) * share, cross], [cross, own]]
    return Curve(value, np.array([score, by_theta]), np.array(bend))


def outer(slope: Array) -> Array:
    return slope[:, None] * slope
