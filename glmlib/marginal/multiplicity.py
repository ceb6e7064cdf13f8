"""P-values and critical values for a family of contrasts, as emmeans adjusts them."""

from __future__ import annotations

import numpy as np
from scipy import special

from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import check_level, critical_values, two_sided_p

ADJUSTMENTS = ["tukey", "sidak", "bonferroni", "holm", "fdr", "scheffe", "none"]


def adjusted(
    adjust: str, statistics: Array, n_means: int, df: Array, level: float
) -> tuple[Array, Array]:
    """For contrasts among `n_means` means: their p-values, and the multiples of se for limits."""
    count, plain = len(statistics), two_sided_p(statistics, df)
    if adjust == "none" or count == 1:
        return plain, critical_values(level, df)
    if adjust == "tukey":
        return _tukey(statistics, n_means, df, check_level(level))
    if adjust == "scheffe":
        rank, finite = n_means - 1, np.minimum(df, 1e10)
        critical = np.sqrt(rank * special.fdtri(rank, finite, check_level(level)))
        return special.fdtrc(rank, finite, statistics**2 / rank), critical
    if adjust == "sidak":
        with np.errstate(divide="ignore"):
            return -np.expm1(count * np.log1p(-plain)), critical_values(level ** (1 / count), df)
    # The stepwise methods have no limits of their own, so they take Bonferroni's.
    return _by_rank(adjust, plain), critical_values(1 - (1 - level) / count, df)


def _tukey(statistics: Array, n_means: int, df: Array, level: float) -> tuple[Array, Array]:
    from scipy.stats import studentized_range

    ranges = np.sqrt(2) * np.abs(statistics)
    plain = two_sided_p(statistics, df)
    p = np.where(np.isnan(ranges), np.nan, 0.0)
    # Far out the integral is all rounding, and Bonferroni's bound is as good as exact.
    near = plain * len(statistics) > 1e-9
    p[near] = studentized_range.sf(ranges[near], n_means, df[near])
    distinct, which = np.unique(df.round(4), return_inverse=True)  # Each quantile is a search.
    critical = studentized_range.ppf(level, n_means, distinct)[which] / np.sqrt(2)
    return np.where(near, p, plain * len(statistics)), critical


def _by_rank(adjust: str, plain: Array) -> Array:
    order = np.argsort(plain)[: np.count_nonzero(~np.isnan(plain))]
    count, ordered, p = len(plain), plain[order], plain.copy()
    if adjust == "holm":
        p[order] = np.maximum.accumulate(ordered * (count - np.arange(len(order))))
    elif adjust == "fdr":
        scaled = ordered * count / np.arange(1, len(order) + 1)
        p[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    else:
        p *= count
    return np.minimum(p, 1)
