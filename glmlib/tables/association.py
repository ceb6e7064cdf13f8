"""Measures of association. Standard errors are by the delta method, under multinomial sampling."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from glmlib.catalogue.documenting import documented
from glmlib.errors import DataError, require
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import Measure
from glmlib.tables.counts import Counts, as_counts, occupied


def _measure(
    table: Counts, formula: Callable[[Array], Array], level: float, lowest: float = -1
) -> Measure:
    counts = occupied(as_counts(table))
    if min(counts.shape) < 2:
        raise DataError("association needs counts in at least two rows and two columns")
    shares = counts / counts.sum()
    # A complex step gives each derivative exactly, with no formula to derive for each measure.
    nudges = 1e-30j * np.eye(shares.size).reshape(-1, *shares.shape)
    slopes = np.array([formula(shares + nudge).imag * 1e30 for nudge in nudges])
    variance = shares.ravel() @ (slopes - shares.ravel() @ slopes) ** 2 / counts.sum()
    found = Measure.wald(float(formula(shares)), np.sqrt(variance), level)
    return replace(found, low=max(found.low, lowest), high=min(found.high, 1.0))


def _concordant(counts: Array) -> Array:
    return np.sum(counts[1:, 1:] * counts.cumsum(axis=0).cumsum(axis=1)[:-1, :-1])


def _excess(counts: Array) -> Array:
    return _concordant(counts) - _concordant(counts[:, ::-1])


def _untied(shares: Array, axis: int) -> Array:
    return (1 - np.sum(shares.sum(axis=axis) ** 2)) / 2


def _oriented(table: Counts, response: str) -> Array:
    require("response", response, ["columns", "rows"])
    return as_counts(table) if response == "columns" else as_counts(table).T


@documented
def pairs(table: Counts) -> tuple[float, float]:
    """The numbers of concordant and of discordant pairs, C and D.

    :returns: C and D.

    >>> glmlib.tables.pairs(table)
    (9.0, 1.0)
    """
    counts = as_counts(table)
    return float(_concordant(counts)), float(_concordant(counts[:, ::-1]))


@documented
def gamma(table: Counts, level: float = 0.95) -> Measure:
    """Goodman and Kruskal's (C - D) / (C + D).

    >>> round(glmlib.tables.gamma(table).estimate, 6)
    0.8
    """
    return _measure(table, lambda p: _excess(p) / (_concordant(p) + _concordant(p[:, ::-1])), level)


@documented
def tau_b(table: Counts, level: float = 0.95) -> Measure:
    """Kendall's C - D over the geometric mean of the pairs untied in rows and in columns.

    >>> round(glmlib.tables.tau_b(table).estimate, 6)
    0.5
    """
    return _measure(table, lambda p: _excess(p) / np.sqrt(_untied(p, 0) * _untied(p, 1)), level)


@documented
def somers_d(table: Counts, level: float = 0.95, response: str = "columns") -> Measure:
    """C - D over the pairs that differ in the explanatory variable.

    >>> round(glmlib.tables.somers_d(table).estimate, 6)
    0.5
    """
    return _measure(_oriented(table, response), lambda p: _excess(p) / _untied(p, 1), level)


@documented
def concentration(table: Counts, level: float = 0.95, response: str = "columns") -> Measure:
    """Goodman and Kruskal's tau: the proportional fall in the response's Gini variation.

    >>> round(glmlib.tables.concentration(table).estimate, 6)
    0.25
    """

    def formula(p: Array) -> Array:
        within = 1 - np.sum(p**2 / p.sum(axis=1, keepdims=True))
        return 1 - within / (2 * _untied(p, 0))

    return _measure(_oriented(table, response), formula, level, lowest=0)


@documented
def uncertainty(table: Counts, level: float = 0.95, response: str = "columns") -> Measure:
    """Theil's U: the proportional fall in the response's entropy.

    >>> round(glmlib.tables.uncertainty(table).estimate, 6)
    0.188722
    """

    def entropy(p: Array) -> Array:
        return -np.sum(p[p.real > 0] * np.log(p[p.real > 0]))

    def formula(p: Array) -> Array:
        return 1 - (entropy(p) - entropy(p.sum(axis=1))) / entropy(p.sum(axis=0))

    return _measure(_oriented(table, response), formula, level, lowest=0)
