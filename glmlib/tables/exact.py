"""Exact inference, conditional on both margins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from glmlib.catalogue.documenting import documented
from glmlib.errors import DataError, ModelError, require
from glmlib.foundation import limits
from glmlib.foundation.arrays import Array, Seed
from glmlib.foundation.distributions import Measure, check_level
from glmlib.tables.counts import Counts, as_counts, occupied, two_by_two

_TIE = 1e-7  # Log-probabilities this close count as equal, as in R.


@dataclass(frozen=True)
class ExactTest:
    p_value: float
    #: Counting only half the probability of tables exactly as extreme as the one observed.
    mid_p: float
    #: That of the observed table.
    probability: float


def _whole(counts: Array) -> Array:
    if (counts != np.rint(counts)).any():
        raise DataError("an exact test needs whole counts")
    return counts.astype(np.int64)


def _log_factorials(counts: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    return special.gammaln(counts + 1).sum(axis=axis)


def _log_constant(counts: Array) -> float:
    margins = _log_factorials(counts.sum(axis=0)) + _log_factorials(counts.sum(axis=1))
    return margins - _log_factorials(counts.sum())


def _check_size(tables: int) -> None:
    if tables > limits.EXACT_TEST_STATES:
        raise ModelError(
            f"the exact test needs more than the limit of {limits.EXACT_TEST_STATES:,} partial "
            "tables; sample them with simulations=100000, or use the chi-squared test"
        )


@documented
def exact_distribution(table: Counts) -> pd.Series:
    """The hypergeometric probability of each count that a 2 by 2 table's first cell could hold.

    :returns: A Series, by that count.

    >>> (glmlib.tables.exact_distribution(table) * 70).round(6).tolist()
    [1.0, 16.0, 36.0, 16.0, 1.0]
    """
    counts = _whole(two_by_two(table))
    (a, b), (c, d) = counts
    _check_size(min(a, d) + min(b, c))
    shift = np.arange(-min(a, d), min(b, c) + 1)
    cells = np.array([a + shift, b - shift, c - shift, d + shift])
    chances = np.exp(_log_constant(counts) - _log_factorials(cells, 0))
    return pd.Series(chances, pd.Index(a + shift, name="count"), name="probability")


@documented
def exact_test(
    table: Counts, alternative: str = "two-sided", simulations: int | None = None, seed: Seed = 0
) -> ExactTest:
    """Fisher's test, for any two-way table.

    :param alternative: 'two-sided', where a table is as extreme as another if it is no more
        probable; or for a 2 by 2 table, 'greater' or 'less'.
    :param simulations: So many random tables stand in for all of them.
    :returns: An object with `p_value`, `mid_p` and the observed table's `probability`.

    >>> round(glmlib.tables.exact_test(table, "greater").p_value * 70, 9)
    17.0
    """
    require("alternative", alternative, ["two-sided", "greater", "less"])
    counts = _whole(as_counts(table))
    observed = _log_factorials(counts)
    probability = float(np.exp(_log_constant(counts) - observed))
    if alternative != "two-sided":
        chances = exact_distribution(counts)
        extremity = (chances.index.to_numpy() - counts[0, 0]) * (
            1 if alternative == "greater" else -1
        )
        mass = chances.to_numpy()
    else:
        counts = occupied(counts)
        sums, mass = _sampled(counts, simulations, seed) if simulations else _enumerated(counts)
        extremity = sums - observed
    tie = _TIE + 1e-14 * observed
    beyond, tied = mass[extremity > tie].sum(), mass[np.abs(extremity) <= tie].sum()
    return ExactTest(min(float(beyond + tied), 1.0), float(beyond + tied / 2), probability)


def _sampled(counts: Array, simulations: int, seed: Seed) -> tuple[Array, Array]:
    from scipy.stats import random_table

    margins = counts.sum(axis=1), counts.sum(axis=0)
    draws = random_table(*margins, seed=np.random.default_rng(seed)).rvs(simulations)
    sums = _log_factorials(np.concatenate([draws, counts[None]]), (1, 2))
    return sums, np.full(len(sums), 1 / len(sums))


def _enumerated(counts: Array) -> tuple[Array, Array]:
    """Every value of sum(log n_ij!), and its probability.

    Tables are filled a cell at a time. After each column, those that differ only in the order of
    what their rows still need are merged, as in Mehta and Patel's network.
    """
    counts = counts.T if counts.shape[0] > counts.shape[1] else counts
    needs, sums = counts.sum(axis=1)[None], np.zeros(1)
    ways: Array = np.ones(1)
    for number, total in enumerate(np.sort(counts.sum(axis=0))[:-1]):
        if number:
            keys = np.column_stack([np.sort(needs, axis=1), np.rint(sums * 1e9).astype(np.int64)])
            keys, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
            needs, sums, ways = keys[:, :-1], sums[first], np.bincount(group.ravel(), ways)
        left = np.full(len(sums), total)
        for row in range(len(counts)):
            least = np.maximum(left - needs[:, row + 1 :].sum(axis=1), 0)
            choices = np.minimum(left, needs[:, row]) - least + 1
            _check_size(choices.sum())
            parent = np.repeat(np.arange(len(sums)), choices)
            cell = least[parent] + np.arange(len(parent)) - (np.cumsum(choices) - choices)[parent]
            needs, ways, left = needs[parent], ways[parent], left[parent] - cell
            needs[:, row] -= cell
            sums = sums[parent] + special.gammaln(cell + 1)
    sums += _log_factorials(needs, 1)
    return sums, ways * np.exp(_log_constant(counts) - sums)


@documented
def conditional_odds_ratio(table: Counts, level: float = 0.95) -> Measure:
    """The conditional maximum likelihood estimate, with its exact interval.

    >>> round(glmlib.tables.conditional_odds_ratio(table).estimate, 3)
    6.408
    """
    from scipy.stats.contingency import odds_ratio

    found = odds_ratio(_whole(two_by_two(table)))
    return Measure(
        float(found.statistic), np.nan, *map(float, found.confidence_interval(check_level(level)))
    )
